"""Runs in one process must neither depend on each other, nor use anything up."""

from pathlib import Path

import pytest
from mpi_helper import run_script


def test_all_ranks_solve_together_after_a_run_on_one_and_after_a_sweep():
    assert run_script(2, Path(__file__).with_name("on_some_ranks.py")).count("checked") == 2


@pytest.mark.parametrize("runs", [10, pytest.param(1000, marks=pytest.mark.slow)])
def test_runs_on_two_ranks_lose_no_communicator(runs):
    printed = run_script(2, Path(__file__).with_name("many_runs.py"), runs, timeout=1500)
    assert printed.count("nothing is left") == 2
