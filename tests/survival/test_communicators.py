"""What a process remembers from earlier runs must not decide whether it communicates."""

from pathlib import Path

from mpi_helper import run_script


def test_all_ranks_solve_together_after_a_run_on_one_and_after_a_sweep():
    assert run_script(2, Path(__file__).with_name("on_some_ranks.py")).count("checked") == 2
