"""Jobs that share a compiler cache, which may be cold or purged."""

import itertools
import os
import signal
import subprocess
import sys
import time

import pytest
from result_files import EMBANKMENT, assert_same_results
from small_cases import DEMOS

from unsat_fenicsx.cache import Shelf
from unsat_fenicsx.errors import AnalysisError

BUILDER = """
import sys
from unsat_fenicsx.cache import Shelf

def build(folder):
    (folder / "code").write_text("half")
    print("building", flush=True)
    (folder / "code").write_text(input())

print((Shelf("test", ["code"], "").fetch("signature", build) / "code").read_text())
"""
SHELF = Shelf("test", ["code", "*.data"], "")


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
    SHELF.fetch("another", lambda folder: None)
    assert not abandoned.exists()


def test_a_cache_that_cannot_be_written_is_named(cache):
    cache.write_text("a file")
    with pytest.raises(AnalysisError, match="Set UNSAT_CACHE"):
        SHELF.fetch("signature", lambda folder: None)


@pytest.mark.parametrize(
    ("lost", "emptied", "builds"),
    [("*", "none", 2), ("code", "none", 2), ("none", "a.data", 2), ("log", "none", 1)],
)
def test_an_entry_is_built_again_if_it_lacks_what_it_needs(lost, emptied, builds, cache):
    drafts = []

    def build(folder):
        drafts.append(folder)
        for name in ("code", "a.data", "log"):
            (folder / name).write_text(name)

    entry = SHELF.fetch("signature", build)
    for file in [*entry.glob(lost)]:
        file.unlink()
    for file in entry.glob(emptied):
        file.write_text("")
    for _ in range(2):
        assert SHELF.fetch("signature", build) == entry
    assert len(drafts) == builds
    assert [(entry / name).read_text() for name in ("code", "a.data")] == ["code", "a.data"]


@pytest.mark.slow
def test_an_analysis_mends_a_purged_cache_and_then_needs_no_compiler(cache, tmp_path):
    def run(name, **settings):
        command = [sys.executable, "-m", "unsat_fenicsx", "run", DEMOS / "infiltration.toml"]
        command += ["--out", tmp_path / name, "--set", "output.report=false"]
        return subprocess.check_output(command, env=os.environ | settings, text=True)

    notices = ("meshing column.geo", "compiling laws", "compiling forms")
    printed = run("cold")
    assert [printed.count(notice) for notice in notices] == [1, 1, 1]
    needed = ("*.so", "*.c", "*.cached", "*")
    for entry, pattern in zip(cache.glob("forms/*/"), itertools.cycle(needed)):
        for file in [*entry.glob(pattern)]:
            file.unlink()
    for file in [*cache.glob("laws/*/kernel.so"), *cache.glob("meshes/*/cells.npy")]:
        file.unlink()
    run("purged")
    printed = run("bare", PATH="", CC="")
    assert not any(words in printed for words in (*notices, "no C compiler"))
    history = (tmp_path / "cold" / "history.csv").read_text()
    for name in ("purged", "bare"):
        assert (tmp_path / name / "history.csv").read_text() == history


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


SECOND_PYTHON = """
import sys, sysconfig
sysconfig.get_config_vars()["CFLAGS"] += sys.argv[1]
from mpi4py import MPI
import dolfinx, ufl
from unsat_fenicsx.fem.compiling import compile_form

mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
compile_form(1.0 * ufl.dx(domain=mesh), mesh)
"""


def test_a_python_with_other_flags_never_compiles_inside_a_published_entry(cache):
    """There FFCx takes its own lock, which a killed job would hold for good."""
    for flags in ("", " -DSECOND"):
        subprocess.run([sys.executable, "-c", SECOND_PYTHON, flags], check=True)
    assert [len([*entry.glob("*.c")]) for entry in cache.glob("forms/*/")] == [1, 1]
