"""Notice when processes were started by the launcher of another MPI than the one they use."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import AnalysisError

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")


def launched_size() -> tuple[str, int]:
    """The variable in which a launcher says how many processes it started, and that number."""
    names = [*_SIZE_VARIABLES]
    if "SLURM_PTY_PORT" not in os.environ:  # an interactive shell is one process of its step
        names.append("SLURM_STEP_NUM_TASKS")
    for name in names:
        if (value := os.environ.get(name, "")).isdecimal():
            return name, int(value)
    return "", 1


def check_launcher(world: Any) -> None:
    """Refuse to run as one of N lone copies, which would all solve and write the same case."""
    variable, size = launched_size()
    if size > 1 and world.size == 1:
        own = shutil.which("mpirun", path=Path(sys.executable).parent)
        raise AnalysisError(
            f"{size} processes were started, but each is rank 0 of 1: their launcher belongs to "
            f"another MPI than mpi4py's. Use {own or 'the mpirun that `unsat info` asks for'}. "
            f"If separate jobs are meant, unset {variable} for each"
        )
