"""Jobs that share a cold compiler cache."""

import os
import signal
import subprocess
import sys
import time

import pytest
from result_files import EMBANKMENT, assert_same_results

from unsat_fenicsx.cache import cached
from unsat_fenicsx.errors import AnalysisError

BUILDER = """
import sys
from unsat_fenicsx.cache import cached

def build(folder):
    (folder / "code").write_text("half")
    print("building", flush=True)
    (folder / "code").write_text(input())

print((cached("test", "signature", build) / "code").read_text())
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def start(*arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], start_new_session=True, **pipes)


def test_the_second_job_takes_what_the_first_builds(cache):
    first = start("-c", BUILDER)
    assert first.stdout.readline() == "building\n"
    second = start("-c", BUILDER)
    assert first.communicate("first\n", timeout=60)[0] == "first\n"
    assert second.communicate("second\n", timeout=60)[0] == "first\n"


def test_a_killed_build_blocks_nothing_and_is_swept_once_old(cache):
    with start("-c", BUILDER) as killed:
        assert killed.stdout.readline() == "building\n"
        killed.kill()
    assert start("-c", BUILDER).communicate("whole\n", timeout=60)[0] == "building\nwhole\n"
    (abandoned,) = cache.glob("test/building-*")
    os.utime(abandoned, (0, time.time() - 2 * 86400))
    cached("test", "another", lambda folder: None)
    assert not abandoned.exists()


def test_a_cache_that_cannot_be_written_is_named(cache):
    cache.write_text("a file")
    with pytest.raises(AnalysisError, match="Set UNSAT_CACHE"):
        cached("test", "signature", lambda folder: None)


@pytest.mark.slow
def test_two_analyses_at_once_after_one_killed_while_compiling(unbroken, cache, tmp_path):
    def job(name):
        return start("-m", "unsat_fenicsx", "run", EMBANKMENT, "--out", tmp_path / name)

    with job("killed") as killed:
        while not any(cache.glob("forms/building-*/entry/*.c")):
            assert killed.poll() is None
            time.sleep(0.01)
        os.killpg(killed.pid, signal.SIGKILL)
    for name, process in {name: job(name) for name in ("one", "other")}.items():
        process.communicate(timeout=600)
        assert process.returncode == 0
        assert_same_results(tmp_path / name, unbroken)
