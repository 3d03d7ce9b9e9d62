"""Ground is said to fail when a mechanism runs away, and only then."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from mpi_helper import run_cli
from small_cases import DEMOS, column

import unsat_fenicsx as unsat

CASES = Path(__file__).parent / "hard_cases"
FOOTING = CASES / "overload.toml"
PRANDTL = (2 + np.pi) * 50
LOAD, LAW = "stages.0.conditions.2.value", "soils.soil.mechanical"
UNDRAINED = {
    "physics.mode": "water",
    "soils.soil.water_permeability": {"model": "constant", "saturated": 1e-12},
}
slow = pytest.mark.slow


def failure(case, folder):
    """The summary and the history of a run that must end in a failure of the ground."""
    with pytest.raises(unsat.AnalysisError, match=r"the ground fails.* near \("):
        unsat.run(case, folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["status"] == "ground failure"
    return summary, np.loadtxt(folder / "history.csv", delimiter=",", skiprows=1, ndmin=2)


def carried(message):
    return float(re.search(r"last load that it carried: a pressure of (\S+) kPa", message)[1])


def test_an_unconfined_column_carries_twice_its_cohesion(tmp_path):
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
    summary, history = failure(case, tmp_path)
    assert history[-1] == pytest.approx([40, 40], rel=4e-4)  # as closely as a failure is sought
    assert carried(summary["message"]) == pytest.approx(40, rel=4e-4)


def test_an_overloaded_footing_names_its_place_and_load_and_keeps_a_sane_state(tmp_path):
    summary, history = failure(unsat.Case.read(FOOTING, {"output.report": True}), tmp_path)
    _, settlement, load = history[-1]
    assert load == pytest.approx(270, rel=0.015)  # ten cells across overestimate Prandtl's by 5%
    assert carried(summary["message"]) == pytest.approx(load, rel=1e-3)
    assert settlement < 1
    x, y = summary["stopped_near"]
    assert x <= 6
    assert y >= 8
    assert "Where the ground fails" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "contour_sliding.png").exists()


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"stages.0.steps": 1},
        {"stages.0.steps": 10},
        {"mesh.parameters.simplices": 1},
        {f"{LAW}.youngs_modulus": 1e3},
        {f"{LAW}.youngs_modulus": 1e7},
        UNDRAINED | {f"{LOAD}.end": 400},
    ],
    ids=str,
)
def test_a_footing_fails_near_prandtls_load_however_it_is_run(tmp_path, changes):
    summary, _ = failure(unsat.Case.read(FOOTING, changes), tmp_path)
    assert PRANDTL < carried(summary["message"]) < 1.1 * PRANDTL


def test_a_sudden_overload_is_not_carried(tmp_path):
    summary, history = failure(unsat.Case.read(FOOTING, {LOAD: 300}), tmp_path)
    assert "carries none" in summary["message"]
    assert len(history) == 1


@pytest.mark.parametrize("load", [250, pytest.param({"start": 0, "end": PRANDTL}, marks=slow)])
def test_a_footing_just_short_of_failure_stands(load):
    summary = unsat.run(unsat.Case.read(FOOTING, {LOAD: load})).summary
    assert (summary["status"], summary["warnings"]) == ("completed", [])


@slow
def test_an_overload_that_only_a_relaxation_time_holds_back_is_warned_of():
    case = unsat.Case.read(FOOTING, {f"{LOAD}.end": 400, f"{LAW}.relaxation_time": 1e-3})
    (warning,) = unsat.run(case).summary["warnings"]
    assert warning.startswith("the ground is at failure as stage 1 ends")


@slow
def test_a_sample_that_softens_fails_under_a_load_though_not_under_a_ram(tmp_path):
    peak = unsat.run(unsat.Case.read(CASES / "triaxial_dry.toml")).history["axial"].max()
    load = {"type": "pressure", "on": "top", "value": {"start": 50, "end": 600}}
    case = unsat.Case.read(CASES / "triaxial_dry.toml", {"stages.0.conditions": [load]})
    _, history = failure(case, tmp_path)
    assert history[-1, 2] == pytest.approx(peak, rel=0.05)  # the load's end is smooth


@slow
def test_two_ranks_reach_the_same_verdict(tmp_path):
    done = run_cli(2, "run", FOOTING, "--out", tmp_path, "--set=output.report=true", timeout=300)
    assert done.returncode == 1
    assert carried(done.stderr) == pytest.approx(270, rel=0.015)
    assert (tmp_path / "figures" / "contour_sliding.png").exists()


@slow
def test_a_slope_too_weak_for_its_weight_fails_before_the_first_stage(tmp_path):
    """With next to no cohesion its factor of safety is near tan 20° / 0.5 = 0.73."""
    changes = {f"{LAW}.cohesion": 0.5, "mesh.parameters.refinement": 0.5}
    changes |= {"stages.0.safety": False, "probes": {}}
    with pytest.raises(unsat.AnalysisError, match="cannot stand under its own weight"):
        unsat.run(unsat.Case.read(DEMOS / "griffiths_lane.toml", changes), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "ground failure"
    assert (tmp_path / "figures" / "contour_sliding.png").exists()
