"""The figure of a sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.plotting import literal, new_figure
from unsat_fenicsx.studies.grid import Chart, Point, Sweep, as_text
from unsat_fenicsx.studies.records import Record
from unsat_fenicsx.studies.settings import header, is_number

_LEGEND_LIMIT = 12
_MARKERS = "os^Dv<>P"


def draw(
    grid: Sweep,
    table: Mapping[str, Any],
    records: list[Record],
    units: Mapping[str, str],
    probes: list[str],
) -> Any:
    """The sweep's plots in order, three panels or one axis's values to a row."""
    painter = _Painter(grid, table, records, units)
    plots = grid.plots or [Chart(y=name, x=painter.labels[0]) for name in probes or ["time"]]
    counts = [
        len(grid.vary[painter.labels.index(x.panels)].values) if x.panels else 1 for x in plots
    ]
    total = sum(counts)
    columns = min(max(counts), 4) if max(counts) > 1 else 2 if total == 4 else min(total, 3)
    figure, blanks = new_figure(math.ceil(total / columns), columns, size=(4.4, 3.6))
    for plot, count in zip(plots, counts, strict=True):
        row, blanks = blanks[:count], blanks[count:]
        for index, axes in enumerate(row):
            if index:
                axes.sharey(row[0])
            painter.paint(axes, plot, index)
    for axes in blanks:
        axes.set_visible(False)
    failed = sum(not record.completed for record in records)
    note = f"{failed} of {len(records)} runs did not complete" if failed else None
    if heading := "\n".join(filter(None, [grid.title, note])):
        figure.suptitle(literal(heading))
    return figure


@dataclass
class _Painter:
    grid: Sweep
    table: Mapping[str, Any]
    records: list[Record]
    units: Mapping[str, str]
    _explained: Any = None
    """The lines of the last legend, which is not repeated."""

    @property
    def labels(self) -> list[str]:
        return [axis.label for axis in self.grid.vary]

    def paint(self, axes: Any, plot: Chart, panel: int) -> None:
        from matplotlib import colormaps

        rest = [i for i, name in enumerate(self.labels) if name not in (plot.x, plot.panels)]
        rest = [i for i in rest if len(self.grid.vary[i].values) > 1]
        lines = self._lines(plot, panel, rest)
        colours = colormaps["viridis"](np.linspace(0, 0.88, len(lines)))
        for index, (values, rows) in enumerate(lines.items()):
            style = {
                "color": colours[index],
                "label": ", ".join(self._value(*x) for x in zip(rest, values, strict=True)),
            }
            if plot.x in self.labels:
                self._last_values(axes, plot, rows, style | {"marker": _MARKERS[index % 8]})
            else:
                self._curve(axes, plot, self.records[rows[0]], style)
        if plot.limit:
            axes.axhspan(-plot.limit, plot.limit, color="tab:green", alpha=0.13, linewidth=0)
        if plot.panels:
            value = self._value(self.labels.index(plot.panels), panel)
            axes.set_title(f"{literal(plot.panels)} = {value}", fontsize="medium")
        axes.set_xlabel(literal(header(plot.x, self.units.get(plot.x))))
        axes.set_ylabel(literal(header(plot.y, self.units.get(plot.y))))
        if 1 < len(lines) <= _LEGEND_LIMIT and (rest, list(lines)) != self._explained:
            self._explained = (rest, list(lines))
            title = literal(", ".join(self.labels[i] for i in rest))
            axes.legend(title=title, fontsize="small", title_fontsize="small", framealpha=0.6)

    def _lines(self, plot: Chart, panel: int, rest: list[int]) -> dict[Point, list[int]]:
        """The rows of the table on each line, by the line's place on the `rest` of the axes."""
        lines: dict[Point, list[int]] = {}
        for row, point in enumerate(self.grid.points):
            elsewhere = plot.panels and point[self.labels.index(plot.panels)] != panel
            is_yardstick = plot.y.endswith(" difference") and point == self.grid.reference_of(point)
            if not elsewhere and not is_yardstick:
                lines.setdefault(tuple(point[i] for i in rest), []).append(row)
        return lines

    def _value(self, place: int, index: int) -> str:
        value, unit = self.grid.vary[place].values[index], self.units.get(self.labels[place])
        return literal(f"{value:g} {unit}" if unit and is_number(value) else as_text(value))

    def _last_values(self, axes: Any, plot: Chart, rows: list[int], style: dict[str, Any]) -> None:
        x = self.table[plot.x][rows]
        y = self.table[plot.y][rows] if plot.y in self.table else np.full(len(rows), np.nan)
        if x.dtype.kind == "U":
            axes.plot([literal(text) for text in x], y, linestyle=":", markersize=5, **style)
            return
        order = np.argsort(x)
        axes.plot(x[order], y[order], markersize=4, **style)
        if x.min() > 0 and x.max() >= 50 * x.min():
            axes.set_xscale("log")

    def _curve(self, axes: Any, plot: Chart, record: Record, style: dict[str, Any]) -> None:
        if plot.x in record.history and plot.y in record.history:
            end = {} if record.completed else {"marker": "x", "markevery": [-1]}
            axes.plot(record.history[plot.x], record.history[plot.y], **style, **end)
