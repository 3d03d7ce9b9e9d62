import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from mpi4py import MPI

from unsat_fenicsx import AnalysisError
from unsat_fenicsx.cli.info import info
from unsat_fenicsx.launcher import check_launcher, refuse_open_mpi

BANNERS = {"Open MPI": "mpirun (Open MPI) 5.0.7", "MPICH": "HYDRA build details:"}


@pytest.mark.parametrize("family", BANNERS)
def test_info_warns_of_an_mpirun_from_another_mpi(family, tmp_path, monkeypatch, capsys):
    mpirun = tmp_path / "mpirun"
    mpirun.write_text(f"#!/bin/sh\necho '{BANNERS[family]}'\n")
    mpirun.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cache"))
    info()
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("mumps", f"{mpirun} ({family})", str(tmp_path / "cache")))
    foreign = (family == "Open MPI") != (MPI.get_vendor()[0] == "Open MPI")
    assert ("warning" in printed) == (f"belongs to {family}" in printed) == foreign


def test_info_works_without_dolfinx(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dolfinx", None)
    info()
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("numpy", "compiler", "unsat-fenicsx[binary]"))


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_lone_copies_are_refused_and_real_ranks_are_not(variable, monkeypatch):
    monkeypatch.setenv(variable, "4")
    check_launcher(SimpleNamespace(size=4))
    with pytest.raises(AnalysisError, match=f"4 processes .* rank 0 of 1.* {variable}"):
        check_launcher(SimpleNamespace(size=1))


@pytest.mark.skipif(
    not any(importlib.metadata.distributions(name="mpich")), reason="needs its wheel"
)
def test_open_mpis_launcher_is_refused_before_mpich_can_abort(monkeypatch):
    refuse_open_mpi()
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    with pytest.raises(AnalysisError, match=r"uses MPICH\. Use .*mpirun"):
        refuse_open_mpi()


def test_run_refuses_lone_copies_before_it_writes(tmp_path):
    case = Path(__file__).parents[2] / "demos" / "terzaghi.toml"
    done = subprocess.run(
        [sys.executable, "-m", "unsat_fenicsx", "run", case],
        env=os.environ | {"MV2_COMM_WORLD_SIZE": "2"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, [*tmp_path.iterdir()]) == (1, [])
    assert "each is rank 0 of 1" in done.stderr
