"""Absurd sizes are refused at once, and a lack of memory gets one line."""

import json
import subprocess
import sys

import pytest
from mpi_helper import run_python
from small_cases import DEMOS

import unsat_fenicsx as unsat
from unsat_fenicsx.memory import OUT_OF_MEMORY, is_out_of_memory
from unsat_fenicsx.mesh import capacity

CAD = 'SetFactory("OpenCASCADE");'


@pytest.fixture
def memory(monkeypatch, tmp_path):
    """Set the machine's memory, in bytes."""
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cache"))
    return lambda size: monkeypatch.setattr(capacity, "most_memory", lambda sharers=1: int(size))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"steps": 1e9}, "1e+09 steps"),
        ({"max_step": "1 ms"}, "lengthen max_step"),
        ({"outputs": 1e8}, "1e+08 outputs"),
    ],
)
def test_absurd_counts_in_a_stage(keys, words):
    with pytest.raises(unsat.InputError) as caught:
        unsat.Stage(duration="1 year", **keys)
    assert words in str(caught.value)


def test_a_century_of_minutes_and_daily_outputs_is_not_absurd():
    assert unsat.Stage(duration="100 year", max_step="1 min", outputs=36_525).outputs == 36_525


@pytest.mark.parametrize(
    ("geometry", "parameters", "words"),
    [
        ("block", {"refinement": 1000}, "4e+08 cells"),  # 20,000 a side
        ("slope", {"refinement": 100, "length": 5}, "1.2e+09 cells"),  # 2400 × 1200 × 400
        ("column", {"cells_y": 1e9}, "lower cells_x, cells_y"),
        ("block", {"refinement": 1e12}, "lower n or refinement"),
        pytest.param("slope", {"refinement": 2e5}, "along its edges", marks=pytest.mark.slow),
    ],
)
def test_absurd_shipped_meshes(geometry, parameters, words, memory):
    memory(16e9)
    with pytest.raises(unsat.InputError) as caught:
        unsat.Mesh(geometry=geometry, parameters=parameters).load()
    assert words in str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "words"),
    [
        (f"{CAD} Disk(1) = {{0, 0, 0, 1e4}}; Mesh.MeshSizeMax = 1;", "3.1e+08 cells"),
        (f"{CAD} Sphere(1) = {{0, 0, 0, 1e3}}; Mesh.MeshSizeMax = 1;", "4.2e+09 cells"),
        (
            "Point(1) = {0, 0, 0, 1}; Point(2) = {1e4, 0, 0, 1}; Point(3) = {0, 1e4, 0, 1};"
            "Line(1) = {1, 2}; Line(2) = {3, 2}; Line(3) = {3, 1};"
            "Curve Loop(1) = {1, -2, 3}; Plane Surface(1) = {1};",
            "5e+07 cells",
        ),
    ],
    ids=["disk", "sphere", "triangle"],
)
def test_a_drawing_in_millimetres_with_cells_in_metres(script, words, memory, tmp_path):
    memory(16e9)
    (path := tmp_path / "large.geo").write_text(script)
    with pytest.raises(unsat.InputError) as caught:
        unsat.Mesh(file=path).load()
    assert words in str(caught.value)


def test_a_mesh_too_large_to_analyse_here_is_still_converted_for_a_cluster(memory, tmp_path):
    memory(400 * 1000)  # 1 kB for each cell
    unsat.Mesh(geometry="block").convert(tmp_path / "block.xdmf")
    converted = unsat.Mesh(file=tmp_path / "block.xdmf")
    with pytest.raises(unsat.InputError, match="an analysis in"):
        converted.load()
    memory(400 * 2000)
    assert len(converted.load().regions["soil"]) == 400


def test_petsc_has_its_own_ways_to_lack_memory():
    from petsc4py import PETSc

    wrapped = PETSc.Error(101)
    wrapped.__cause__ = MemoryError()
    assert is_out_of_memory(PETSc.Error(55)) and is_out_of_memory(wrapped)
    assert not is_out_of_memory(PETSc.Error(101))


STARVED = """
from mpi4py import MPI
from unsat_fenicsx import cli, parallel
from unsat_fenicsx.solver.stages.analysis import Analysis

def step(self, until):
    raise MemoryError

parallel.PATIENCE = 0.5
if MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1:
    Analysis.step = step
cli.main()
"""
RUN = ["-c", STARVED, "run", DEMOS / "terzaghi.toml", "--set", "output.report=false", "--out"]


def test_running_out_of_memory_gets_one_line_and_a_summary(tmp_path):
    done = subprocess.run([sys.executable, *RUN, tmp_path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, f"error: {OUT_OF_MEMORY}\n")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["message"]) == ("failed", OUT_OF_MEMORY)


@pytest.mark.slow
def test_one_rank_out_of_memory_ends_the_job(tmp_path):
    done = run_python(2, *RUN, tmp_path)
    assert done.returncode
    assert f"error: rank 1 is {OUT_OF_MEMORY}\n" in done.stderr
    assert "Traceback" not in done.stderr


CRAMPED = """
import resource
from unsat_fenicsx import cli
from unsat_fenicsx.solver.linear import choice
from unsat_fenicsx.solver.linear.factorisation import Factorisation

choice.LARGE_FRONTS = 0

def set_up(self, ksp, original=Factorisation.set_up):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + 30_000_000, limits[1]))
    try:
        original(self, ksp)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)

Factorisation.set_up = set_up
cli.main()
"""


@pytest.mark.slow
def test_factors_that_do_not_fit_are_not_taken_for_a_hard_step(tmp_path):
    """MUMPS is left 30 MB: enough to plan the factors of 90,000 unknowns, but not to hold them."""
    command = [sys.executable, "-c", CRAMPED, "run", DEMOS.parent / "benchmarks" / "block_40.toml"]
    command += ["--set", "mesh.parameters.n=100", "--set", "output.report=false", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (1, f"error: {OUT_OF_MEMORY}\n")
