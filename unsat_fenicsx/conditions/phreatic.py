"""A water table that is level, or follows a polyline."""

import itertools
import math
from typing import Annotated, Any

import numpy as np
import pydantic

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.spec import in_units

type Polyline = tuple[tuple[float, float], ...]
"""Points (x, height). The table is level beyond its ends, and in 3-D the same at every y."""


def is_polyline(level: Any) -> bool:
    """Whether a level is given as a list."""
    return isinstance(level, list | tuple | np.ndarray) and getattr(level, "ndim", 1) > 0


def checked_polyline(given: Any) -> Polyline:
    """Points in metres, from left to right."""
    points = in_units(given.tolist() if isinstance(given, np.ndarray) else given, "m")
    if len(points) < 2 or not all(map(_is_point, points)):
        raise InputError("a sloping water table needs two or more points, like [[0, 8], [20, 3]]")
    points = points[::-1] if points[0][0] > points[-1][0] else points
    for (left, _), (right, _) in itertools.pairwise(points):
        if right <= left:
            raise InputError(
                f"the water table has two heights near x = {right:.10g}; "
                "list its points in order, each at another x"
            )
    return tuple((float(x), float(height)) for x, height in points)


def _is_point(point: Any) -> bool:
    numbers = point if isinstance(point, list) else []
    return len(numbers) == 2 and all(
        isinstance(x, int | float | np.number) and math.isfinite(x) for x in numbers
    )


type WaterLevel = Annotated[
    float | Polyline,
    pydantic.BeforeValidator(lambda x: checked_polyline(x) if is_polyline(x) else x),
]


def as_function(level: Any) -> Any:
    """A polyline as a function of position, and of any time. Other levels pass."""
    if not is_polyline(level):
        return level
    places, heights = np.transpose(level)

    def water_table(x: Floats, time: float = 0.0) -> Floats:
        return np.interp(x[0], places, heights)

    return water_table


def lowest(level: Any) -> float | None:
    """The least height of a water table, unless a function gives it."""
    if isinstance(level, tuple):
        return min(height for _, height in level)
    return level if isinstance(level, float) else None
