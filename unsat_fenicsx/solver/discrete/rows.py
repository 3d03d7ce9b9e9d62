"""The rows of a residual that one rank owns, with their bounds and scales. See rows.c.

A bound replaces its row by a complementarity condition, so that Newton's method also decides
where a surface ponds or seeps.
"""

import ctypes
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.types import Floats


@functools.cache
def library() -> ctypes.CDLL:
    """Load it first where the ranks can share an error."""
    return internals.matrix_library(Path(__file__), scale_rows=4)


class Rows:
    """So many of each field in turn. Its arrays change in place: copy what must last."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.size, self._scale_rows = sum(counts), library().scale_rows
        self._values, self.lower, self.upper = np.zeros((3, self.size))
        self._sums_of_forms = np.zeros((2, self.size))
        self.imbalance, self._outflow = self._sums_of_forms
        self._stiffness = np.ones(self.size)
        """What turns a distance from a bound into an imbalance."""
        self.weights = np.ones(self.size)
        """The reciprocal of a typical residual of each row."""
        self.bounded = np.zeros(self.size, dtype=bool)
        self.unbalanced = np.zeros(self.size)
        """The imbalance that no bound answers for."""
        self.sums = np.array([(0.0, 0.0, count) for count in counts])
        """For each field: the squares of its scaled rows, its `unbalanced`, and its count."""
        self._ends = np.cumsum(counts, dtype=np.intp)
        inputs = self._values, self.imbalance, self._outflow, self.lower, self.upper
        scales = self._stiffness, self.weights
        arrays = (*inputs, *scales, self.unbalanced, self.bounded, self.sums, self._ends)
        self._struct = np.array([*(x.ctypes.data for x in arrays), len(counts)], np.uintp)
        self._address = self._struct.ctypes.data

    def _scale(self, storage: Floats | None, drag: Floats | None) -> Floats:
        scaled = np.empty(self.size)
        self._scale_rows(self._address, *map(internals.address, (storage, drag, scaled)))
        return scaled
