"""Each choice of solver by size, dimension and ranks gives the same answer, and says what it is."""

import json
from pathlib import Path

import pytest
from mpi_helper import as_flags, run_cli, run_python, run_script
from small_cases import DEMOS, column

import unsat_fenicsx as unsat
from unsat_fenicsx.solver.linear import factorisation
from unsat_fenicsx.solver.linear.renewal import Renewal

BLOCK = DEMOS.parent / "benchmarks" / "block_40.toml"
LOAD = {"type": "pressure", "on": "top", "value": 50}


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_both_sides_of_every_threshold_and_every_fallback(ranks):
    printed = run_script(ranks, Path(__file__).with_name("on_every_method.py"), timeout=400)
    assert printed.endswith("all agree\n")


def test_the_block_at_its_real_size_has_its_one_rank_history_on_two_ranks(tmp_path):
    steps = {"stages.0.steps": 4, "stages.0.duration": 4e4}
    alone = unsat.run(unsat.Case.read(BLOCK, steps))
    done = run_cli(2, "run", BLOCK, "--out", tmp_path, *as_flags(steps))
    assert done.returncode == 0, done.stderr
    shared = unsat.load(tmp_path)
    assert shared.history["settlement"] == pytest.approx(alone.history["settlement"], rel=1e-6)
    assert alone.summary["methods"] == {"steps": ["two stages, with dissection"]}
    assert shared.summary["methods"] == {"steps": ["two stages, with MUMPS in single precision"]}


def test_each_kind_of_solve_is_named():
    changes = {"mesh.parameters.refinement": 0.3}
    summary = unsat.run(unsat.Case.read(DEMOS / "griffiths_lane.toml", changes)).summary
    assert {"initial stresses", "safety"} <= summary["methods"].keys()
    assert all(len(names) == 1 for names in summary["methods"].values())
    assert summary["fallbacks"] == []


def test_a_resumed_run_remembers_its_fallbacks(tmp_path, monkeypatch):
    case = column(LOAD)
    with monkeypatch.context() as patch:
        patch.setitem(factorisation.TinyLU.options, "pc_factor_zeropivot", 1e100)
        first = unsat.run(case, tmp_path).summary
    longer = case.replace(stages=[*case.stages, *case.stages])
    resumed = unsat.run(longer, tmp_path, resume=True).summary
    assert [x["replacement"] for x in first["fallbacks"]] == ["MUMPS"]
    assert resumed["fallbacks"] == first["fallbacks"]


def test_a_preconditioner_is_kept_until_it_has_wasted_its_cost():
    renewal = Renewal(cost=10)
    assert renewal.allowance(matrix_is_new=True, may_age=True) == 0
    renewal.record_fresh(2)
    for _ in range(2):
        assert renewal.allowance(matrix_is_new=True, may_age=True) == 12
        renewal.record_kept(8, converged=True)
    assert renewal.allowance(matrix_is_new=True, may_age=True) == 0


MISUSE = """
import sys
from mpi4py import MPI
from petsc4py import PETSc
from unsat_fenicsx import cli, parallel
from unsat_fenicsx.solver.linear.krylov import LinearSolver

def solve(self, outer, right_side, solution, original=LinearSolver.solve):
    if self._jacobian.name != "steps" or self._jacobian.problem.symbols.time.value > 2.5e4:
        PETSc.Vec().createSeq(1).axpy(1.0, PETSc.Vec().createSeq(2))
    original(self, outer, right_side, solution)

parallel.PATIENCE = 1.0
if str(MPI.COMM_WORLD.rank) in sys.argv.pop():
    LinearSolver.solve = solve
cli.main()
"""
SMALL = {"mesh.parameters.n": 6, "stages.0.steps": 4, "stages.0.duration": 4e4}
RUN = ["run", BLOCK, *as_flags(SMALL), "--out"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_error_from_petsc_is_one_line_and_keeps_what_converged(ranks, tmp_path):
    done = run_python(ranks, "-c", MISUSE, *RUN, tmp_path, "01")
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "PETSc failed in VecAXPY" in line and "Incompatible vector" in line
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["steps"]) == ("failed", 2)
    assert unsat.load(tmp_path).times[-1] == 2e4

    assert run_cli(ranks, *RUN, tmp_path, "--resume").returncode == 0
    unbroken = unsat.run(unsat.Case.read(BLOCK, SMALL)).history["settlement"]
    assert unsat.load(tmp_path).history["settlement"] == pytest.approx(unbroken, rel=1e-6)


def test_an_error_from_petsc_on_one_rank_ends_the_job_and_leaves_the_history(tmp_path):
    done = run_python(2, "-c", MISUSE, *RUN, tmp_path, "1")
    assert done.returncode
    assert done.stderr.count("PETSc failed in VecAXPY") == 1
    assert "Rank 1 failed alone" in done.stderr and "Traceback" not in done.stderr
    assert len((tmp_path / "history.csv").read_text().splitlines()) == 4


def test_so_does_one_at_time_zero(tmp_path):
    done = run_python(2, "-c", MISUSE, *RUN, tmp_path, "--set=physics.gravity=true", "1")
    assert done.returncode
    assert "Rank 1 failed alone" in done.stderr and "Traceback" not in done.stderr
