"""Relations given as lists of points, joined by curves that add no wiggle of their own."""

import itertools
from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import OwnResidual, Point
from unsat_fenicsx.spec import number


def interpolate(x: Scalar, knots: Sequence[Scalar], values: Sequence[Scalar]) -> Scalar:
    """A piecewise cubic through increasing `knots`, and constant beyond them.

    Its slope is continuous, and it is monotone between any two points: the slope at a knot is a
    harmonic mean of the chords on each side, or zero if they differ in sign.
    """
    widths = [right - left for left, right in itertools.pairwise(knots)]
    chords = [(values[i + 1] - values[i]) / width for i, width in enumerate(widths)]
    slopes = [chords[0]]
    for (h0, d0), (h1, d1) in itertools.pairwise(zip(widths, chords, strict=True)):
        weighted = np.where(d0 * d1 > 0, (2 * h1 + h0) * d1 + (h1 + 2 * h0) * d0, np.inf)
        slopes.append(3 * (h0 + h1) * d0 * d1 / weighted)
    slopes.append(chords[-1])
    cubics = [
        (start, value, left, (3 * chord - 2 * left - right) / h, (left + right - 2 * chord) / h**2)
        for start, value, left, right, chord, h in zip(
            knots, values, slopes, slopes[1:], chords, widths, strict=False
        )
    ]
    chosen: Sequence[Scalar] = cubics[0]
    for cubic in cubics[1:]:
        chosen = [np.where(x < cubic[0], a, b) for a, b in zip(chosen, cubic, strict=True)]
    start, value, linear, square, cube = chosen
    step = np.clip(x, knots[0], knots[-1]) - start
    return value + step * (linear + step * (square + step * cube))


def on_log_scale(suction: Scalar, suctions: Sequence[Scalar]) -> tuple[Scalar, list[Scalar]]:
    """ln(1 + s/s1) of a suction and of a table's, with s1 the table's first positive one."""
    scale = np.where(suctions[0] > 0, suctions[0], suctions[1])
    return np.log1p(suction / scale), [np.log1p(knot / scale) for knot in suctions]


def check_suctions(suctions: Sequence[float], **columns: Sequence[float]) -> None:
    """Suctions must increase from zero or more, and each column must match them in length."""
    _check_lengths("suctions", suctions, columns)
    if suctions[0] < 0 or min(np.diff(suctions)) <= 0:
        raise InputError("suctions must be zero or more, in increasing order, with no repeats")


def check_fractions(name: str, values: Sequence[float]) -> None:
    if min(values) < 0 or max(values) > 1:
        raise InputError(f"{name} must lie between 0 and 1: give fractions, not percentages")


def _check_lengths(name: str, knots: Sequence[float], columns: dict[str, Sequence[float]]) -> None:
    if len(knots) < 2:
        raise InputError(f"{name} needs at least two entries")
    for key, column in columns.items():
        if len(column) != len(knots):
            raise InputError(
                f"{key} has {len(column)} entries but {name} has {len(knots)}: give one for each"
            )


class WetnessTable(OwnResidual):
    """A fraction tabulated against suction, saturation or effective saturation."""

    suctions: tuple[float, ...] | None = number("kPa", "Increasing suctions", None, head=True)
    saturations: tuple[float, ...] | None = number("-", "Or Sr, in either order", None)
    effective_saturations: tuple[float, ...] | None = number("-", "Or Se, in either order", None)
    values: tuple[float, ...] = number("-", "The tabulated fraction at each of them")

    def _check_table(self, *, falls_on_drying: bool) -> None:
        names = ("suctions", "saturations", "effective_saturations")
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError("give exactly one of suctions, saturations and effective_saturations")
        (name,) = given
        knots, drying = getattr(self, name), 1.0
        if name == "suctions":
            check_suctions(knots, values=self.values)
        else:
            _check_lengths(name, knots, {"values": self.values})
            check_fractions(name, knots)
            drying = np.sign(knots[0] - knots[-1])
            if max(drying * np.diff(knots)) >= 0:
                raise InputError(f"{name} must be in order, with no repeats")
        check_fractions("values", self.values)
        if max(np.diff(self.values) * drying * (1 if falls_on_drying else -1)) > 0:
            wrong = "rise" if falls_on_drying else "fall"
            raise InputError(f"values must not {wrong} as the soil dries: check their order")

    def _look_up(self, point: Point, values: Sequence[Scalar]) -> Scalar:
        if self.suctions is not None:
            return interpolate(*on_log_scale(point.suction, self.suctions), values)
        knots = self.saturations or self.effective_saturations or ()
        x = point.saturation if self.saturations else self._effective(point)
        order = np.sign(knots[-1] - knots[0])
        return interpolate(order * x, [order * knot for knot in knots], values)
