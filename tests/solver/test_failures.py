"""Steps are cut when they fail, and an analysis that cannot go on says why."""

import json

import numpy as np
import pytest
from small_cases import DEMOS, column, pressuremeter

import unsat_fenicsx as unsat


def test_a_failed_step_is_cut_and_retried():
    case = pressuremeter({"stages.0.steps": 1, "solver.max_iterations": 3})
    result = unsat.run(case)
    assert result.summary["step_cuts"] > 0
    assert result.history["time"][-1] == 900
    assert result.history["cavity_strain"][-1] == pytest.approx(0.111, abs=0.006)


def test_ground_failure_is_named_and_the_last_state_is_kept(tmp_path):
    """Unconfined, with no friction, the soil carries 2c = 40 kPa."""
    law = {
        "model": "mohr-coulomb",
        "youngs_modulus": 1e5,
        "poissons_ratio": 0.3,
        "cohesion": 20,
        "friction_angle": 0,
    }
    case = column(
        {"type": "pressure", "on": "top", "value": {"start": 0, "end": 100}},
        physics={"mode": "drained"},
        soils={"soil": {"mechanical": law, "void_ratio": 0.6}},
        initial={},
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        probes={"stress": {"quantity": "stress_yy", "at": [0, 0.5]}},
        output={"report": False},
    )
    with pytest.raises(
        unsat.AnalysisError, match=r"at 40 s, 40 s into stage 1, the ground fails.* near \("
    ):
        unsat.run(case, tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "ground failure"
    last = np.loadtxt(tmp_path / "history.csv", delimiter=",", skiprows=1)[-1]
    assert last == pytest.approx([40, 40], rel=1e-5)


def test_negative_water_capacity_names_a_remedy_that_works():
    def wet_slowly(law):
        changes = {
            "soils.soil.mechanical": law,
            "initial": {"net_stress": 620, "suction": 10},
            "mesh.parameters": {"cells_x": 1, "cells_y": 4},
        }
        load = {"type": "pressure", "on": ["top", "right"], "value": 620}
        stage = unsat.Stage(
            duration=2e4, conditions=[load, {"type": "water-flux", "on": "top", "value": 1e-10}]
        )
        return unsat.run(
            unsat.Case.read(DEMOS / "suction_gradient.toml", changes).replace(stages=[stage])
        )

    with pytest.raises(unsat.AnalysisError, match=r"negative water capacity.*relaxation_time"):
        wet_slowly({})
    assert wet_slowly({"relaxation_time": 3}).summary["status"] == "completed"


def test_a_sealed_full_column_cannot_take_water():
    case = unsat.Case.read(
        DEMOS / "dry_sand.toml", {"initial.suction": 0, "mesh.parameters.cells_y": 4}
    )
    stage = unsat.Stage(
        duration=10, conditions=[{"type": "water-flux", "on": "top", "value": 1e-5}]
    )
    with pytest.raises(unsat.AnalysisError, match="water_pressure does not converge"):
        unsat.run(case.replace(stages=[stage]))
