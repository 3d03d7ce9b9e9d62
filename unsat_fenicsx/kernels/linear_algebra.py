"""What runs in place of `np.linalg`'s functions, and of `np.sort`, on arrays of symbols."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.kernels.symbols import Scalar, UntraceableError, array, stands_for


def invert(matrix: Sequence[Sequence[Scalar]]) -> list[list[Scalar]]:
    """The inverse, as rows."""
    size = len(matrix)
    if size == 2:
        (a, b), (c, d) = matrix
        scale = 1 / (a * d - b * c)
        return [[d * scale, -b * scale], [-c * scale, a * scale]]
    rows = np.hstack([np.array(matrix, dtype=object), np.eye(size)])
    for k in range(size):  # Gauss–Jordan with partial pivoting
        for i in range(k + 1, size):
            swap = abs(rows[i, k]) > abs(rows[k, k])
            rows[k], rows[i] = np.where(swap, rows[i], rows[k]), np.where(swap, rows[k], rows[i])
        rows[k] = rows[k] * (1 / rows[k, k])
        for i in set(range(size)) - {k}:
            rows[i] = rows[i] - rows[i, k] * rows[k]
    return rows[:, size:].tolist()


def _square(given: Any, function: str) -> Any:
    matrix = array(given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise UntraceableError(
            f"in a law, np.linalg.{function} takes one square matrix, not the shape {matrix.shape}"
        )
    return matrix


def _cofactor(matrix: Any, row: int, column: int) -> Scalar:
    if len(matrix) == 1:
        return 1.0
    minor = _det(np.delete(np.delete(matrix, row, axis=0), column, axis=1))
    return -minor if (row + column) % 2 else minor


@stands_for(np.linalg.det)
def _det(a: Any) -> Scalar:
    """By cofactors, so that the derivative holds for a singular matrix too."""
    matrix = _square(a, "det")
    return sum(entry * _cofactor(matrix, 0, j) for j, entry in enumerate(matrix[0]))


@stands_for(np.linalg.inv)
def _inv(a: Any) -> Any:
    matrix = _square(a, "inv")
    if len(matrix) != 3:
        return array(invert(matrix.tolist()))
    adjugate = array([[_cofactor(matrix, j, i) for j in range(3)] for i in range(3)])
    return adjugate * np.divide(1.0, _det(matrix))


@stands_for(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    return _inv(a) @ array(b)


@stands_for(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    entries = array(x)
    of_vectors = entries.ndim == 1 or isinstance(axis, int)
    if ord in (None, "fro") or (ord == 2 and of_vectors):
        return np.sqrt((entries * entries).sum(axis=axis, keepdims=keepdims))
    raise UntraceableError(
        "in a law, np.linalg.norm is the root of the sum of squares: omit ord, "
        "or use np.abs with np.sum, np.max or np.linalg.eigvalsh"
    )


@stands_for(np.sort)
def _sort(a: Any, axis: int = -1) -> Any:
    values = array(a)
    rows = np.moveaxis(values, axis, 0)
    for end in reversed(range(len(rows))):
        for i in range(end):
            # At a tie each keeps its own value, and so its own derivative.
            low, high = rows[i], rows[i + 1]
            rows[i], rows[i + 1] = np.minimum(low, high), np.maximum(high, low)
    return values
