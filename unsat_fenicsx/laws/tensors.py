"""Symmetric 3 × 3 tensors and their invariants. Compression is positive."""

from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.kernels.symbols import SymbolArray, is_constant

IDENTITY = np.eye(3)
COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2), "xz": (0, 2)}
"""The order in which components are stored. Two-dimensional analyses keep the first four."""


def from_components(components: Sequence[Scalar]) -> Tensor:
    """A tensor from its leading components; the rest are zero."""
    tensor = np.full((3, 3), 0.0, dtype=object)
    for (i, j), value in zip(COMPONENTS.values(), components, strict=False):
        tensor[i, j] = tensor[j, i] = value
    return tensor.view(SymbolArray)


def to_components(tensor: Tensor, count: int = 6) -> list[Scalar]:
    return [tensor[index] for index in COMPONENTS.values()][:count]


def components_in_use(*tensors: Tensor) -> int:
    """3, 4 or 6: how many leading components hold all that can differ from zero."""
    rows = [to_components(tensor) for tensor in tensors]
    return next(n for n in (3, 4, 6) if all(is_constant(x, 0) for row in rows for x in row[n:]))


def trace(tensor: Tensor) -> Scalar:
    return tensor[0, 0] + tensor[1, 1] + tensor[2, 2]


def mean(stress: Tensor) -> Scalar:
    """p = tr σ / 3."""
    return trace(stress) * (1 / 3)


def deviator(tensor: Tensor) -> Tensor:
    """The tensor less its mean."""
    return tensor - mean(tensor) * IDENTITY


def deviator_stress(stress: Tensor) -> Scalar:
    """q = √(3/2 s:s), with s the deviator."""
    shear = deviator(stress)
    return np.sqrt(1.5 * (shear * shear).sum())


def lode_sine(shear: Tensor, q: Scalar) -> Scalar:
    """27 J3 / (2 q³) of a deviator: 1 in triaxial compression, −1 in extension."""
    return 4.5 * trace(shear @ shear @ shear) / q**3
