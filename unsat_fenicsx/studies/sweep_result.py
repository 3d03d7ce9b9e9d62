"""What a sweep gives back."""

import functools
import math
from typing import Any

import numpy as np

from unsat_fenicsx.studies.grid import Point, Sweep, as_text
from unsat_fenicsx.studies.records import Record
from unsat_fenicsx.studies.settings import Quantity, header, is_number

DIFFERENCE = " difference"


class SweepResult:
    """The runs of a sweep, in the order of its grid. Every rank holds them."""

    def __init__(
        self, grid: Sweep, numbers: list[list[Quantity | None]], records: dict[Point, Record]
    ) -> None:
        self.grid, self._records = grid, records
        self.units: dict[str, str] = {"time": "s"}
        """Of each column that has one."""
        for record in records.values():
            self.units |= record.units
        self._probes = [name for name in self.units if name != "time"]
        self._compared = self._probes if grid.reference_of(grid.points[0]) else []
        self.units |= {name + DIFFERENCE: "%" for name in self._compared}
        self._axes: dict[str, list[Any]] = {}
        for axis, found in zip(grid.vary, numbers, strict=True):
            values: list[Any] = [x.value for x in found if x]
            if len(values) < len(found):
                plain = all(map(is_number, axis.values))
                values = list(axis.values if plain else map(as_text, axis.values))
            elif found[0] and found[0].unit != "-":
                self.units[axis.label] = found[0].unit
            self._axes[axis.label] = values

    @functools.cached_property
    def table(self) -> dict[str, Any]:
        """Arrays with a value a run: each axis, `status`, the `time` reached, each probe's last
        value and any differences from the reference, which are NaN after a failure, and `message`.
        """
        points, records = list(self._records), self._records.values()
        columns = self._axis_columns(points)
        columns["status"] = [x.status for x in records]
        columns["time"] = [x.history.get("time", [math.nan])[-1] for x in records]
        for name in self._probes:
            columns[name] = [
                x.history[name][-1] if x.completed and name in x.history else math.nan
                for x in records
            ]
        for name in self._compared:
            columns[name + DIFFERENCE] = [self._difference(point, name) for point in points]
        columns["message"] = ["; ".join(filter(None, [x.message, *x.warnings])) for x in records]
        return {name: np.array(values) for name, values in columns.items()}

    @functools.cached_property
    def curves(self) -> dict[str, Any]:
        """Arrays with a value for each step of each run: each axis, `time` and each probe."""
        counts = {point: len(x.history.get("time", ())) for point, x in self._records.items()}
        columns = self._axis_columns([point for point, n in counts.items() for _ in range(n)])
        for name in ("time", *self._probes):
            columns[name] = [
                value
                for point, record in self._records.items()
                for value in record.history.get(name, [math.nan] * counts[point])
            ]
        return {name: np.array(values) for name, values in columns.items()}

    @property
    def failures(self) -> list[str]:
        """For each run that did not complete, its values and the cause."""
        return [
            f"{self.grid.describe(point)}: {record.message}"
            for point, record in self._records.items()
            if not record.completed
        ]

    def header(self, name: str) -> str:
        """A column's name with its unit."""
        return header(name, self.units.get(name))

    def figure(self) -> Any:
        """A Matplotlib figure of the sweep's plots."""
        from unsat_fenicsx.studies.sweep_plots import draw

        return draw(self.grid, self.table, list(self._records.values()), self.units, self._probes)

    def _axis_columns(self, points: list[Point]) -> dict[str, list[Any]]:
        return {
            name: [values[point[place]] for point in points]
            for place, (name, values) in enumerate(self._axes.items())
        }

    def _difference(self, point: Point, name: str) -> float:
        """The greatest departure from the reference's curve, with its sign, in per cent of the
        reference's greatest magnitude. The curves are matched at equal shares of their durations.
        """
        pair = [self._records[x] for x in (point, self.grid.reference_of(point) or point)]
        if not all(x.completed and name in x.history for x in pair):
            return math.nan
        shares = [np.array(x.history["time"]) / x.history["time"][-1] for x in pair]
        fewer = min(shares, key=len)  # between long steps, a chord would pass for a difference
        own, reference = (
            np.interp(fewer, share, x.history[name]) for share, x in zip(shares, pair, strict=True)
        )
        known = np.isfinite(own - reference)
        if not np.any(reference[known]):
            return math.nan
        gap = (own - reference)[known]
        return float(100 * gap[np.argmax(abs(gap))] / abs(reference[known]).max())
