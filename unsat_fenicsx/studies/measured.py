"""A measured curve, and a computed one read at the same places."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.table import Column, Table, without_gaps
from unsat_fenicsx.lab.estimation import Array

_SLACK = 0.02
"""As a share of the range: how far noise may take a reading back, or beyond a computed curve."""


@dataclass(frozen=True)
class Channel:
    """How one probe, or time, is found in a table."""

    name: str
    unit: str
    role: str
    """`probe` or `against`, with which its options begin."""
    column: str | int | None
    file_unit: str | None

    def find(self, table: Table) -> Column:
        names = [self.name, *(["elapsed time", "t", "date"] if self.name == "time" else [])]
        return table.column(names, self.column, f"{self.role}_column")

    def numbers(self, column: Column) -> Array:
        return column.numbers(
            self.unit,
            head=self.unit == "kPa",
            file_unit=self.file_unit,
            unit_option=f"{self.role}_unit",
        )


@dataclass(frozen=True)
class Curve:
    """Measurements in the order of the test, and in the probes' units."""

    x: Array
    y: Array
    lines: list[int]

    @classmethod
    def read(
        cls,
        table: Table,
        against: Channel,
        probe: Channel,
        lines: str | None,
        start: str | None,
        date_order: str | None,
    ) -> Self:
        columns = {"x": against.find(table), "y": probe.find(table)}
        if columns["x"] is columns["y"]:
            raise InputError(
                f"{table.path}: {columns['x'].label} cannot be both {probe.name} and "
                f"{against.name}; check {option('probe_column')} and {option('against_column')}"
            )
        whole = columns["x"]
        if lines is not None:
            chosen = _chosen_lines(lines, whole.lines, table.path)
            columns = {key: column.on_lines(chosen) for key, column in columns.items()}
        x, y = without_gaps(columns).values()
        if against.name != "time":
            return cls(against.numbers(x), probe.numbers(y), x.lines)
        if start is None and (x.holds_clock_times or x.holds_dates):
            # The test began at the table's first row, whichever lines are fitted.
            x = dataclasses.replace(
                x, cells=[whole.cells[0], *x.cells], lines=[whole.lines[0], *x.lines]
            )
        try:
            times = x.seconds(time_unit=against.file_unit, start=start, date_order=date_order)
        except InputError as error:
            message = str(error).replace(option("time_unit"), option("against_unit"))
            raise InputError(message) from None
        return cls(times[-len(y.lines) :], probe.numbers(y), y.lines)

    def turning_line(self) -> int | None:
        """The first line at which x has clearly turned back."""
        onward = self.x * _direction(self.x)
        behind = np.maximum.accumulate(onward) - onward > _SLACK * np.ptp(onward)
        return self.lines[int(np.argmax(behind))] if behind.any() else None


def _chosen_lines(selection: str, lines: list[int], path: Path) -> list[int]:
    """Those of the lines that "2-18", "5-" or "2-9,12,15-18" names."""
    chosen: set[int] = set()
    for part in selection.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:([-:–])\s*(\d{0,9}))?\s*", part)
        if not found:
            raise InputError(f"{option('lines')}: write '{selection}' like 2-18, 5- or 2-9,12-18")
        first = int(found[1])
        last = int(found[3] or lines[-1]) if found[2] else first
        rows = [line for line in lines if first <= line <= last]
        if not rows:
            raise InputError(
                f"{path}: {option('lines')}: '{part.strip()}' holds no data; "
                f"choose among lines {lines[0]} to {lines[-1]}"
            )
        chosen.update(rows)
    return sorted(chosen)


def _direction(x: Array) -> float:
    return 1.0 if x.max() - x[0] >= x[0] - x.min() else -1.0


def first_passage(x: Array, y: Array, places: Array, name: str, *, waits: bool = False) -> Array:
    """A computed y where x, which is called `name`, first reaches each of the `places`.

    If it `waits`, y has its first value at places before the start, as while a gap closes.
    """
    known = np.isfinite(x + y)
    sign = _direction(x[known]) if known.any() else 1.0
    x, y, wanted = sign * x[known], y[known], sign * places
    if len(x) < 2 or np.ptp(x) == 0:
        raise AnalysisError(f"the computed {name} does not change")
    slack = 1e-9 * np.ptp(x) if name == "time" else _SLACK * np.ptp(x)
    early = waits & (wanted < x[0])
    wanted = np.where(early, x[0], wanted)
    if wanted.min() < x[0] - slack or wanted.max() > x.max() + slack:
        raise AnalysisError(
            f"the computed {name} runs from {sign * x[0]:.5g} to {sign * x.max():.5g}, but the "
            f"measured one from {places.min():.5g} to {places.max():.5g}"
        )
    reached = np.maximum.accumulate(x)
    ends = np.clip(np.searchsorted(reached, wanted), np.argmax(x > x[0]), np.argmax(x))
    share = (wanted - x[ends - 1]) / (x[ends] - x[ends - 1])
    return np.where(early, y[0], y[ends - 1] + share * (y[ends] - y[ends - 1]))
