"""Refuse a mesh that the memory cannot hold, while that is still quick.

The needs are below the least that were measured, so that nothing is refused that could run.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.memory import most_memory

_BYTES_TO_MESH = 350
_BYTES_TO_ANALYSE = 1500
"""For each cell."""
_COARSEN = "lower the refinement or enlarge the cells"


@dataclass(frozen=True, order=True)
class Capacity:
    """The most cells that there is room for."""

    cells: int
    reason: str

    @classmethod
    def for_meshing(cls) -> Self:
        memory = most_memory()
        reason = f"one process with {memory / 1e9:,.1f} GB of memory can mesh"
        return cls(memory // _BYTES_TO_MESH, reason)

    @classmethod
    def for_analysis(cls, comm: Any) -> Self:
        """Collective."""
        from mpi4py import MPI

        node = comm.Split_type(MPI.COMM_TYPE_SHARED)
        memory = comm.allreduce(most_memory(sharers=node.size))
        node.Free()
        reason = f"an analysis in {memory / 1e9:,.1f} GB of memory can have"
        return cls(memory // _BYTES_TO_ANALYSE, reason)

    def check(self, cells: float) -> None:
        """Infinity stands for a mesh that was too large to count."""
        if cells == math.inf:
            raise InputError(f"asks for millions of cells along its edges alone; {_COARSEN}")
        if cells > self.cells:
            raise InputError(
                f"asks for {cells:.2g} cells or more, and {self.reason} at most {self.cells:.2g}; "
                f"{_COARSEN}, or use more memory"
            )
