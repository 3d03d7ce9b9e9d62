"""Steps are damped or cut when they fail, and an analysis that cannot go on says why."""

import json

import numpy as np
import pytest
from small_cases import DEMOS, ELASTIC, SILT, column, pressuremeter

import unsat_fenicsx as unsat
from unsat_fenicsx.solver.discrete.loads import Failure
from unsat_fenicsx.solver.nonlinear.relaxation import Relaxation


@pytest.mark.parametrize("damping_fails", [False, True])
def test_a_failed_step_is_damped_and_else_cut(damping_fails, monkeypatch):
    if damping_fails:
        monkeypatch.setattr(Relaxation, "solve", lambda *_, **__: Failure())
    result = unsat.run(pressuremeter({"stages.0.steps": 1, "solver.max_iterations": 3}))
    assert (result.summary["regularisation"]["steps"] == 0) == damping_fails
    assert (result.summary["step_cuts"] > 0) == damping_fails
    assert result.history["time"][-1] == 900
    assert result.history["cavity_strain"][-1] == pytest.approx(0.111, abs=0.006)


def test_wetting_through_negative_water_capacity_needs_no_relaxation_time():
    def settlement(law):
        changes = {
            "soils.soil.mechanical": law,
            "initial": {"net_stress": 620, "suction": 10},
            "mesh.parameters": {"cells_x": 1, "cells_y": 4},
        }
        load = {"type": "pressure", "on": ["top", "right"], "value": 620}
        stage = unsat.Stage(
            duration=2e4, conditions=[load, {"type": "water-flux", "on": "top", "value": 1e-10}]
        )
        case = unsat.Case.read(DEMOS / "suction_gradient.toml", changes)
        return unsat.run(case.replace(stages=[stage])).history["settlement"][-1]

    assert settlement({}) == pytest.approx(settlement({"relaxation_time": 0.3}), rel=0.02)


def test_a_numerical_stop_says_so_and_shows_where(tmp_path):
    """A sealed, full, rigid column cannot take water."""
    case = unsat.Case.read(
        DEMOS / "dry_sand.toml", {"initial.suction": 0, "mesh.parameters.cells_y": 4}
    )
    stage = unsat.Stage(
        duration=10, conditions=[{"type": "water-flux", "on": "top", "value": 1e-5}]
    )
    with pytest.raises(unsat.AnalysisError, match=r"numerical stop.*water_pressure does not conv"):
        unsat.run(case.replace(stages=[stage]), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], len(summary["stopped_near"])) == ("not converged", 2)
    assert "Where the solver does not converge" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "contour_misfit.png").exists()


def test_soil_that_starts_with_next_to_no_stress_is_not_squeezed_past_its_voids():
    clay = {"model": "modified-cam-clay", "lambda_0": 0.15, "kappa": 0.02}
    clay |= {"critical_state_slope": 1.0, "poissons_ratio": 0.3}
    case = column(
        {"type": "pressure", "on": "top", "value": {"start": 0, "end": 1000}},
        stage={"steps": None},
        physics={"mode": "drained"},
        soils={"soil": {"void_ratio": 0.7, "mechanical": clay}},
        initial={"net_stress": 3},
    )
    result = unsat.run(case)
    assert np.log(1.7 / 1.05) < result.history["settlement"][-1] < np.log(1.7)
    assert [x[:29] for x in result.summary["warnings"]] == ["the pores have all but closed"]


def test_suction_cannot_shrink_soft_soil_past_its_voids():
    soil = SILT | {
        "mechanical": ELASTIC | {"youngs_modulus": 1000},
        "retention": {"model": "van-genuchten", "alpha": 1e-4, "n": 1.2},
    }
    case = column(
        {"type": "water-pressure", "on": "top", "value": {"start": -30, "end": -5000}},
        stage={"duration": 1e7, "steps": None},
        soils={"soil": soil},
    )
    result = unsat.run(case)
    # With logarithmic strains, all the voids go at a strain of ln(1 + e).
    assert result.history["settlement"][-1] == pytest.approx(np.log(1.7), rel=0.005)
    assert [x[:29] for x in result.summary["warnings"]] == ["the pores have all but closed"]
