"""The probes' curves, as figures for PNG files."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.output.settings import Plot
from unsat_fenicsx.plotting import any_labels, literal, new_figure
from unsat_fenicsx.viewing.curves import abscissa, is_sparse, spread
from unsat_fenicsx.viewing.markup import labelled
from unsat_fenicsx.viewing.tables import Tables, file_safe
from unsat_fenicsx.viewing.timeline import Timeline

_INK, _GREY = "#1f5f8b", "#68737d"


type Chart = tuple[str, Any]
"""The stem of a file, and a Matplotlib figure."""


def _label(name: str, unit: str) -> str:
    return literal(labelled(name, unit))


def _curve(axes: Any, x: Floats, y: Floats) -> None:
    """A column with few values, such as the factor of safety, gets markers."""
    known = np.isfinite(x) & np.isfinite(y)
    if is_sparse(known):
        axes.plot(x[known], y[known], "o:", color=_INK, markersize=4.5, linewidth=0.8)
    else:
        axes.plot(x, y, color=_INK, linewidth=1.8)
    _scale_plainly(axes, y[known])
    if not known.any():
        axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", color=_GREY)


def _scale_plainly(axes: Any, values: Floats) -> None:
    """No offsets, and no rounding errors blown up to fill the figure."""
    axes.ticklabel_format(useOffset=False)
    if len(values) and np.ptp(values) < 1e-7 * abs(values[0]):
        axes.set_ylim(sorted([0.95 * values[0], 1.05 * values[0]]))


class _TimeAxis:
    """Time on one of the scales of `Timeline.axis_for`, with the stages marked."""

    def __init__(self, timeline: Timeline, kind: str) -> None:
        self.timeline = timeline
        self.kind = kind

    def place(self, times: Floats) -> Floats:
        timeline = self.timeline
        if self.kind == "stages":
            return np.interp(times, timeline.edges, np.arange(len(timeline.edges)))
        if self.kind == "dates" and timeline.origin:
            from matplotlib.dates import date2num

            return date2num(timeline.origin.replace(tzinfo=None)) + times / 86_400
        return np.where((times > 0) | (self.kind != "log"), times / timeline.scale, np.nan)

    def draw(self, axes: Any) -> None:
        from matplotlib import dates

        edges = self.place(self.timeline.edges)
        labels = {"stages": "stages, each on its own time scale", "dates": ""}
        axes.set_xlabel(labels.get(self.kind, f"time [{self.timeline.unit}]"))
        if self.kind == "log":
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        elif margin := 0.02 * (edges[-1] - edges[0]):
            axes.set_xlim(edges[0] - margin, edges[-1] + margin)
        if self.kind == "dates":
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        if len(edges) > 2:
            self._mark_stages(axes, edges)

    def _mark_stages(self, axes: Any, edges: Floats) -> None:
        for edge in edges[1:-1]:
            axes.axvline(edge, color=_GREY, linewidth=0.7, linestyle=(0, (4, 3)))
        stages = [*zip(map(literal, self.timeline.names), self.timeline.lengths, strict=False)]
        middles = (edges[1:] + edges[:-1]) / 2
        place = axes.get_xaxis_transform()
        if self.kind == "stages":
            labels = [f"{name}, {readable_time(length, 3)}" for name, length in stages]
            axes.set_xticks(
                middles, labels, rotation=30, ha="right", rotation_mode="anchor", size=8
            )
            axes.grid(False, axis="x")
        elif self.kind != "log":
            axes.yaxis.get_major_formatter().set_locs(axes.get_yticks())
            height = 1.07 if axes.yaxis.get_major_formatter().get_offset() else 1.02  # over "1e−7"
            for (name, length), middle in zip(stages, middles, strict=True):
                if len(name) < 70 * length / self.timeline.end:  # else it would meet the next
                    axes.text(middle, height, name, transform=place, ha="center", size=8, c=_GREY)


def curves(run: Tables, plots: Sequence[Plot]) -> Iterator[Chart]:
    """The chosen pairs of probes, and then every probe against time."""
    table = run.history
    timeline = Timeline(run.summary)
    labels = {name: _label(name, unit) for name, unit in run.units.items()}
    for x, y in [*((plot.x, plot.y) for plot in plots), *(("time", y) for y in [*table][1:])]:
        figure, (axes,) = new_figure()
        axes.set(xlabel=labels[x], ylabel=labels[y])
        if x == "time":
            time_axis = _TimeAxis(timeline, timeline.axis_for(table[x], table[y]))
            _curve(axes, time_axis.place(table[x]), table[y])
            time_axis.draw(axes)
            yield f"probe_{file_safe(y)}", _fitted(figure)
        else:
            _curve(axes, table[x], table[y])
            yield f"plot_{file_safe(y)}_against_{file_safe(x)}", _fitted(figure)


def profiles(run: Tables) -> Iterator[Chart]:
    """Each line probe at some of the output times."""
    from matplotlib import colormaps

    timeline = Timeline(run.summary)
    for name, line in run.lines.items():
        (place, label, order) = abscissa(line["position"])
        chosen = spread(len(line["time"]))
        figure, (axes,) = new_figure()
        colours = colormaps["viridis_r"](np.linspace(0.12, 1, len(chosen)))
        for row, colour in zip(chosen, colours, strict=True):
            axes.plot(*(place, line["value"][row])[::order], color=colour)
        across, up = (label, _label(name, run.line_units[name]))[::order]
        axes.set(xlabel=across, ylabel=up)
        axes.ticklabel_format(useOffset=False)
        moments = [literal(timeline.moment(time)) for time in line["time"][chosen]]
        axes.legend(axes.lines, moments, frameon=False, fontsize=8)
        yield f"line_{file_safe(name)}", _fitted(figure)


def _fitted(figure: Any) -> Any:
    """Make room for the labels by measuring them once, which a layout engine does thrice."""
    (axes,) = figure.axes
    figure.set_layout_engine(None)
    with any_labels():
        outer = axes.get_tightbbox(for_layout_only=True)
        inner = axes.bbox
    room = (abs(outer.get_points() - inner.get_points()) + 8) / figure.bbox.size
    (left, bottom), (right, top) = room.clip(0.03, 0.45)
    axes.set_position([left, bottom, 1 - left - right, 1 - bottom - top])
    return figure
