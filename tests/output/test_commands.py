"""`unsat run` and `unsat check`."""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

import pytest
from mpi_helper import run_cli
from result_files import contents, read_summary
from typer.testing import CliRunner

from unsat_fenicsx import InputError
from unsat_fenicsx.cli import app
from unsat_fenicsx.parallel import THREAD_VARIABLES


@pytest.fixture(autouse=True)
def in_folder(layers_file, monkeypatch):
    monkeypatch.chdir(layers_file.parent)


def unsat(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def in_process(before, *arguments):
    code = f"import atexit, os, sys; {before}; from unsat_fenicsx.cli import main; main()"
    unset = {name: x for name, x in os.environ.items() if name not in THREAD_VARIABLES}
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=unset)


def test_a_second_run_gets_its_own_folder():
    assert "completed: 4 steps to 10 s" in unsat("run", "layers.toml")
    first = contents(Path("results/layers"))
    assert "Results are in results/layers-run2" in unsat("run", "layers.toml")
    assert "step 1 " not in unsat("run", "layers.toml", "--resume")
    Path("results/layers-run2/fields/notes.txt").write_text("mine")
    unsat("run", "layers.toml", "--overwrite", "--set", "output.fields=false")
    assert sorted(os.listdir("results")) == ["layers", "layers-run2"]
    assert os.listdir("results/layers-run2/fields") == ["notes.txt"]
    with pytest.raises(InputError, match=r"^results/layers: already holds results"):
        unsat("run", "layers.toml", "--out", "results/layers")
    assert contents(Path("results/layers")) == first


def test_a_probe_in_soil_that_was_dug_out_says_when_it_was_read():
    stages = "stages=[{duration=5, steps=1}, {duration=1, steps=1, deactivate=['layer_2']}]"
    probe = "probes.top={quantity='settlement', at=[0, 1]}"
    printed = unsat("run", "layers.toml", "--set", stages, "--set", probe)
    assert "0 m (at 5 s; no later value)" in printed


def test_bad_input_creates_and_removes_nothing():
    bad = ("run", "layers.toml", "--set", "solver.petsc.pc_type=none-such")
    with pytest.raises(InputError, match=r"^layers.toml: solver.petsc"):
        unsat(*bad)
    assert os.listdir() == ["layers.toml"]
    unsat("run", "layers.toml", "--out", "out")
    with pytest.raises(InputError):
        unsat(*bad, "--out", "out", "--overwrite")
    assert read_summary(Path("out"))["status"] == "completed"


def test_check_describes_the_case():
    digest = unsat("check", "layers.toml")
    for fact in ("8 quadrilateral cells, 90 unknowns", "stage 1: 10 s, 4 steps", "pressure [kPa]"):
        assert fact in digest
    assert os.listdir() == ["layers.toml"]
    assert unsat("--version").split()[1] == importlib.metadata.version("unsat-fenicsx")


def test_a_logged_run_has_one_thread_and_loads_little():
    shown = "os.environ['OPENBLAS_NUM_THREADS'], *sys.modules"
    done = in_process(f"atexit.register(lambda: print({shown}))", "run", "layers.toml")
    *log, last = done.stdout.splitlines()
    threads, *modules = last.split()
    assert (done.returncode, done.stderr, threads) == (0, "", "1")
    assert sum(line.startswith("step ") for line in log) == 4
    assert {"rich", "matplotlib", "scipy", "pint", "unsat_fenicsx.lab"} & set(modules) == set()


def test_without_dolfinx_it_says_how_to_get_it():
    done = in_process("sys.modules['mpi4py'] = None", "check", "layers.toml")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "unsat-fenicsx[binary]" in done.stderr


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--set=probes.load.on=tops", "did you mean 'top'"),
        pytest.param("--no-such-option", "No such option", marks=pytest.mark.slow),
    ],
)
def test_two_ranks_print_one_error(option, message):
    done = run_cli(2, "run", "layers.toml", option)
    assert (done.returncode, done.stderr.count(message)) == (2, 1), done.stderr
    assert "Traceback" not in done.stderr
    assert os.listdir() == ["layers.toml"]


def test_a_closed_pipe_does_not_end_a_run():
    command = [sys.executable, "-m", "unsat_fenicsx", "run", "layers.toml", "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait(timeout=300) == 0
    assert read_summary(Path("out"))["status"] == "completed"


def test_an_ascii_terminal_gets_escapes_rather_than_a_crash():
    command = [
        sys.executable,
        "-m",
        "unsat_fenicsx",
        "check",
        "layers.toml",
        "--set",
        "title=sèche",
    ]
    settings = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
    assert "s\\xe8che" in done.stdout
