"""Each fault gets one message that names it, before any solve."""

import numpy as np
import pytest
from mpi_helper import run_cli
from small_cases import DEMOS, SILT, column, pressuremeter

import unsat_fenicsx as unsat

FAULTS = {
    "key": ("soils.soil.mechanical.kapa=0.02", "unknown key 'kapa'; did you mean 'kappa'?"),
    "group": (
        "conditions.3.on=bdy",
        "conditions[3]: unknown boundary or region 'bdy'; did you mean 'body'?",
    ),
    "unit": ("stages.0.duration=15 kPa", "stages[0].duration: 'kPa' is the wrong unit here"),
    "parameter": ("soils.soil.mechanical.kappa=0.5", "kappa = 0.5 must be less than"),
    "yield": (
        "initial.preconsolidation=10",
        "initial: the initial stress lies outside the yield surface",
    ),
    "support": ("conditions.0.on=outer", "the body is free to move along y"),
}
BARE_REGION = """
[mesh]
geometry = "column"
parameters = { layers = 2 }
[physics]
mode = "flow"
[soils.layer_1]
water_permeability = { model = "constant", saturated = 1e-6 }
[[stages]]
duration = 1
"""


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_in_the_pressuremeter(fault):
    setting, message = FAULTS[fault]
    with pytest.raises(unsat.InputError) as caught:
        unsat.check(unsat.Case.read(DEMOS / "pressuremeter.toml", [setting]))
    assert message in str(caught.value)


def assert_one_message(done, path, message):
    assert done.returncode == 2, done.stderr
    (line,) = done.stderr.strip().splitlines()
    assert str(path) in line
    assert message in line


@pytest.mark.parametrize(
    "fault", [x if x == "yield" else pytest.param(x, marks=pytest.mark.slow) for x in FAULTS]
)
def test_fault_under_mpi(tmp_path, fault):
    (setting, message), path = FAULTS[fault], DEMOS / "pressuremeter.toml"
    assert_one_message(
        run_cli(2, "run", path, "--set", setting, "--out", tmp_path / "out"), path, message
    )
    assert not (tmp_path / "out").exists()


def test_region_without_a_soil_under_mpi(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(BARE_REGION)
    assert_one_message(run_cli(2, "check", path), path, "the region 'layer_2' has no soil")


LAYERS = {"geometry": "column", "parameters": {"cells_y": 6, "layers": 3}}
PROBE = {"quantity": "suction", "at": [0, 1]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"soils": {"sol": SILT}}, "soils.sol: unknown region 'sol'; did you mean 'soil'?"),
        ({"mesh": LAYERS, "soils": {"soil": SILT, "layer_1": SILT}}, "overlap"),
        ({"soils": {"soil": SILT | {"void_ratio": None}}}, "soils.soil: needs a void_ratio"),
        ({"physics": {"mode": "water-air"}}, "soils.soil.air_permeability: is required"),
        ({"physics": {"gravity": True}, "initial": {"stress": "k0"}}, "initial.k0: is required"),
        ({"initial": {"water_table": 0}}, "need physics.gravity = true"),
        ({"initial": {"suction": 1, "water_pressure": 1}}, "set the same thing"),
        ({"initial": {"air_pressure": -150}}, "below a vacuum"),
        ({"initial": {"net_stress": [1, 1, 1, 0, 0, 0]}}, "xx, yy, zz and xy only"),
        ({"initial": {"suction": lambda x: np.inf}}, "not finite"),
        ({"conditions": [{"type": "roller", "on": "bottom"}]}, "free to move along x"),
        ({"conditions": [{"type": "fixed", "on": {"y": 7}}]}, "conditions[0].on: no exposed face"),
        ({"conditions": [{"type": "displacement", "on": "top", "z": 0}]}, "has no z"),
        ({"conditions": [{"type": "fixd", "on": "top"}]}, "did you mean 'fixed'?"),
        ({"conditions": [{"type": "reservoir", "on": "top", "level": 2}]}, "needs physics.gravity"),
        ({"conditions": [{"type": "fixed", "on": ["soil", "top"]}]}, "separate conditions"),
        ({"stage": {"steady": True}}, "needs a boundary that sets the water pressure"),
        (
            {"mesh": LAYERS, "stage": {"deactivate": ["layer_3"], "activate": ["soil"]}},
            "digs and places",
        ),
        ({"stage": {"safety": True}}, "needs a soil with a strength"),
        ({"stage": {"output_times": [101]}}, "within the stage"),
        ({"stage": {"deactivate": ["soil"]}}, "no soil is left"),
        (
            {
                "mesh": LAYERS,
                "stage": {"deactivate": ["layer_2"]},
                "conditions": [{"type": "fixed", "on": "bottom"}],
            },
            "the separate body at (0.05, 0.8333) m is free to move",
        ),
        ({"probes": {"a": PROBE | {"at": [0, 2]}}}, "probes.a: the point (0, 2) m lies outside"),
        ({"probes": {"a": PROBE | {"quantity": "sucton"}}}, "did you mean 'suction'?"),
        ({"probes": {"a": {"quantity": "suction"}}}, "needs a place"),
        ({"probes": {"a": {"quantity": "air_inflow", "on": "top"}}}, "has no 'air_inflow'"),
        ({"solver": {"petsc": {"pc_python_type": "os.abort"}}}, "may not have PETSc load code"),
        ({"solver": {"petsc": {"snes_view": "ascii:notes.txt"}}}, "or open files"),
        ({"solver": {"petsc": {"pc_factor_mat_solver_type": "nonesuch"}}}, "PETSc refuses"),
        ({"solver": {"petsc": {"pc_type": "nonesuch"}}}, "PETSc refuses an option"),
    ],
)
def test_fault_in_a_column(changes, message):
    with pytest.raises(unsat.InputError) as caught:
        unsat.run(column({"type": "pressure", "on": "top", "value": 1}, **changes))
    assert message in str(caught.value)


def test_a_condition_without_effect_is_reported():
    (warning,) = unsat.check(pressuremeter({"physics.mode": "water"}))
    assert "conditions[2] has no effect in the mode 'water'" in warning


def test_numbers_in_the_wrong_unit_are_queried():
    soft = SILT | {"mechanical": SILT["mechanical"] | {"youngs_modulus": 25}}
    case = column({"type": "climate", "on": "top", "rain": 20}, soils={"soil": soft})
    rain, modulus = unsat.check(case)
    assert "rain reaches 20 m/s" in rain
    assert "only 25 kPa" in modulus
    with pytest.raises(unsat.InputError, match="evaporation is an amount"):
        column({"type": "climate", "on": "top", "evaporation": "-4 mm/day"})


def test_fill_with_no_compaction_is_queried():
    soils = {"all": SILT, "layer_3": {"preset": "speswhite-kaolin"}}
    (warning,) = unsat.check(column(mesh=LAYERS, soils=soils, stage={"activate": ["layer_3"]}))
    assert "'layer_3' is placed normally consolidated" in warning


def test_soil_that_keeps_its_strength_is_reported():
    frictional = SILT["mechanical"] | {"model": "mohr-coulomb", "cohesion": 5, "friction_angle": 30}
    soils = {"layer_1": SILT, "all": SILT | {"mechanical": frictional}}
    (warning,) = unsat.check(column(mesh=LAYERS, soils=soils, stage={"safety": True}))
    assert "'layer_1' will keep full strength" in warning


def test_petsc_options_act_and_a_mistyped_one_is_reported():
    load = {"type": "pressure", "on": "top", "value": 10}
    options = {"ksp_type": "preonly", "pc_factor_mat_solver_type": "superlu_dist", "ksp_tipe": "cg"}
    result, default = unsat.run(column(load, solver={"petsc": options})), unsat.run(column(load))
    assert result.summary["linear_iterations"] == result.summary["newton_iterations"]
    assert result.history["settlement"] == pytest.approx(default.history["settlement"], rel=1e-6)
    assert result.summary["warnings"] == ["solver.petsc.ksp_tipe had no effect; check its spelling"]
