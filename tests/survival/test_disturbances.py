"""Kills, signals, a full disk and lone exceptions, in real processes."""

import random
from pathlib import Path

import pytest
from mpi_helper import run_python
from result_files import assert_same_results, read_csv, read_summary

import unsat_fenicsx as uf

SCRIPT = Path(__file__).with_name("disturbed.py")


def disturb(ranks, folder, event, number):
    done = run_python(ranks, SCRIPT, folder, event, number)
    assert "timed out" not in done.stdout + done.stderr
    return done


def test_a_kill_then_sigterm_on_one_rank_of_two(embankment, unbroken, tmp_path):
    assert disturb(1, tmp_path, "kill", 2 * random.Random(0).randrange(30, 50)).returncode
    assert not (tmp_path / "summary.json").exists()
    done = disturb(2, tmp_path, "SIGTERM", 14)
    assert done.stderr.count("interrupted by SIGTERM") == 2, done.stderr
    assert (read_summary(tmp_path)["status"], read_summary(tmp_path)["steps"]) == (
        "interrupted",
        14,
    )
    uf.run(embankment, tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)


def test_a_full_disk_leaves_the_last_checkpoint_whole(embankment, unbroken, tmp_path):
    done = disturb(1, tmp_path, "full", 4)
    assert "part_0.bin: cannot be written: File too large; check" in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name[:7] for path in tmp_path.glob("checkpoint/step_*")] == ["step_3_"]
    assert len(read_csv(tmp_path / "history.csv")[1]) == 5
    uf.run(embankment, tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)


def test_an_exception_on_one_rank_aborts_the_job(unbroken, tmp_path):
    done = disturb(2, tmp_path, "exception", 0)
    assert done.returncode
    assert "ZeroDivisionError: on one rank only" in done.stderr
    assert "rank 1 failed alone" in done.stderr


@pytest.mark.slow
def test_a_full_disk_under_one_rank_of_two(embankment, unbroken, tmp_path):
    assert disturb(2, tmp_path, "full", 4).stderr.count("part_1.bin: cannot be written") == 2
    uf.run(embankment, tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_many_kills_on_changing_ranks(embankment, unbroken, tmp_path, seed):
    draw, kills = random.Random(seed), 0
    for most in (12, *[36] * 11):  # the first kill comes before any step is saved
        done = disturb(draw.choice([1, 1, 1, 1, 2, 3]), tmp_path, "kill", draw.randrange(1, most))
        assert "stopped:" not in done.stderr
        assert "Traceback" not in done.stderr
        kills += done.returncode != 0
    print(f"{kills} kills")
    assert kills >= 4
    uf.run(embankment, tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)
