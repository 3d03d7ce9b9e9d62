"""The rows of a residual that one rank owns, with their bounds and scales. See rows.c.

A bound replaces its row by a complementarity condition, so that Newton's method also decides
where a surface ponds or seeps.
"""

import ctypes
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from unsat_fenicsx.fem.internals import address, matrix_library
from unsat_fenicsx.fem.types import Floats


@functools.cache
def library() -> ctypes.CDLL:
    """Load it first where the ranks can share an error."""
    return matrix_library(Path(__file__), scale_rows=4)


class Rows:
    """So many rows of each field in turn. Fill its arrays in place, and then call `scaled`."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.size = size = sum(counts)
        self.values, self.lower, self.upper = np.zeros((3, size))
        self.of_forms = np.zeros((2, size))
        self.imbalance, self.outflow = self.of_forms
        """The outflow is the part that leaves through faces, which a lower bound may cancel."""
        self.stiffness = np.ones(size)
        """What turns a distance from a bound into an imbalance."""
        self.weights = np.ones(size)
        """The reciprocal of a typical residual of each row."""

        self.bounded = np.zeros(size, dtype=bool)
        """The rows that `scaled` last found at a bound."""
        self.unbalanced = np.zeros(size)
        """The imbalance that no bound answered for then."""
        self.sums = np.array([(0.0, 0.0, count) for count in counts])
        """For each field: the squares of its scaled rows, its `unbalanced`, and its count."""

        self._ends = np.cumsum(counts, dtype=np.intp)
        inputs = self.values, self.imbalance, self.outflow, self.lower, self.upper
        scales = self.stiffness, self.weights
        arrays = (*inputs, *scales, self.unbalanced, self.bounded, self.sums, self._ends)
        self._struct = np.array([*(x.ctypes.data for x in arrays), len(counts)], np.uintp)
        self._scale_rows = functools.partial(library().scale_rows, self._struct.ctypes.data)

    def scaled(self, storage: Floats | None = None, drag: Floats | None = None) -> Floats:
        """The weighted residual, with the bounds' rows in place of those that they hold.

        A relaxation adds its `storage` to the stiffness, and may add its `drag` to the imbalance.
        """
        scaled = np.empty(self.size)
        self._scale_rows(address(storage), address(drag), address(scaled))
        return scaled
