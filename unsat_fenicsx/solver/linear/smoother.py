"""Gauss–Seidel on the displacement block, in smoother.c.

Reading the matrix is what takes the time, and its copy here is under half the size of PETSc's.
"""

import ctypes
import functools
from pathlib import Path
from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.parallel import together

_PADDING = 0.2
"""A half would guarantee convergence, but smooths more slowly."""


@functools.cache
def library() -> ctypes.CDLL:
    return internals.matrix_library(Path(__file__), take=7, smooth=9)


class _Part:
    """The blocks on one side of the diagonal: −1 below it, 1 above it, or 0."""

    def __init__(self, matrix: internals.Sparse, field: Field, side: int) -> None:
        count = field.owned // field.width
        self._starts = np.empty(count + 1, dtype=np.intp)
        self.struct = (ctypes.c_void_p * 3)(self._starts.ctypes.data)
        given = matrix.starts, matrix.indices, matrix.entries, count, field.width, side, self.struct
        library().take(*given)
        self._nodes = np.empty(self._starts[-1], dtype=np.int32)
        self.blocks = np.zeros((self._starts[-1] + 1, 3, 3), dtype=np.float32)  # reads overshoot
        self.struct[1:] = [self._nodes.ctypes.data, self.blocks.ctypes.data]
        library().take(*given)


class Smoother:
    """Of a matrix whose rows on each rank begin with those of a vector field. Collective."""

    def __init__(self, matrix: PETSc.Mat, field: Field) -> None:
        self._shared = internals.shared_part(matrix) if field.comm.size > 1 else None
        self._padding = _padding(self._shared, field) if self._shared else np.zeros(field.owned)
        with together(field.comm):
            owned = internals.owned_part(matrix)
            diagonal = _Part(owned, field, 0).blocks
            axes = np.arange(field.width)
            diagonal[:-1, axes, axes] += self._padding.reshape(-1, field.width)
            self._inverses = _inverses(diagonal, field.width)
            self._lower, self._upper = (_Part(owned, field, side) for side in (-1, 1))
        self.field = field
        self._room = np.zeros((2, field.owned // field.width, 4), dtype=np.float32)
        self._change, self._felt = matrix.createVecs()

    def improve(self, solution: Floats, residual: Floats) -> None:
        """One sweep forwards and one back, within each rank. It updates both arrays."""
        owned = self.field.owned
        change = self._change.array
        arrays = [x.ctypes.data for x in (*self._room, residual, change)]
        parts = self._lower.struct, self._upper.struct, self._inverses.ctypes.data
        library().smooth(*parts, self._room.shape[1], self.field.width, *arrays)
        solution[:owned] += change[:owned]
        if self._shared:
            self._shared.mult(self._change, self._felt)
            residual[:owned] += self._padding * change[:owned] - self._felt.array_r[:owned]


def _padding(shared: PETSc.Mat, field: Field) -> Floats:
    """What is added to the diagonal where ranks meet, or both would correct the same error.

    It is a share of the row's coupling to other ranks (the l1 smoother of Baker et al. 2011).
    """
    starts, columns, entries = shared.getValuesCSR()
    firsts = shared.getOwnershipRanges()
    counts = np.array(field.comm.allgather(field.owned))
    owners = np.searchsorted(firsts, columns, "right") - 1
    sizes = abs(entries) * (columns - firsts[owners] < counts[owners])
    return _PADDING * np.diff(np.r_[0.0, np.cumsum(sizes)][starts[: field.owned + 1]])


def _inverses(blocks: Any, width: int) -> Any:
    """By cofactors, so that a singular block spoils the solve and raises no error."""
    rows = blocks.astype(float)
    rows[:, 2, 2] += width == 2
    cofactors = np.cross(np.roll(rows, -1, axis=1), np.roll(rows, -2, axis=1))
    with np.errstate(all="ignore"):
        cofactors /= (rows[:, 0] * cofactors[:, 0]).sum(axis=1)[:, None, None]
        return np.ascontiguousarray(cofactors.transpose(0, 2, 1), np.float32)
