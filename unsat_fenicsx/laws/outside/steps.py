"""The steps by which a routine's arguments are moved, to difference its tangents.

Each goes on the way that the argument has been going, and so stays on the same side of a kink
between loading and unloading.
"""

from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.kernels import Scalar

_SHARE = 1e-6
_LEAST_STRAIN = 1e-4
"""Smaller increments count as this large, or rounding would swamp their differences."""


def strain_steps(strain: Sequence[Scalar]) -> list[Scalar]:
    """For each component of an increment. Hypoplastic laws curve on the scale of the increment."""
    size = _SHARE * np.maximum(np.sqrt(sum(x * x for x in strain)), _LEAST_STRAIN)
    return [np.where(x < 0, -size, size) for x in strain]


def scalar_step(new: Scalar, old: Scalar) -> Scalar:
    """For a quantity such as suction, which it does not take through zero."""
    size = _SHARE * (0.01 * (1 + abs(new)) + 0.1 * abs(new - old))
    backwards = np.where(abs(new) > size, new < old, new < 0)
    return np.where(backwards, -size, size)
