"""The tests of a user's loop, data, fields and solutes pass on several ranks too."""

import json
from pathlib import Path

import numpy as np
import pytest
from mpi_helper import run_python
from small_cases import DEMOS

import unsat_fenicsx as unsat

HERE = Path(__file__).parent
FILES = ["test_simulation.py", "test_data.py", "test_field_kinds.py", "test_solutes.py"]
QUICK = "misuse or does_not_match or (discontinuous_field and 20) or only_the_rain"


def run_tests(ranks, *selection):
    options = ["-n", "0", "-q", "-x", "-p", "no:cacheprovider"]
    done = run_python(ranks, "-m", "mpi4py", "-m", "pytest", *options, *selection, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_few_on_two_ranks():
    run_tests(2, *(HERE / name for name in FILES), "-k", QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("ranks", [2, 3])
def test_all(name, ranks):
    run_tests(ranks, HERE / name)


WITH_GHOSTS = """
import json, sys
from mpi4py import MPI
import unsat_fenicsx as unsat
case = unsat.Case.read(sys.argv[1], json.loads(sys.argv[2]))
unsat.run(case.replace(mesh=case.mesh.load(ghosts=True)), sys.argv[3])
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["embankment", "griffiths_lane", "loess_footing", "pressuremeter"])
def test_ghost_cells_change_no_answer(name, tmp_path):
    changes = {"mesh.parameters.refinement": 0.4, "solver.step_tolerance": 0.02}
    path = DEMOS / f"{name}.toml"
    done = run_python(2, "-c", WITH_GHOSTS, path, json.dumps(changes), tmp_path, timeout=600)
    assert done.returncode == 0, done.stderr
    shared = unsat.load(tmp_path).history
    for probe, alone in unsat.run(unsat.Case.read(path, changes)).history.items():
        size = np.nanmax(abs(alone))
        assert shared[probe][-1] == pytest.approx(alone[-1], abs=0.01 * size, nan_ok=True)


ALONE = """
from mpi4py import MPI
from small_cases import column
import unsat_fenicsx as unsat
from unsat_fenicsx import parallel

parallel.PATIENCE = 1.0
with unsat.Simulation(column()) as simulation:
    while not simulation.finished:
        simulation.step()
        1 / (1 - MPI.COMM_WORLD.rank)
"""


def test_an_error_in_the_script_of_one_rank_ends_the_job():
    done = run_python(2, "-c", ALONE, timeout=60)
    assert done.returncode
    assert "ZeroDivisionError" in done.stderr and "rank 1 failed alone" in done.stderr
