"""What a UMAT is given, and what is made of its answer."""

import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from material_points import ISOTROPIC, Points, tensors
from outside_laws import FOLDER, MODULUS, RATIO, SHEAR, compiled, hooke, routine

from unsat_fenicsx import InputError, lab, laws
from unsat_fenicsx.files.messages import collecting_warnings
from unsat_fenicsx.laws.fluids import Processes
from unsat_fenicsx.laws.material import Status

COUNT = 50
needs_fortran = pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")


def points_of(law, **options):
    return Points(laws.Soil(mechanical=law, void_ratio=0.7), ("stress",), **options)


def statev(state):
    return np.hstack([state[f"soil_{i}"] for i in range(1, 17)])


def random_strain(size=1e-3):
    return np.random.default_rng(0).normal(0, size, (COUNT, 6))


def oedometer(law, stress=200, steps=2):
    stage = {"path": "oedometer", "axial_stress": stress, "steps": steps}
    soil = laws.Soil(mechanical=law, void_ratio=0.7)
    return lab.ElementTest(soil=soil, initial={"net_stress": 100}, stages=[stage])


@pytest.mark.parametrize("tangent", ["routine", "differences"])
def test_order_signs_shears_and_columns_are_those_of_abaqus(tangent):
    points = points_of(routine("lopsided", tangent=tangent))
    strain = random_strain()
    new = points.step(points.start(10 * ISOTROPIC, 0, COUNT), strain)
    theirs = 100.0 * np.arange(1, 7)[:, None] + np.arange(1, 7) ** 2
    order = [0, 1, 2, 3, 5, 4]
    ours = theirs[order][:, order] * [1, 1, 1, 2, 2, 2]
    assert new["stress"] == pytest.approx(10 * ISOTROPIC + strain @ ours.T)
    assert new["d_stress_d_strain"] == pytest.approx(np.tile(ours.ravel(), (COUNT, 1)), rel=1e-7)


def test_the_slope_by_suction_is_differenced():
    points = points_of(routine("umat", 0.4))
    new = points.step(points.start(10 * ISOTROPIC, 50, COUNT), 0.0, np.linspace(1, 90, COUNT))
    assert new["stress"][:, 0] == pytest.approx(10 - 0.4 * (np.linspace(1, 90, COUNT) - 50))
    assert new["d_stress_d_water_pressure"] == pytest.approx(np.tile(0.4 * ISOTROPIC, (COUNT, 1)))


@pytest.mark.slow
def test_so_is_that_by_temperature():
    kernel = points_of(routine("umat", 0, 2.5), processes=Processes(vapour=True)).kernel
    given = {"temperature": 304.0, "old_temperature": 300.0, "old_void_ratio": 1}
    new = kernel(dict.fromkeys(kernel.inputs, 0.0) | given)
    assert new["stress"][0] == pytest.approx(-10 * ISOTROPIC)
    assert new["d_stress_d_temperature"][0] == pytest.approx(-2.5 * ISOTROPIC)


def test_differences_mend_an_inconsistent_tangent():
    errors = {}
    for tangent in ("routine", "differences"):
        points = points_of(routine("kinematic", 0, 5, 500, tangent=tangent))
        state = points.start(10 * ISOTROPIC, 20, COUNT)
        errors[tangent] = points.tangent_errors(state, random_strain(3e-3), 30)
        assert (points.step(state, random_strain(3e-3))["status"] == Status.YIELDING).all()
    assert errors["routine"].min() > 0.1
    assert errors["differences"].max() < 1e-5


def test_the_routine_sets_up_once_and_then_gets_counts_time_and_total_strain():
    points = points_of(routine("spy"), time_step=60.0)
    state = points.start(10 * ISOTROPIC, 0)
    shear = [0, 0, 0, 0, 0, 1e-3]
    for _ in range(3):
        points.step(state, 5.0)  # a trial, which must leave no trace
        state = points.step(state, shear)
    set_ups, increment, time, duration, strain_13, gradient_13 = statev(state)[0, :6]
    assert (set_ups, increment, time, duration) == (1, 4, 120, 60)
    assert (strain_13, gradient_13) == pytest.approx((-4e-3, -3e-3))
    assert state["soil_15"] == 1  # CMNAME, its padding and its length


@pytest.mark.parametrize("time_step", [0.0, 1e30])
def test_neither_dtime_nor_dstran_is_zero_and_drained_steps_take_no_time(time_step):
    points = points_of(routine("spy"), time_step=time_step)
    state = points.step(points.step(points.start(10 * ISOTROPIC, 0)))
    assert state["soil_4"] >= max(time_step, 1e-30)
    assert 0 < state["soil_3"] < 1e-6
    assert 0 < abs(state["soil_7"]) < 1e-12


@pytest.mark.parametrize(
    ("symbol", "keys", "expected"),
    [
        ("spy", {"suction": "field"}, {8: 293.15, 10: 50, 11: 30}),
        ("spy", {"suction": "temperature"}, {8: 50, 9: 30, 10: 0}),
        ("spy", {"suction": "strain"}, {12: 50, 13: 30}),
        ("extra_spy", {"suction": "argument"}, {1: 50, 2: 30, 3: 1, 4: 80}),
        ("extra_spy", {"suction": "argument", "suction_state": 16}, {5: 50}),
        ("spy", {"suction": "state", "suction_state": 16}, {14: 80}),
        ("spy", {"void_ratio_state": 16}, {14: 0.7}),
        pytest.param(
            "spy",
            {"suction_sign": -1, "stress_unit": "Pa"},
            {10: -5e4, 11: -3e4},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_each_route_brings_suction(symbol, keys, expected):
    points = points_of(routine(symbol, **keys))
    new = points.step(points.start(10 * ISOTROPIC, 50), 0.0, 80)
    assert {place: new[f"soil_{place}"].item() for place in expected} == pytest.approx(expected)


def test_drot_is_the_rotation_of_the_mesh():
    points = points_of(routine("kinematic", 0, 50, 500))
    state = points.step(points.start(10 * ISOTROPIC, 0, COUNT), random_strain(0.01))
    spin = np.random.default_rng(1).normal(0, 0.1, (COUNT, 3, 3))
    spin -= spin.transpose(0, 2, 1)
    rotation = np.linalg.solve(np.eye(3) - spin, np.eye(3) + spin)

    def turned(tensor):
        return rotation @ tensor @ rotation.transpose(0, 2, 1)

    def back_stress(state):
        return tensors(statev(state)[:, [0, 1, 2, 3, 5, 4]])

    moved = dict(state)
    rows, columns = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]
    moved["constitutive_stress"] = turned(tensors(state["constitutive_stress"]))[:, rows, columns]
    for i, j in zip(rows, columns, strict=True):
        moved[f"soil_axes_{'xyz'[i]}{'xyz'[j]}"] = turned(np.diag([1, 2, 3]))[:, i, j]
    assert abs(back_stress(state)).max() > 1
    assert back_stress(points.step(moved)) == pytest.approx(turned(back_stress(state)), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "size"), [("Pa", 1e3), ("MPa", 1e-3)])
def test_a_routine_may_have_its_own_unit_of_stress(unit, size):
    law = routine(properties=[MODULUS * size, RATIO, 0.4, 0, 0], stress_unit=unit)
    points = points_of(law)
    state = points.start(10 * ISOTROPIC, 50, COUNT)
    new = points.step(state, random_strain(), 60)
    assert tensors(new["stress"]) == pytest.approx(6 * np.eye(3) + hooke(tensors(random_strain())))
    assert points.tangent_errors(state, random_strain(), 60).max() < 1e-5


@pytest.mark.slow
def test_without_a_route_the_stress_is_bishops():
    points = points_of(routine(suction=None))
    state = points.start(10 * ISOTROPIC, 50)
    assert state["constitutive_stress"][0] == pytest.approx(60 * ISOTROPIC)
    assert points.step(state, 0.0, 70)["stress"][0] == pytest.approx(-10 * ISOTROPIC)


def test_an_element_test_follows_kinematic_hardening_there_and_back():
    soil = laws.Soil(mechanical=routine("kinematic", 0, 50, 1000), void_ratio=0.7)
    stage = {"path": "triaxial", "axial_strain": [0.02, 0.0], "steps": 4}
    result = lab.ElementTest(soil=soil, initial={"net_stress": 100}, stages=[stage]).run()
    slope = 1 / (1 / MODULUS + 1 / 1000)
    peak = 50 + slope * (0.02 - 50 / MODULUS)
    assert result["q"][[4, 8]] == pytest.approx([peak, peak - 100 - slope * (0.02 - 0.01)])


@pytest.mark.parametrize("kind", [1, 2], ids=["PNEWDT", "NaN"])
def test_an_element_test_cuts_a_step_that_the_routine_refuses(kind):
    result = oedometer(routine("faulty", 0, kind, 1e-3)).run()
    strain = 100 / hooke(np.diag([0.0, 1, 0])[None])[0, 1, 1]
    assert result.final["axial_strain"] == pytest.approx(strain)
    assert result.substeps >= strain / 1e-3


@pytest.mark.parametrize(("kind", "words"), [(3, "returned NaN"), (4, "STOP or XIT")])
def test_an_element_test_that_stops_names_the_fault(kind, words):
    with pytest.raises(lab.ElementFailure, match=f"'faulty' of routines.so .*{words}") as stop:
        oedometer(routine("faulty", 0, kind, 170)).run()
    assert stop.value.result.final["axial_stress"] == pytest.approx(170, abs=0.01)


def test_a_stop_at_some_points_leaves_the_others_their_results():
    points = points_of(routine("faulty", 0, 4, 11))
    strain = random_strain()
    new = points.step(points.start(10 * ISOTROPIC, 0, COUNT), strain)
    change = hooke(tensors(strain))[:, 1, 1]
    assert ((new["status"][:, 0] == Status.FAILED) == (change > 1)).all()
    assert new["stress"][change < 1, 1] == pytest.approx(10 + change[change < 1])


@pytest.mark.parametrize("kind", [5, 7, 8], ids=["exit", "reads COORDS", "reads beyond PROPS"])
def test_a_routine_that_cannot_be_served_gives_no_number(kind):
    points = points_of(routine("faulty", 0, kind, 0))
    assert points.step(points.start(10 * ISOTROPIC, 0))["status"] == Status.FAILED


@pytest.mark.slow
def test_a_history_that_cannot_reach_the_routine_is_warned_of():
    with collecting_warnings() as warnings:
        points_of(routine()).start(10 * ISOTROPIC, 0, ocr=2)
    assert "ignores ocr" in warnings[0]


def test_writing_beyond_the_state_is_refused():
    with pytest.raises(InputError, match="raise state_size"):
        oedometer(routine("faulty", 0, 6, 0)).run()


def test_a_fit_frees_properties_by_number():
    strains = np.linspace(0.002, 0.02, 10)
    slope = 1 / (1 / MODULUS + 1 / 1000)
    q = np.minimum(MODULUS * strains, 50 + slope * (strains - 50 / MODULUS))
    soil = laws.Soil(mechanical=routine("kinematic", 0, 42, 700), void_ratio=0.7)
    stage = {"path": "triaxial", "axial_strain": 0.02, "steps": 10}
    test = lab.ElementTest(soil=soil, initial={"net_stress": 100}, stages=[stage])
    measured = {"axial_strain [-]": strains, "q [kPa]": q}
    fit = lab.fit_curves([(test, measured)], ["property_4", "property_5"])
    assert fit.soil.mechanical.properties == pytest.approx([MODULUS, RATIO, 0, 50, 1000], rel=1e-5)
    assert fit.to_table()["parameters"]["property_5"] == pytest.approx(1000, rel=1e-5)


@needs_fortran
def test_fortran_gets_its_name_its_first_state_and_the_utilities():
    keys = routine("umat", 0, 0, 1e9).to_table()
    del keys["model"], keys["library"]
    points = points_of(laws.Umat(library=compiled(FOLDER / "routine.f"), **keys))
    new = points.step(points.start(10 * ISOTROPIC, 0, COUNT), random_strain())
    stress = -10 * np.eye(3) - hooke(tensors(random_strain()))
    state = statev(new)
    assert tensors(new["stress"]) == pytest.approx(-stress)
    assert np.sort(state[:, :3]) == pytest.approx(np.linalg.eigvalsh(stress))
    direction = state[:, 3:6]
    assert np.linalg.norm(direction, axis=1) == pytest.approx(1)
    assert np.einsum("nij,nj->ni", stress, direction) == pytest.approx(state[:, :1] * direction)
    assert (state[:, [6, 7, 15]] == [80, 7, 42]).all()


@pytest.mark.slow
@needs_fortran
def test_fortrans_stop_does_not_end_the_process():
    law = routine("umat", 0, 0, 170).replace(library=compiled(FOLDER / "routine.f"))
    with pytest.raises(lab.ElementFailure, match="called STOP"):
        oedometer(law).run()


@pytest.mark.slow
def test_the_first_state_is_the_given_one_padded_with_zeros():
    state = points_of(routine(initial_state=[3, -4])).start(10 * ISOTROPIC, 0)
    assert statev(state)[0].tolist() == [3, -4, *[0] * 14]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"symbol": "mine"}, "no routine 'mine' or 'mine_'"),
        ({"library": "absent.so"}, "there is no file .*absent.so"),
        ({"library": __file__}, "cannot be loaded.*gfortran -shared"),
        ({"suction": "state"}, "needs suction_state"),
        ({"suction": None, "suction_state": 1}, "needs a route"),
        ({"void_ratio_state": 17}, "beyond state_size"),
        ({"initial_state": [0] * 17}, "more values than state_size"),
    ],
)
def test_bad_settings_are_refused_at_once(keys, words):
    with pytest.raises(InputError, match=words):
        routine().replace(**keys)


@pytest.mark.parametrize("flags", [("-Wl,-z,lazy",), ("-Wl,-z,now",)])
def test_a_function_that_the_library_lacks_is_named(save, flags):
    source = save("void getoutdir_(void); void umat_(void) { getoutdir_(); }", "needy.c")
    with pytest.raises(InputError, match="getoutdir_"):
        laws.Umat(library=compiled(source, *flags))


def test_a_library_that_is_rebuilt_is_not_mistaken_for_the_loaded_one(tmp_path):
    library = tmp_path / "mine.so"
    shutil.copy(routine().library, library)
    laws.Umat(library=library)
    library.unlink()
    library.write_bytes(b"another build")
    with pytest.raises(InputError, match="has changed since it was loaded"):
        laws.Umat(library=library)


@pytest.fixture
def plugin():
    with mock.patch.dict(laws.MechanicalLaw.members):

        class Steel(laws.Umat):
            tag = "steel"
            library: Path = routine().library
            symbol: str = "kinematic"
            state_size: int = 16
            modulus: float = laws.number("kPa", "E", gt=0)
            ratio: float = laws.number("-", "ν", RATIO)
            properties: list[float] = [0.0, 50.0, 0.0]

        yield Steel


@pytest.mark.slow
def test_a_file_can_pick_a_plugins_routine_and_set_its_numbers(plugin, save):
    path = save('void_ratio = 0.7\nmechanical = { model = "steel", modulus = "10 MPa" }', "a.toml")
    soil = laws.Soil.read(path)
    assert laws.Soil.from_table(soil.to_table()).mechanical.modulus == MODULUS
    stage = {"path": "constant-p", "axial_strain": 0.01, "steps": 10}
    result = lab.ElementTest(soil=soil, initial={"net_stress": 100}, stages=[stage]).run()
    assert result["q"][[1, -1]] == pytest.approx([3 * SHEAR * 0.001, 50])


@pytest.mark.parametrize("model", ["umat", "Umat", "", "steel"])
def test_no_file_or_override_can_load_a_library(plugin, save, model):
    other = routine().library
    plain = f'[mechanical]\nmodel = "{model}"\nmodulus = 1\n'
    words = "library: only the class" if model == "steel" else "unknown model"
    with mock.patch("unsat_fenicsx.laws.outside.umat.open_library") as opened:
        with pytest.raises(InputError, match=words):
            laws.Soil.read(save(f'{plain}library = "{other}"', "a.toml"))
        with pytest.raises(InputError, match=words):
            laws.Soil.read(save(plain, "b.toml"), [f"mechanical.library={other}"])
    opened.assert_not_called()


@pytest.mark.parametrize("setting", ["symbol=umat", "state_size=1", "suction=argument"])
def test_nor_change_how_a_plugins_routine_is_called(plugin, save, setting):
    path = save('mechanical = { model = "steel", modulus = 1 }', "a.toml")
    with pytest.raises(InputError, match="only the class"):
        laws.Soil.read(path, [f"mechanical.{setting}"])
