"""The probes' curves, as data for the page's script."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from unsat_fenicsx.viewing.cells import Floats, Indices
from unsat_fenicsx.viewing.markup import labelled
from unsat_fenicsx.viewing.tables import Tables
from unsat_fenicsx.viewing.timeline import Timeline

type Chart = dict[str, Any]

SECTION = """<h2>Curves</h2>
<p class="controls"><label>Time <select id="time-axis"></select></label></p>
<div class="gallery" id="curves"></div>"""
_MOST_POINTS, _MOST_PROFILES = 1200, 8


def curves(runs: Mapping[str, Tables]) -> dict[str, Any] | None:
    """Of one run, or of several overlaid under their names. Probes match by name and unit."""
    charts: dict[tuple[str, ...], Chart] = {}
    for colour, (name, run) in enumerate(runs.items()):
        if not len(run.history["time"]):
            continue
        for chart in (*_pairs(run), *_histories(run), *_profiles(run, only_last=len(runs) > 1)):
            traces = chart.pop("traces")
            for trace in traces if len(runs) > 1 else ():
                trace |= {"name": ", ".join(filter(None, [name, trace["name"]])), "run": colour}
            key = chart["title"], chart["x"], chart["y"]
            shared = charts.setdefault(key, chart | {"traces": []})
            shared["traces"] += traces
            if shared.get("axis") == "linear":  # any run's need of another axis decides
                shared["axis"] = chart["axis"]
    if not charts:
        return None
    time = _time([Timeline(run.summary) for run in runs.values() if len(run.history["time"])])
    for chart in charts.values():
        if chart.get("axis") in {"stages", "dates"} - {*time["axes"]}:
            chart["axis"] = "linear"
    return {"charts": [*charts.values()], "time": time}


def _time(timelines: list[Timeline]) -> dict[str, Any]:
    """Stages and dates are shown only if all the runs share them."""
    longest = max(timelines, key=lambda x: x.end)
    staged = all(np.isin(x.edges[:-1], longest.edges).all() for x in timelines)
    staged &= all(len(x.names) == len(longest.names) for x in timelines)
    dated = longest.has_dates and all(x.origin == longest.origin for x in timelines)
    edges = longest.edges.tolist() if staged else [0.0, longest.end]
    return {
        "axes": ["linear", "log", *["stages"] * (len(edges) > 2), *["dates"] * dated],
        "unit": longest.unit,
        "scale": longest.scale,
        "origin": longest.origin and longest.origin.replace(tzinfo=None).isoformat(),
        "edges": edges,
        "stages": longest.names,
    }


def _pairs(run: Tables) -> Iterator[Chart]:
    for plot in run.summary["case"].get("output", {}).get("plots", ()):
        x, y = plot["x"], plot["y"]
        if x != "time":
            yield {
                "title": f"{y} against {x}",
                "x": labelled(x, run.units[x]),
                "y": labelled(y, run.units[y]),
                "traces": [_trace(run.history[x], run.history[y])],
            }


def _histories(run: Tables) -> Iterator[Chart]:
    timeline, times = Timeline(run.summary), run.history["time"]
    for name, values in [*run.history.items()][1:]:
        yield {
            "title": name,
            "x": "",
            "y": labelled(name, run.units[name]),
            "axis": timeline.axis_for(times, values),
            "traces": [_trace(times, values)],
        }


def _profiles(run: Tables, *, only_last: bool) -> Iterator[Chart]:
    timeline = Timeline(run.summary)
    for name, line in run.lines.items():
        place, label, order = abscissa(line["position"])
        rows = [-1] if only_last else spread(len(line["time"]))
        across, up = (label, labelled(name, run.line_units[name]))[::order]
        traces = [
            _trace(*(place, line["value"][row])[::order], has_gaps=True)
            | {"name": timeline.moment(line["time"][row])}
            for row in rows
        ]
        yield {"title": name, "x": across, "y": up, "traces": traces}


def abscissa(positions: Floats) -> tuple[Floats, str, int]:
    """Places along a line and their label; and −1 if it is vertical, to draw it upright, or 1."""
    varies = np.flatnonzero(np.ptp(positions, axis=0))
    if len(varies) != 1:
        return np.linalg.norm(positions - positions[0], axis=1), "distance [m]", 1
    (axis,) = varies
    return positions[:, axis], f"{'xyz'[axis]} [m]", -1 if axis == positions.shape[1] - 1 else 1


def spread(count: int, most: int = _MOST_PROFILES) -> Indices:
    """Some of `count` rows, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def is_sparse(known: Any) -> bool:
    """Whether a column has so few values, as of the factor of safety, that they get markers."""
    return bool(2 * known.sum() <= len(known) or known.sum() < 8)


def _trace(x: Floats, y: Floats, *, has_gaps: bool = False) -> dict[str, Any]:
    """With `has_gaps`, a missing value is a place with no soil, which no line may cross."""
    known = np.isfinite(x) & np.isfinite(y)
    sparse = is_sparse(known[known] if has_gaps else known)
    rows = np.flatnonzero(known) if sparse and not has_gaps else np.arange(len(x))
    if len(rows) > _MOST_POINTS:  # each stretch keeps its extremes
        stretches = np.array_split(rows, _MOST_POINTS // 4)
        orders = (
            part[np.argsort(z[part])[: known[part].sum() or 1]]
            for part in stretches
            for z in (x, y)
        )
        rows = np.unique([rows[0], rows[-1], *(order[end] for order in orders for end in (0, -1))])
    across, up = ([float(f"{z[row]:.10g}") if known[row] else None for row in rows] for z in (x, y))
    return {"name": "", "x": across, "y": up, "sparse": sparse}
