"""The tests of a user's loop, data, fields and solutes pass on several ranks too."""

from pathlib import Path

import pytest
from mpi_helper import run_python

HERE = Path(__file__).parent
FILES = ["test_simulation.py", "test_data.py", "test_field_kinds.py", "test_solutes.py"]
QUICK = "table_of_steps or misuse or does_not_match or discontinuous_field or only_the_rain"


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
