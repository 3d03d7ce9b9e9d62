"""Values that repeat with a period."""

import math

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError

type Array = NDArray[np.float64]

_ROW_LIMIT = 2_000_000


def repeated(times: Array, values: Array, period: float, duration: float) -> tuple[Array, Array]:
    """Copies of one cycle, whose times span less than `period`, from zero until past `duration`."""
    first, last = math.floor(-times[0] / period), math.floor((duration - times[0]) / period) + 1
    if (last - first) * len(times) > _ROW_LIMIT:
        raise InputError(f"repeat gives over {_ROW_LIMIT:,} values; check its unit")
    shifts = period * np.arange(first, last + 1)
    return np.add.outer(shifts, times).ravel(), np.tile(values, len(shifts))
