"""Functions of the principal values of a tensor, with tangents that survive repeated values."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.kernels import Scalar, Tensor, array, frozen, loop
from unsat_fenicsx.kernels.symbols import UntraceableError, is_constant, stands_for
from unsat_fenicsx.laws.tensors import IDENTITY, from_components, to_components

_PAIRS = ((0, 1), (1, 2), (0, 2))
_SORTING_NETWORK = ((0, 1), (1, 2), (0, 1))
_UNEVEN = np.diag([1.0, -0.27, -0.73])


def _jacobi_rotation(tensor: Tensor, i: int, j: int) -> Tensor:
    """The smaller of the rotations in the plane of two axes that remove the shear between them."""
    gap, shear = tensor[j, j] - tensor[i, i], 2 * tensor[i, j]
    reach = np.maximum(abs(gap) + np.hypot(gap, shear), 1e-150)
    tangent = np.where(gap < 0, -shear, shear) / reach
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    rotation = IDENTITY.astype(object)
    rotation[i, i] = rotation[j, j] = cosine
    rotation[i, j], rotation[j, i] = tangent * cosine, -(tangent * cosine)
    return rotation


def _rotated(tensor: Tensor, axes: Tensor) -> Tensor:
    """Mirrored, so that the compiled code computes each shear component once."""
    return from_components(to_components(axes.T @ tensor @ axes))


def _axes(tensor: Tensor) -> Tensor:
    """The principal directions as columns, held constant. In a plane one rotation is exact."""
    if is_constant(tensor[1, 2], 0) and is_constant(tensor[0, 2], 0):
        return np.frompyfunc(frozen, 1, 1)(_jacobi_rotation(tensor, 0, 1))

    def sweep(*carried: Scalar) -> tuple[list[Scalar], Scalar]:
        axes, rest = np.array(carried[:9]).reshape(3, 3), from_components(carried[9:])
        for i, j in _PAIRS:
            rotation = _jacobi_rotation(rest, i, j)
            axes, rest = axes @ rotation, _rotated(rest, rotation)
            rest[i, j] = rest[j, i] = 0.0
        shear = sum(abs(rest[pair]) for pair in _PAIRS)
        return [*axes.flat, *to_components(rest)], shear <= 1e-15 * abs(rest.diagonal()).sum()

    values, _ = loop([*IDENTITY.flat, *to_components(tensor)], sweep, limit=10)
    return np.array(values[:9]).reshape(3, 3)


def _exchange(values: list[Scalar], pair: tuple[int, int], swap: Scalar) -> None:
    i, j = pair
    values[i], values[j] = (
        np.where(swap, values[j], values[i]),
        np.where(swap, values[i], values[j]),
    )


class Principal:
    """A symmetric tensor in its principal axes. `values` run from major to minor."""

    def __init__(self, tensor: Tensor) -> None:
        self._axes = _axes(tensor)
        self._aligned = _rotated(tensor, self._axes)
        self.values: list[Scalar] = list(self._aligned.diagonal())
        self._swaps = []
        for i, j in _SORTING_NETWORK:
            self._swaps.append(self.values[i] < self.values[j])
            _exchange(self.values, (i, j), self._swaps[-1])

    def _unsorted(self, ordered: Sequence[Scalar]) -> list[Scalar]:
        values = list(ordered)
        for pair, swap in reversed(list(zip(_SORTING_NETWORK, self._swaps, strict=True))):
            _exchange(values, pair, swap)
        return values

    def curved_values(self, least_gap: Scalar) -> list[Scalar]:
        """`values` with second derivatives too, which the tangent of a flow rule needs.

        Shear between two axes parts their values by shear² / (xi − xj).
        """
        straight = self._aligned.diagonal()
        values = list(straight)
        for i, j in _PAIRS:
            gap = straight[i] - straight[j]
            shift = self._aligned[i, j] ** 2 * frozen(gap / (gap * gap + least_gap * least_gap))
            values[i] = values[i] + shift
            values[j] = values[j] - shift
        for pair, swap in zip(_SORTING_NETWORK, self._swaps, strict=True):
            _exchange(values, pair, swap)
        return values

    def apply(self, function: Callable[..., Sequence[Scalar]]) -> Tensor:
        """The coaxial tensor whose principal values are `function(major, middle, minor)`.

        The axes are held fixed, so their turning shows as shear: zero in value but not in slope,
        and scaled by (yi − yj) / (xi − xj). Parting the values a little gives that its limit.
        """
        major, middle, minor = self.values
        gap = frozen(1e-10 * (abs(major) + abs(minor)) + 1e-12)
        parted = (major + gap, middle, minor - gap)
        x, y = self._unsorted(parted), self._unsorted(function(*parted))
        shears = [frozen((y[i] - y[j]) / (x[i] - x[j])) * self._aligned[i, j] for i, j in _PAIRS]
        return _rotated(from_components([*y, *shears]), self._axes.T)


def map_principal(function: Callable[..., Sequence[Scalar]], tensor: Tensor) -> Tensor:
    """The tensor with the same axes, and the principal values `function(major, middle, minor)`."""
    return Principal(array(tensor)).apply(function)


@stands_for(np.linalg.eigvalsh)
def _eigenvalues(a: Any, UPLO: str = "L") -> Any:
    if np.shape(a) != (3, 3):
        raise UntraceableError(
            f"in a law, np.linalg.eigvalsh takes one 3 × 3 tensor, not the shape {np.shape(a)}"
        )
    tensor = from_components(to_components(a.T if UPLO == "L" else a))
    # Parting equal values gives a symmetric function of them its limiting curvature. Doing so in
    # fixed axes keeps that function smooth, as Newton's method needs.
    nudge = frozen(1e-10 * np.linalg.norm(tensor) + 1e-30)
    return array(Principal(tensor + nudge * _UNEVEN).curved_values(1e-5 * nudge)[::-1])
