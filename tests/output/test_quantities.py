"""Strains, fluxes, excess pressure and mobilised strength, against closed forms."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import unsat_fenicsx as uf

SLOW = pytest.mark.slow
MODULI = [e * (1 - nu) / (1 + nu) / (1 - 2 * nu) for e, nu in ((1e4, 0.2), (2e4, 0.4))]
"""The oedometric moduli of the two layers."""
SHAPES = [
    {},
    pytest.param({"simplices": 1}, marks=SLOW),
    pytest.param({"thickness": 0.4}, marks=SLOW),
    pytest.param({"thickness": 0.4, "simplices": 1}, marks=SLOW),
]


def probes(height, *names, solid=False):
    at = [0.2, 0.1, height] if solid else [0.2, height]
    return {name: {"quantity": name, "at": at} for name in names}


def shaped(shape):
    return {f"mesh__parameters__{key}": value for key, value in shape.items()}


def load(value, **stage):
    pressure = {"type": "pressure", "on": {"facing": "up"}, "value": value}
    return {"duration": 1, "steps": 2, "conditions": [pressure], **stage}


def finals(case):
    return {name: column[-1] for name, column in uf.run(case).history.items()}


@pytest.mark.parametrize("shape", SHAPES)
def test_strains_in_an_oedometer(layers, shape):
    solid = "thickness" in shape
    names = ["strain_zz" if solid else "strain_yy", "volumetric_strain", "shear_strain"]
    case = layers(
        probes=probes(0.3, *names, "strain_xx", "strain_xy", solid=solid), **shaped(shape)
    )
    found = [*finals(case).values()][1:]
    assert found == pytest.approx(np.array([1, 1, 2 / 3, 0, 0]) * 12 / MODULI[0], abs=1e-11)


@SLOW
@pytest.mark.parametrize("section", ["plane-stress", "axisymmetric"])
def test_an_unconfined_body_spreads_by_poissons_ratio(layers, section):
    case = layers(
        physics__section=section,
        soils__layer_2__mechanical__youngs_modulus=1e4,
        soils__layer_2__mechanical__poissons_ratio=0.2,
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        probes=probes(0.3, "strain_xx", "strain_yy", "strain_zz"),
    )
    assert [*finals(case).values()][1:] == pytest.approx(np.array([-0.2, 1, -0.2]) * 12e-4)


@SLOW
def test_simple_shear_gives_half_the_engineering_strain(layers):
    sheared = {"type": "displacement", "on": "all", "x": lambda x, t: 1e-3 * x[1], "y": 0}
    case = layers(probes=probes(0.3, "strain_xy", "shear_strain"))
    found = finals(case.replace(conditions=[sheared], stages=[{"duration": 1, "steps": 1}]))
    assert [found["strain_xy"], found["shear_strain"]] == pytest.approx([-5e-4, 1e-3 / np.sqrt(3)])


def test_strain_counts_from_placing_and_from_a_reset(layers):
    stages = [load(10), load(10, activate=["layer_2"]), load(16), load(19, reset_displacement=True)]
    stages += [load(19, deactivate=["layer_2"]), load(5, activate=["layer_2"])]
    both = {"old": probes(0.3, "strain_yy"), "new": probes(0.8, "strain_yy")}
    case = layers(stages=stages, probes={name: x["strain_yy"] for name, x in both.items()})
    history = uf.run(case).history
    assert history["old"][::2] * MODULI[0] == pytest.approx([0, 10, 10, 16, 3, 3, -11])
    expected = [np.nan, np.nan, 10, 16, 3, np.nan, 5]
    assert history["new"][::2] * MODULI[1] == pytest.approx(expected, nan_ok=True)


@SLOW
def test_strain_is_logarithmic_with_mesh_updating(layers):
    squeeze = {"type": "displacement", "on": "top", "y": {"start": 0, "end": -0.3}}
    case = layers(
        physics__update_mesh=True,
        soils__layer_2__mechanical__youngs_modulus=1e4,
        soils__layer_2__mechanical__poissons_ratio=0.2,
        soils__layer_1__void_ratio=1.0,
        stages=[{"duration": 1, "steps": 100, "conditions": [squeeze]}],
        probes=probes(0.3, "strain_yy"),
    )
    assert finals(case)["strain_yy"] == pytest.approx(-np.log(0.7), rel=3e-3)


@SLOW
def test_strain_turns_with_the_soil(layers):
    def moved(axis):
        def movement(x, time):
            angle, squeezed = np.pi / 2 * max(time - 1, 0), [x[0], x[1] * (1 - 0.05 * min(time, 1))]
            cosine, sine = np.cos(angle), np.sin(angle)
            return np.dot([[cosine, -sine], [sine, cosine]][axis], squeezed) - x[axis]

        return movement

    class Following(uf.conditions.Condition):
        """The functions take the first positions, and not the present ones."""

        fills_regions = True

        def apply(self, s, boundary):
            first = s.fields["displacement"].coordinates.copy()
            for axis in range(2):
                boundary.limit(
                    "displacement",
                    lambda x, start, end, i=axis: (
                        (moved(i)(first[boundary.limits[i].nodes].T, end),) * 2
                    ),
                    axis,
                )

    case = layers(physics__update_mesh=True, probes=probes(0.3, "strain_xx", "strain_yy"))
    case = case.replace(conditions=[Following(on="all")], stages=[{"duration": 2, "steps": 400}])
    found = finals(case)
    # Each of the 200 turns, taken as a small strain, adds (π/400)²/2 in both directions.
    drift = 200 * (np.pi / 400) ** 2 / 2
    assert [found["strain_xx"], found["strain_yy"]] == pytest.approx(
        [-np.log(0.95) + drift, drift], abs=5e-4
    )


def test_a_resumed_run_keeps_its_strain(layers, tmp_path):
    case = layers(stages=[load(10), load(16)], probes=probes(0.3, "strain_yy"))
    uf.run(case.replace(stages=case.stages[:1]), tmp_path)
    resumed = uf.run(case, tmp_path, resume=True)
    assert resumed.history["strain_yy"][-1] == pytest.approx(16 / MODULI[0])


@SLOW
def test_a_checkpoint_without_strains_gives_none_rather_than_wrong_ones(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "survival/format_1", tmp_path / "old")
    case = uf.Case.read(folder / "case.toml", {"output.fields": True, "output.report": True})
    stages = [*case.stages, load(200), load(210, reset_displacement=True)]
    uf.run(case.replace(stages=stages), folder / "stored", resume=True)
    run = uf.load(folder / "stored")
    assert np.isnan(run.fields(3601)["strain_yy"]).all()
    assert np.isnan(run.fields()["excess_pore_pressure"]).all()
    assert run.fields()["strain_yy"].min() > 0


def seeping(layers, permeabilities, conditions, wanted, **changes):
    soils = {
        f"soils__layer_{number}__water_permeability": {"model": "constant", "saturated": k}
        for number, k in enumerate(permeabilities, start=1)
    }
    held = [{"type": "water-pressure", "on": x, "value": y} for x, y in conditions.items()]
    case = layers(physics__mode="flow", probes=wanted, **soils, **changes)
    return case.replace(conditions=held, stages=[{"duration": 1, "steady": True}])


@pytest.mark.parametrize("shape", SHAPES)
def test_flow_through_layers_in_series(layers, shape):
    solid = "thickness" in shape
    names = ["water_flux_z" if solid else "water_flux_y", "water_flux_x", "excess_pore_pressure"]
    case = seeping(
        layers,
        (1e-6, 4e-6),
        {"bottom": 3 * 9.81, "top": 0},
        probes(0.5, *names, solid=solid),
        physics__gravity=True,
        initial={"water_table": 1},
        **shaped(shape),
    )
    flux = 2 / (0.5 / 1e-6 + 0.5 / 4e-6)
    expected = [flux, 0, 9.81 * flux * 0.5 / 4e-6]
    assert [*finals(case).values()][1:] == pytest.approx(expected, abs=1e-13, rel=1e-6)


@SLOW
def test_dipping_layers_turn_the_flux(layers):
    layered = {f"soils__layer_{x}__anisotropy": {"ratio": 0.2, "dip": 30} for x in (1, 2)}
    held = {("top", "bottom", "sides"): lambda x, t: 9.81 * (1 - x[0])}
    case = seeping(
        layers, (1e-6, 1e-6), held, probes(0.3, "water_flux_x", "water_flux_y"), **layered
    )
    expected = [1e-6 * (0.75 + 0.2 * 0.25), 1e-6 * 0.8 * np.sqrt(3) / 4]
    assert [*finals(case).values()][1:] == pytest.approx(expected)


@SLOW
@pytest.mark.parametrize("section", ["plane-strain", "axisymmetric"])
def test_steady_rain_passes_through_every_level_of_unsaturated_soil(section):
    soil = {
        "void_ratio": 0.7,
        "retention": {"model": "van-genuchten", "alpha": 1.0, "n": 2},
        "water_permeability": {"model": "mualem", "saturated": 1e-5},
    }
    case = uf.Case(
        mesh={"geometry": "column", "parameters": {"cells_y": 8}},
        physics={"mode": "flow", "gravity": True, "section": section},
        soils={"soil": soil},
        initial={"water_table": 0},
        conditions=[
            {"type": "water-pressure", "on": "bottom", "value": 0},
            {"type": "water-flux", "on": "top", "value": 1e-7},
        ],
        stages=[{"duration": 1, "steady": True}],
        probes={"flux": {"quantity": "water_flux_y", "along": [[0.03, 0], [0.03, 1]]}},
    )
    before, after = uf.run(case).lines["flux"]["value"]
    np.testing.assert_allclose(before, 0, atol=1e-18)
    np.testing.assert_allclose(after, -1e-7, rtol=1e-5)


@SLOW
def test_air_flows_down_its_gradient():
    soil = {
        "void_ratio": 0.7,
        "retention": {"model": "van-genuchten", "alpha": 1.0, "n": 2},
        "water_permeability": {"model": "constant", "saturated": 1e-12},
        "air_permeability": {"model": "constant", "dry": 1e-6},
    }
    case = uf.Case(
        mesh={"geometry": "column"},
        physics={"mode": "flow-air"},
        soils={"soil": soil},
        initial={"suction": 100},
        conditions=[
            {"type": "water-pressure", "on": "all", "value": -100},
            {"type": "air-pressure", "on": "bottom", "value": 0.01},
            {"type": "air-pressure", "on": "top"},
        ],
        stages=[{"duration": 1, "steady": True}],
        probes={"flux": {"quantity": "air_flux_y", "at": [0.05, 0.5]}},
    )
    assert finals(case)["flux"] == pytest.approx(1e-6 * 0.01 / (1.2 * 9.81e-3), rel=1e-4)


@SLOW
def test_water_takes_an_undrained_load_in_old_soil_and_in_fill(layers):
    tight = {"model": "constant", "saturated": 1e-12}
    where = {"old": 0.2, "new": 0.9}
    case = layers(
        physics__mode="water",
        soils__layer_1__water_permeability=tight,
        soils__layer_2__water_permeability=tight,
        initial={"water_pressure": 30, "net_stress": 0},
        stages=[load(30, activate=["layer_2"]), load(42)],
        probes={
            x: probes(y, "excess_pore_pressure")["excess_pore_pressure"] for x, y in where.items()
        },
    )
    history = uf.run(case).history
    assert history["old"][::2] == pytest.approx([0, 0, 12], abs=1e-4)
    assert history["new"][2::2] == pytest.approx([0, 12], abs=1e-4)


@pytest.mark.parametrize("shape", [{}, pytest.param({"thickness": 0.4}, marks=SLOW)])
def test_mobilised_strength_at_rest(layers, shape):
    strength = {"model": "mohr-coulomb", "cohesion": 2, "friction_angle": 30}
    changes = {f"soils__layer_1__mechanical__{key}": x for key, x in strength.items()}
    where = {"weak": 0.3, "elastic": 0.8}
    name = "mobilised_strength"
    wanted = {x: probes(y, name, solid=bool(shape))[name] for x, y in where.items()}
    found = finals(layers(probes=wanted, **changes, **shaped(shape)))
    assert found["weak"] == pytest.approx((12 - 3) / (15 * 0.5 + 2 * 2 * np.sqrt(0.75)))
    assert found["elastic"] == 0


@SLOW
def test_mobilised_strength_of_clay_refers_to_its_critical_state():
    clay = {"model": "modified-cam-clay", "lambda_0": 0.2, "kappa": 0.02, "poissons_ratio": 0.3}
    case = uf.Case(
        mesh={"geometry": "sample"},
        physics={"mode": "drained"},
        soils={"soil": {"void_ratio": 1, "mechanical": clay | {"critical_state_slope": 1.2}}},
        initial={"net_stress": [50, 100, 50]},
        conditions=[{"type": "fixed", "on": "all"}],
        stages=[{"duration": 1, "steps": 1}],
        probes={"used": {"quantity": "mobilised_strength", "at": [0, 0]}},
    )
    assert finals(case)["used"] == pytest.approx(50 / 150 / np.sin(np.radians(30)))


@SLOW
def test_an_added_field_keeps_a_name_that_is_also_built_in(layers, tmp_path):
    own = uf.Equation(
        field="strain_yy", unit="K", terms=(lambda s, test: (s.strain_yy - 7) * test * s.dx,)
    )
    uf.run(layers().replace(equations=[own]), tmp_path)
    frame = uf.load(tmp_path).fields()
    assert frame["strain_yy"] == pytest.approx(7)
    assert frame["volumetric_strain"].max() == pytest.approx(12 / MODULI[0])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("water_flux_x", "needs the flow of water"),
        ("air_flux_y", "needs the flow of air"),
        ("mobilised_strength", "needs a soil with a strength"),
        ("strain_yz", "unknown quantity"),
    ],
)
def test_a_quantity_that_the_case_lacks_is_refused(layers, name, message):
    with pytest.raises(uf.InputError, match=message):
        uf.check(layers(probes=probes(0.3, name)))
