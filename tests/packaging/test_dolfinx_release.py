"""An older DOLFINx is refused, and a newer one is warned of."""

import subprocess
import sys
import warnings

import pytest
from small_cases import DEMOS

from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.launcher import check_dolfinx

OLDER = "from mpi4py import MPI; import dolfinx; dolfinx.__version__ = '0.10.0'\n"
REFUSAL = "analyses need DOLFINx 0.11, and this is 0.10.0"


@pytest.mark.parametrize("version", ["0.10.0.post5", "0.9.0", "0.2.0"])
def test_an_older_release_is_refused(version):
    with pytest.raises(AnalysisError, match=f"need DOLFINx 0.11, and this is {version}"):
        check_dolfinx(version)


@pytest.mark.parametrize("version", ["0.12.0.dev0", "0.110.1", "1.0"])
def test_a_newer_release_is_warned_of(version):
    with pytest.warns(UserWarning, match=f"written for DOLFINx 0.11, and this is {version}"):
        check_dolfinx(version)


def test_the_tested_release_passes_in_silence():
    with warnings.catch_warnings(action="error"):
        check_dolfinx("0.11.7.post1")


def run_with_older(code, *arguments):
    command = [sys.executable, "-c", OLDER + code, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_command_refuses_in_one_line():
    code = "from unsat_fenicsx import cli; cli.main()"
    done = run_with_older(code, "check", DEMOS / "terzaghi.toml")
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: {REFUSAL}")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("use", ["Case", "Mesh(geometry='block').load()"])
def test_a_script_is_refused_when_it_first_needs_dolfinx(use):
    done = run_with_older(f"import unsat_fenicsx; unsat_fenicsx.{use}")
    assert REFUSAL in done.stderr.splitlines()[-1]
