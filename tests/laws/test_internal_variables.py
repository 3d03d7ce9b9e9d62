"""A user's internal variables: tensors, how they start, and their names."""

import numpy as np
import pytest
from material_points import ISOTROPIC, Points
from traced_laws import ELASTICITY, ImplicitKinematic, Kinematic, soil_of

from unsat_fenicsx import InputError, laws
from unsat_fenicsx.kernels import kernel
from unsat_fenicsx.lab import ElementTest
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Material, Status


@pytest.fixture(autouse=True)
def without_compiling(monkeypatch, request):
    """These kernels are many, and each runs at a few points only."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(kernel, "c_compiler", lambda: None)


class Keeping(laws.LinearElastic):
    def update(self, strain, point):
        return laws.StressUpdate(super().update(strain, point).stress, point.old.variables)


def keeping(initial=None, scalars=(), tensors=(), **soil):
    class Law(Keeping):
        variables = dict.fromkeys(scalars, "-")
        tensor_variables = dict.fromkeys(tensors, "-")

        def initial_variables(self, stress, point):
            return initial(stress, point) if initial else {}

    return soil_of(Law(**ELASTICITY)).replace(**soil)


@pytest.mark.parametrize(
    "law", [Kinematic, pytest.param(ImplicitKinematic, marks=pytest.mark.slow)]
)
def test_kinematic_hardening_yields_early_on_reversal(law):
    """Under uniaxial stress q = ±Y + H εp, where εp = ε − q/E."""
    stages = [{"path": "triaxial", "axial_strain": [0.02, -0.01], "steps": 3}]
    result = ElementTest(
        soil=soil_of(law(**ELASTICITY)), initial={"net_stress": 200}, stages=stages
    ).run()
    q = np.array([50 + 3000 * 0.02, -50 - 3000 * 0.01]) / (1 + 3000 / 9000)
    assert result["q"][[3, 6]] == pytest.approx(q)
    assert result["back_stress_yy"][[3, 6]] == pytest.approx(2 / 3 * (q - [50, -50]))
    assert result["back_stress_xx"] == pytest.approx(-result["back_stress_yy"] / 2)
    assert result.units["back_stress_zz"] == "kPa"


@pytest.mark.slow
def test_the_yield_curve_is_drawn_about_the_back_stress():
    initial = {"net_stress": 100, "variables": {"back_stress_yy": 20}}
    stages = [{"path": "isotropic", "p": 110, "steps": 1}]
    result = ElementTest(
        soil=soil_of(Kinematic(**ELASTICITY)), initial=initial, stages=stages
    ).run()
    curves = [x for x in result.figure().axes[0].lines if len(x.get_ydata()) > 10]
    assert np.concatenate([x.get_ydata() for x in curves]) == pytest.approx(70)


def test_a_tensor_has_exact_tangents_and_starts_from_its_components():
    points = Points(soil_of(Kinematic(**ELASTICITY)), ["stress", "back_stress_xz"])
    given = {"back_stress_xz": 7.0, "back_stress_xy": -3.0}
    state = points.start(100 * ISOTROPIC, 10, 6, variables=given)
    assert state["yield_function"] == pytest.approx(np.sqrt(3 * (7**2 + 3**2)) / 50 - 1)
    strain = np.random.default_rng(0).normal(0, 0.01, (6, 6))
    assert points.step(state, strain)["status"].min() == Status.YIELDING
    assert points.tangent_errors(state, strain).max() < 1e-6


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("back_stress", "is a tensor: give its components, back_stress_xx"),
        ("back_stress_xz", "no component 'back_stress_xz'"),
        ("backstress_xy", "did you mean 'back_stress_xy'"),
    ],
)
def test_a_tensor_is_given_by_the_components_that_the_analysis_has(name, remedy):
    material = Material(soil_of(Kinematic(**ELASTICITY)), laws.Fluids(), components=4)
    with pytest.raises(InputError, match=remedy):
        material.start_kernel(SoilHistory(variables={name: 1.0}))


def test_a_shear_that_the_analysis_lacks_is_not_dropped():
    def tilted(size):
        return lambda stress, point: {"fabric": np.ones((3, 3)) * size(point)}

    with pytest.raises(InputError, match="a shear that this analysis lacks"):
        Points(keeping(tilted(lambda _: 1), tensors=["fabric"]), components=4).start(0, 0)
    points = Points(keeping(tilted(lambda x: x.suction), tensors=["fabric"]), components=4)
    assert points.start(0, [0, 5], 2)["status"][:, 0].tolist() == [0, Status.FAILED]


@pytest.mark.parametrize(
    ("returned", "remedy"),
    [
        (lambda strain: {}, "gives no value for its variable 'a'"),
        (lambda strain: {"a": strain}, "tensor_variables"),
    ],
)
def test_an_update_gives_each_variable_in_its_shape(returned, remedy):
    class Law(laws.MechanicalLaw):
        variables = {"a": "-"}

        def update(self, strain, point):
            return laws.StressUpdate(strain, returned(strain))

    with pytest.raises(InputError, match=remedy):
        Points(soil_of(Law()))


def consolidated(stress, point):
    p = laws.mean(stress)
    return {"rising": p, "falling": 1.5 - 0.1 * np.log(p), "memory": -stress}


HARDENING = keeping(consolidated, ["rising", "falling", "idle"], ["memory"])


@pytest.mark.parametrize(
    ("history", "p", "horizontal"),
    [
        ({}, 100, 100),
        ({"ocr": 4}, 400, 400),
        ({"preload": 150}, 250, 250),
        ({"ocr": 4, "past_k0": 0.25}, 200, 100),
        ({"ocr": 1.2, "past_k0": 0.25}, 100, 30),  # the present stress is the greater
    ],
)
def test_a_past_load_sets_variables_that_rise_and_those_that_fall(history, p, horizontal):
    state = Points(HARDENING, components=3).start(100, 0, **history)
    assert state["rising"] == pytest.approx(p)
    assert state["falling"] == pytest.approx(1.5 - 0.1 * np.log(p))
    assert state["memory_xx"] == pytest.approx(-horizontal)


def test_variables_are_carried_from_another_soil_unless_the_stress_hardens_them():
    carried = {"rising": [300, 50], "falling": [0.7, 1.4], "idle": [-2, 2], "memory_yy": [-500, 9]}
    material = Material(HARDENING, laws.Fluids(), components=3)
    inputs = carried | {"net_stress": 100, "water_pressure": 0, "air_pressure": 0}
    state = material.start_kernel(SoilHistory(), carried=[*carried])(inputs, 2)
    expected = carried | {"rising": [300, 100], "falling": [0.7, 1.5 - 0.1 * np.log(100)]}
    for name, values in expected.items():
        assert state[name][:, 0] == pytest.approx(values)


def test_a_law_with_other_hardening_warns_that_it_ignores_preconsolidation(caplog):
    Material(soil_of(Keeping(**ELASTICITY)), laws.Fluids()).start_kernel(
        SoilHistory(preconsolidation=400)
    )
    assert not caplog.text
    Material(HARDENING, laws.Fluids()).start_kernel(SoilHistory(preconsolidation=400))
    assert "has no variable 'preconsolidation'" in caplog.text


class Owned(laws.RetentionLaw):
    """The mechanical law keeps Sr."""

    reads_stress = True
    name: str = "sr"

    def saturation(self, point):
        return point.variables[self.name]


def test_initial_variables_see_the_saturation():
    def seen(stress, point):
        return {"sr": point.saturation}

    soil = keeping(seen, ["sr"], retention=laws.VanGenuchten(alpha=0.01, n=2))
    assert Points(soil).start(0, 300, saturation=0.6)["sr"] == pytest.approx(0.6)
    assert Points(soil).start(0, 300)["sr"] == pytest.approx(1 / np.sqrt(1 + 3**2))
    owner = Points(soil.replace(retention=Owned()))
    assert owner.start(0, 300, saturation=0.6)["saturation"] == pytest.approx(0.6)
    assert owner.start(0, 300, variables={"sr": 0.7})["saturation"] == pytest.approx(0.7)
    with pytest.raises(InputError, match="give saturation in the initial state"):
        owner.start(0, 300)


TAKEN = [
    *("water", "air", "weight", "status", "stress", "strain", "constitutive_stress", "void_ratio"),
    *("saturation", "water_pressure", "water_permeability", "old_void_ratio", "yield_function"),
]


def counting(name, **soil):
    class Counting(laws.LinearElastic):
        variables = {name: "-"}

        def update(self, strain, point):
            counted = {name: point.old.variables[name] + 0.25}
            return laws.StressUpdate(super().update(strain, point).stress, counted)

    return soil_of(Counting(**ELASTICITY)).replace(**soil)


@pytest.mark.parametrize("name", TAKEN)
def test_a_variable_or_a_field_may_not_take_the_name_of_a_row(name):
    with pytest.raises(InputError, match=f"variable '{name}' has a name that the analysis uses"):
        Points(counting(name))
    with pytest.raises(InputError, match=f"field '{name}' has a name that the analysis uses"):
        Points(counting("count"), fields=[name])


def test_names_may_not_clash_with_each_other():
    with pytest.raises(InputError, match="'salt' has the name of a field"):
        Points(counting("salt"), fields=["salt"])
    with pytest.raises(InputError, match="'fabric_xx' clashes with the tensor"):
        Points(keeping(scalars=["fabric_xx"], tensors=["fabric"]))
    with pytest.raises(InputError, match="'strain' has the name of a result"):
        Points(keeping(tensors=["strain"]))


@pytest.mark.parametrize("name", ["p", "suction", "temperature", "heat_capacity", "saturation"])
def test_a_name_that_does_no_harm_is_kept(name):
    retention = Owned(name=name) if name == "saturation" else laws.Saturated()
    points = Points(counting(name, retention=retention), components=3)
    assert points.step(points.step(points.start(0, 0)))[name] == pytest.approx(0.5)
