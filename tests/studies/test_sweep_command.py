"""`unsat sweep` with workers, on several ranks, and after a kill."""

import csv
import os
import signal
import subprocess
import sys

import pytest
from consolidating_layer import MODULUS, settlement, write_case
from mpi_helper import run_cli

from unsat_fenicsx import Sweep, sweep
from unsat_fenicsx.studies import workers

MODULI = [4e4, 6e4, 8e4, 1e5]
AXIS = f"{MODULUS}={','.join(map(str, MODULI))}"
EXPECTED = pytest.approx([settlement(1e5, modulus=x) for x in MODULI], rel=0.005)


def column(folder, name):
    with open(folder / "sweep.csv") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path):
    case, out = write_case(tmp_path, steps=30), tmp_path / "out"
    command = [sys.executable, "-m", "unsat_fenicsx", "sweep", case, "--vary", AXIS, "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("[1/4]"))
        process.kill()
    kept = {path: path.stat().st_mtime_ns for path in out.glob("runs/*.json")}
    lines = []
    result = sweep(Sweep.read(case, vary=[AXIS]), out, progress=lines.append)
    assert kept
    assert len(lines) == 1 + 4 - len(kept)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert result.table["settlement"] == EXPECTED


def test_a_worker_that_dies_takes_one_run_with_it(tmp_path, monkeypatch):
    started, victims = subprocess.Popen, iter([True])

    def start(*arguments, **options):
        process = started(*arguments, **options)
        if workers.__name__ in arguments[0] and next(victims, False):
            os.kill(process.pid, signal.SIGKILL)
        return process

    grid = Sweep.read(write_case(tmp_path), vary=[AXIS])
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", start)
        result = sweep(grid, tmp_path / "out", jobs=2)
    assert sorted(result.table["status"]) == ["completed"] * 3 + ["crashed"]
    assert "status -9" in result.failures[0]
    assert sweep(grid, tmp_path / "out").table["settlement"] == EXPECTED


@pytest.mark.slow
def test_ranks_share_the_grid_and_one_failure_stops_none(tmp_path):
    axis = f"{AXIS},1e-9"  # so soft that no step leaves it any pores
    options = ["--vary", axis, "--set", "solver.max_iterations=4", "--out", tmp_path]
    done = run_cli(2, "sweep", write_case(tmp_path), *options)
    assert done.returncode == 1, done.stderr
    assert done.stderr.count("1 of 5 runs did not complete") == 1
    assert (done.stdout.count("[rank 0"), done.stdout.count("[rank 1")) == (3, 2)
    *values, failed = column(tmp_path, "settlement [m]")
    assert (list(map(float, values)), failed) == (EXPECTED, "")


@pytest.mark.slow
def test_a_fault_that_one_rank_finds_stops_all(tmp_path):
    axis = "stages.0.conditions.1.on=top,lid"
    done = run_cli(2, "sweep", write_case(tmp_path), "--vary", axis, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("error:")) == (2, 1)
    assert not (tmp_path / "out").exists()
