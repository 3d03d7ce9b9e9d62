"""Give back what finished runs hold, so that one process can make any number of them.

Each mesh holds some MPI communicators, of which MPICH has 2,048. Python sees no need to collect
such small objects, and PETSc frees a parallel object only when all ranks ask it to.
"""

import contextlib
import gc
import itertools
from collections.abc import Iterator
from typing import Any

from petsc4py import PETSc

_RUNS_BETWEEN_COLLECTIONS = 10
"""A collection takes as long as a small run."""
_runs = itertools.count(1)


@contextlib.contextmanager
def tidying_up(comm: Any) -> Iterator[None]:
    """Around a run on `comm`, which all its ranks must leave together, however it ends."""
    try:
        yield
    finally:
        if next(_runs) % _RUNS_BETWEEN_COLLECTIONS == 0:
            gc.collect()
        PETSc.garbage_cleanup(comm)
