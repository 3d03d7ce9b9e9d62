"""Cope with how a process was started: by which launcher, and with which DOLFINx."""

import importlib.metadata
import os
import re
import shutil
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import AnalysisError

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
DOLFINX = "0.11"
"""The release that the package is written for and tested with."""
HOW_TO_INSTALL = (
    "On Linux x86-64, run pip install 'unsat-fenicsx[binary]' in a new environment; elsewhere, "
    f"conda install -c conda-forge fenics-dolfinx={DOLFINX}"
)


def load_dolfinx() -> Any:
    """Return the world communicator. The import starts PETSc, which all ranks must do together."""
    world = importlib.import_module("mpi4py.MPI").COMM_WORLD  # DOLFINx needs its library loaded
    check_dolfinx(importlib.import_module("dolfinx").__version__)
    return world


def check_dolfinx(version: str) -> None:
    """Refuse an older release, which would fail far from the cause. A newer one may work."""
    found, wanted = ([*map(int, re.findall(r"\d+", x)[:2])] for x in (version, DOLFINX))
    if found < wanted:
        raise AnalysisError(
            f"analyses need DOLFINx {DOLFINX}, and this is {version}. {HOW_TO_INSTALL}"
        )
    if found > wanted:
        warnings.warn(
            f"unsat-fenicsx is written for DOLFINx {DOLFINX}, and this is {version}; "
            f"if an analysis fails inside DOLFINx or FFCx, install {DOLFINX}",
            stacklevel=2,
        )


def own_mpirun() -> str | None:
    """The launcher that was installed beside this Python, if any."""
    return shutil.which("mpirun", path=Path(sys.executable).parent)


def refuse_open_mpi() -> None:
    """Call it before MPI starts: MPICH's wheel aborts, obscurely, under Open MPI's launcher."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ and any(importlib.metadata.distributions(name="mpich")):
        raise AnalysisError(
            f"Open MPI's mpirun started this, but mpi4py here uses MPICH. Use {own_mpirun()}"
        )


def check_launcher(world: Any) -> None:
    """Refuse to run as one of N lone copies, which would all solve and write the same case."""
    variable, size = _launched_size()
    if size > 1 and world.size == 1:
        remedy = own_mpirun() or "the mpirun of the MPI that `unsat info` shows"
        raise AnalysisError(
            f"{size} processes were started, but each is rank 0 of 1: their launcher belongs to "
            f"another MPI than mpi4py's. Use {remedy}. "
            f"If separate jobs are meant, unset {variable} for each"
        )


def end_on_sigterm() -> None:
    """Let SIGTERM end a command at once, and quietly, while no run is listening.

    A container's first process gets only the signals that it has a handler for.
    """
    is_first = os.getpid() == 1
    signal.signal(signal.SIGTERM, (lambda x, _: os._exit(128 + x)) if is_first else signal.SIG_DFL)


def _launched_size() -> tuple[str, int]:
    """The variable in which a launcher says how many processes it started, and that number."""
    names = [*_SIZE_VARIABLES]
    if "SLURM_PTY_PORT" not in os.environ:  # an interactive shell is one process of its step
        names.append("SLURM_STEP_NUM_TASKS")
    for name in names:
        if (value := os.environ.get(name, "")).isdecimal():
            return name, int(value)
    return "", 1
