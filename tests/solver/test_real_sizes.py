"""Every demo and benchmark runs on two ranks, at a size above the solver's thresholds."""

import contextlib
import json
import math
import runpy
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from mpi_helper import run_script
from small_cases import DEMOS

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.solver.linear import choice

ROOT = DEMOS.parent
PLUGIN = DEMOS / "extending" / "plugin"
PATHS = [
    *DEMOS.glob("*.toml"),
    *DEMOS.glob("extending/*.py"),
    DEMOS / "first_analysis.py",
    PLUGIN / "triaxial.toml",
    *ROOT.glob("benchmarks/*.toml"),
]
CUT_SHORT = {"demos/embankment_3d.toml": 20, "demos/heat_pipe.toml": 60}
"""The steps that are run of those which would take many minutes."""
FIRST_STEPS = 4
STEP_TOLERANCE = 0.02
"""Loose, as accuracy in time is not what this is about."""


def read(name):
    path = ROOT / name
    if path.suffix == ".py":
        return runpy.run_path(path)["case"]
    if path.parent == PLUGIN:
        sys.path.append(str(PLUGIN))
        __import__("my_soil_laws")
    if name != "benchmarks/column.toml":
        return unsat.Case.read(path)
    rain = {"times": [0, 86400, 172800], "values": [2e-7, 0, 1e-7], "interpolation": "step"}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "rain.csv").write_text("time [day],rain [mm/day]\n0,0\n1,0\n")
        (copy := Path(folder) / "column.toml").write_text(path.read_text())
        case = unsat.Case.read(copy, {"stages.0.duration": "5 day"})
    *others, climate = case.conditions
    return case.replace(conditions=[*others, climate.replace(rain=rain)])


def scaled(case, factor):
    """A column grows across, since its front would otherwise need ever more steps."""
    parameters = dict(case.mesh.parameters)
    if case.mesh.geometry == "column":
        parameters["cells_x"] = math.ceil(factor**2 * parameters.get("cells_x", 1))
    else:
        parameters["refinement"] = factor * parameters.get("refinement", 1)
    return case.replace(
        mesh=case.mesh.replace(parameters=parameters),
        solver=case.solver.replace(step_tolerance=STEP_TOLERANCE),
    )


def least_factor(case):
    """That which passes the last threshold that can change its method on two ranks."""
    factor = 1.0
    while True:
        problem = Run(scaled(case, factor)).analysis.problem
        is_coupled = problem.unknowns.moving and problem.unknowns.others
        wanted = choice.TWO_STAGES if is_coupled else choice.DENSE_FRONTS[2]
        wanted = choice.MULTIGRID if problem.dimension == 3 else wanted
        if problem.unknowns.total >= wanted:
            return factor
        factor *= 1.03 * (wanted / problem.unknowns.total) ** (1 / problem.dimension)


class Enough(Exception):
    pass


def run_for(case, steps):
    """The result after so many steps, or at the end."""
    seen = []

    def watch(result):
        seen[:] = [result]
        if len(result.history["time"]) > steps:
            raise Enough

    with contextlib.suppress(Enough):
        unsat.run(case, on_step=watch)
    return seen[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(str(x.relative_to(ROOT)) for x in PATHS))
def test_it_runs_on_two_ranks_and_begins_as_on_one(name):
    case = read(name)
    factor = least_factor(case)
    printed = run_script(2, __file__, name, factor, timeout=1500)
    history, summary = json.loads(printed.splitlines()[-1])
    assert summary["ranks"] == 2
    assert summary["status"] == "completed" or summary["steps"] == CUT_SHORT[name]
    assert all(summary[f"{x}_balance_error"] < 1e-7 for x in summary["balances"])
    assert summary["methods"]["steps"][0].endswith(("single precision", "split"))
    for probe, alone in run_for(scaled(case, factor), FIRST_STEPS).history.items():
        size = np.nanmax(np.abs(history[probe]), initial=0.0)
        shared = history[probe][: len(alone)]
        np.testing.assert_allclose(shared, alone, rtol=0, atol=1e-4 * size + 1e-9, err_msg=probe)


if __name__ == "__main__":
    name = sys.argv[1]
    result = run_for(scaled(read(name), float(sys.argv[2])), CUT_SHORT.get(name, math.inf))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps([{key: x.tolist() for key, x in result.history.items()}, result.summary]))
