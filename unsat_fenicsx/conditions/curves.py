"""Boundary values that change with time."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pydantic

from unsat_fenicsx.control import Control, Controlled
from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.series.repeating import repeated
from unsat_fenicsx.series.source import Interpolation, Source
from unsat_fenicsx.spec import Spec, in_units, number, option

if TYPE_CHECKING:
    from unsat_fenicsx.series.record import Excerpt

type Value = Any
"""A number, a `Ramp`, `Table`, `Series` or `Control`, or a function of position and time."""


def _not_boolean(value: Any) -> Any:
    return in_units(value, "-") if isinstance(value, bool) else value


_Amount = Annotated[float | str, pydantic.BeforeValidator(_not_boolean)]
"""Its unit is known only to the condition that takes the curve."""


class Ramp(Spec):
    """A linear change from `start` to `end`."""

    start: _Amount = option("The first value")
    end: _Amount = option("The last value")
    duration: float | None = number(
        "s", "Time to reach `end`; the whole stage if omitted", None, gt=0
    )


class Table(Spec):
    """Values at given times. The first and the last hold before and after."""

    times: tuple[float, ...] = number("s", "Increasing times", min_length=1)
    values: tuple[_Amount, ...] = option("One value for each time")
    interpolation: Interpolation = option("`step` holds each value until the next time", "linear")
    repeat: float | None = number("s", "The period with which the values repeat", None, gt=0)

    def _check(self) -> None:
        if len(self.times) != len(self.values):
            raise InputError(f"has {len(self.times)} times but {len(self.values)} values")
        if np.any(np.diff(self.times) <= 0):
            raise InputError('times must increase; for jumps use interpolation = "step"')
        if self.repeat and self.times[-1] - self.times[0] > self.repeat * (1 + 1e-9):
            raise InputError(
                f"times span more than the {readable_time(self.repeat)} after which they repeat; "
                "give one period, or lengthen repeat"
            )

    def _check_closure(self) -> None:
        """Once the values share a unit."""
        closes = self.repeat and self.times[-1] - self.times[0] >= self.repeat * (1 - 1e-9)
        first, last = float(self.values[0]), float(self.values[-1])
        if closes and self.interpolation == "linear" and not math.isclose(first, last):
            raise InputError(
                "the last time begins the next period, so its value must be the first; "
                "make them equal, or remove the last"
            )


class Series(Source):
    """Values in a table file, against times or dates."""

    _subject: str | None = pydantic.PrivateAttr(None)
    _record: Any = pydantic.PrivateAttr(None)


def as_amount(value: Any, subject: str) -> Any:
    """Tell a series what it holds: rain, evaporation, transpiration or relative humidity."""
    if isinstance(value, Mapping) and _curve_class(value) is Series:
        value = Series.model_validate(value)
    if isinstance(value, Series):
        value = value.model_copy()
        value._subject = subject
    return value


def checked_value(value: Any, unit: str, head: bool) -> Value:
    """Validate a boundary value and convert it to `unit`."""
    if isinstance(value, Mapping):
        value = _curve_class(value).model_validate(value)
    if isinstance(value, Ramp):
        start, end = in_units([value.start, value.end], unit, head=head)
        return value.replace(start=start, end=end)
    if isinstance(value, Table):
        value = value.replace(values=in_units(value.values, unit, head=head))
        value._check_closure()
        return value
    if isinstance(value, Series):
        return _read(value, unit, head)
    if isinstance(value, Control | Controlled):
        controlled = Controlled(getattr(value, "control", value), unit, head)
        controlled.number()
        return controlled
    if hasattr(value, "ufl_shape"):  # calling it would never end
        raise InputError(
            "takes no DOLFINx function or UFL expression; give a Python function of position and "
            "time, or use the function in a Condition of your own"
        )
    if callable(value):
        return value
    value = in_units(value, unit, head=head)
    if not isinstance(value, int | float | np.number) or not np.isfinite(value):
        raise InputError(
            "must be a finite number, a ramp {start, end}, a table {times, values} "
            f"or a series {{file}}, not {value!r:.60}"
        )
    return float(value)


def _curve_class(table: Mapping[str, Any]) -> type[Spec]:
    kinds: tuple[type[Spec], ...] = (Ramp, Table, Series)
    best = max(kinds, key=lambda kind: len(kind.model_fields.keys() & table.keys()))
    if table and not best.model_fields.keys() & table.keys():
        raise InputError(
            unknown("key", next(iter(table)), ["start", "end", "times", "values", "file"])
        )
    return best


def _read(series: Series, unit: str, head: bool) -> Series:
    from unsat_fenicsx.series.reading import read_record

    source = Source.model_construct(**dict(series))
    record = read_record(source, unit, head=head, subject=series._subject)
    read: Any = series.model_copy(update={"interpolation": record.source.interpolation})
    read._subject, read._record = None, record
    return read


def numbers_in(value: Value) -> Floats:
    """The numbers that a checked value passes through; none for a function."""
    if isinstance(value, Series):
        return value._record.values[~np.isnan(value._record.values)]
    if isinstance(value, Table):
        return np.asarray(value.values, dtype=float)
    return np.zeros(0) if callable(value) else Schedule(value, 1.0).values


def check_amount(numbers: Floats | float, key: str) -> None:
    """Refuse a negative rain, or the like."""
    if (least := np.min(numbers, initial=0.0)) < 0:
        raise InputError(f"{key} is an amount and cannot be {least:g}; make it positive")


class Schedule:
    """A boundary value over a known span of time."""

    def __init__(self, value: Value, duration: float) -> None:
        self.value = value
        self.function = value if callable(value) else None
        given = Controlled(value) if isinstance(value, Control) else value
        self.controlled = given if isinstance(given, Controlled) else None
        self.stepwise = getattr(value, "interpolation", None) == "step" or bool(self.controlled)
        self.excerpt: Excerpt | None = None
        """The part of a file's record that the span reaches."""
        rows: tuple[Any, Any]
        if isinstance(value, Ramp):
            rows = [0.0, value.duration or duration], [value.start, value.end]
        elif isinstance(value, Table):
            rows = _table_rows(value, duration)
        elif isinstance(value, Series):
            self.excerpt = excerpt = value._record.during(duration)
            rows = excerpt.times, excerpt.values
        elif self.controlled:
            rows = [0.0], [self.controlled.number()]
        else:
            rows = [0.0], [0.0 if self.function else value]
        self.times, self.values = (np.asarray(row, dtype=float) for row in rows)
        self.is_constant = not (self.function or self.controlled) and len(self.values) == 1

    def jump(self, time: float, value: float) -> None:
        """Give a control's table a new last row. It makes new arrays, so old ones may be kept."""
        kept = self.times.searchsorted(time)
        self.times = np.append(self.times[:kept], time)
        self.values = np.append(self.values[:kept], value)

    def breaks(self) -> Floats:
        """The times at which the value is known to jump, or its slope to change."""
        if self.controlled:
            return np.zeros(0)
        rates = self.values if self.stepwise else np.diff(self.values) / np.diff(self.times)
        padded = np.r_[rates[0], rates] if self.stepwise else np.r_[0.0, rates, 0.0]
        return self.times[~np.isclose(padded[1:], padded[:-1], rtol=1e-9, atol=0)]

    def over(self, start: float, end: float, positions: Floats | None = None) -> Any:
        """The value for a step: that at its end, or for stepwise values their mean."""
        if self.function is not None:
            assert positions is not None
            return evaluate(self.function, positions, end)
        if self.is_constant:
            return self.values[0]
        if not self.stepwise:
            return np.interp(end, self.times, self.values)
        first = max(int(self.times.searchsorted(start, "right")) - 1, 0)
        last = max(int(self.times.searchsorted(end)) - 1, first)
        if first == last:
            return self.values[first]
        edges = np.r_[start, self.times[first + 1 : last + 1], end]
        return np.diff(edges) @ self.values[first : last + 1] / (end - start)


def _table_rows(table: Table, duration: float) -> tuple[Floats, Floats]:
    times, values = np.array(table.times), np.array(table.values, dtype=float)
    if not table.repeat:
        return times, values
    own = times < times[0] + table.repeat * (1 - 1e-9)  # a closing row is the next cycle's first
    return repeated(times[own], values[own], table.repeat, duration)


def evaluate(function: Any, positions: Floats, *time: float) -> Floats:
    """Call a user's function on x, where x[0] holds the first coordinate of all points."""
    if not len(positions):
        return np.zeros(0)
    values = function(positions.T, *time)
    if isinstance(values, list | tuple):  # components, any of which may be a constant
        values = [np.broadcast_to(x, len(positions)) for x in values]
    values = np.asarray(values, dtype=float)
    if not np.isfinite(values).all():
        name = getattr(function, "__name__", "given")
        raise InputError(f"the function '{name}' returned a value that is not finite")
    return np.broadcast_to(values, (*values.shape[:-1], len(positions))).T
