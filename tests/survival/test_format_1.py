"""Files that a release wrote open whole, and its run can be taken further."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import unsat_fenicsx as unsat


def test_a_stored_run_resumes_with_a_further_stage(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "format_1")
    stored = np.loadtxt(folder / "stored/history.csv", delimiter=",", skiprows=1)
    case = unsat.Case.read(folder / "case.toml")
    load = {"type": "pressure", "on": "top", "value": 200}
    case = case.replace(
        stages=[*case.stages, {"duration": "1 day", "steps": 3, "conditions": [load]}]
    )
    calls = []
    resumed = unsat.run(case, folder / "stored", resume=True, on_step=calls.append).history
    assert len(calls) == 3
    assert np.array([*resumed.values()]).T[: len(stored)] == pytest.approx(stored, rel=1e-9)
    for name, column in unsat.run(case).history.items():
        assert resumed[name] == pytest.approx(column, rel=1e-6, abs=1e-15)
