"""Answers that all ranks share. One rank is spared the messages, which small models would feel."""

import numpy as np
from mpi4py import MPI

from unsat_fenicsx.fem.types import Floats


def anywhere(comm: MPI.Comm, flag: bool | np.bool_) -> bool:
    """Whether something holds on any rank."""
    return bool(flag if comm.size == 1 else comm.allreduce(int(flag)))


def largest(comm: MPI.Comm, *arrays: Floats) -> float:
    """The largest magnitude in some arrays, on any rank."""
    own = magnitude(arrays[0]) if len(arrays) == 1 else max(map(magnitude, arrays))
    return own if comm.size == 1 else max(comm.allgather(own))


def magnitude(values: Floats) -> float:
    """The largest magnitude on this rank, or zero."""
    sizes = abs(values)
    return sizes.item(sizes.argmax()) if sizes.size else 0.0  # `max` takes longer to start
