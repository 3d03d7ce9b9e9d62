"""What an engineer asks first: how a run ended, its warnings, and its final and extreme values."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np

from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.viewing import markup
from unsat_fenicsx.viewing.cells import Floats
from unsat_fenicsx.viewing.tables import Tables
from unsat_fenicsx.viewing.timeline import Timeline


def title(summary: Mapping[str, Any]) -> str:
    return summary["case"].get("title") or "Analysis"


def outcome(summary: Mapping[str, Any]) -> Iterator[str]:
    """The status, the message and the warnings."""
    status, case = summary["status"], summary["case"]
    physics, style = case["physics"], "status completed" if status == "completed" else "status"
    end = sum(stage["duration"] for stage in case["stages"])
    facts = [
        f"reached {readable_time(summary['time'])} of {readable_time(end)}",
        summary.get("start_date") and f"from {Timeline(summary).moment(0.0)}",
        f"mode {physics['mode']}",
        *(name for name in ("heat", "vapour") if physics.get(name)),
        physics.get("section"),
        physics["update_mesh"] and "mesh updating",
    ]
    yield f'<p class="quiet"><span class="{style}">{escape(status)}</span>'
    yield escape(" · ".join(filter(None, facts))) + "</p>"
    if summary["message"]:
        style = "note" if status == "stopped" else "note error"
        yield f'<p class="{style}">{escape(summary["message"])}</p>'
    yield from (f'<p class="note">{escape(warning)}</p>' for warning in summary["warnings"])


def factors_of_safety(run: Tables) -> list[tuple[float, float]]:
    """Pairs of factor and time. Runs of older releases kept them only if a probe did."""
    found = [(factor, time) for time, factor in run.summary.get("factors_of_safety", ())]
    for name, probe in run.summary["case"].get("probes", {}).items():
        if probe["quantity"] == "factor_of_safety":
            found += zip(run.history[name] * probe["divide_by"], run.history["time"], strict=True)
    return [(x, time) for x, time in found if x is not None and not np.isnan(x)]


def safety(run: Tables) -> Iterator[tuple[str, str, str]]:
    """A tile, if any factor was found."""
    if factors := factors_of_safety(run):
        factor, time = min(factors)
        is_bound = factor >= run.summary.get("highest_factor_sought", np.inf)
        value = f"{factor:g} or more" if is_bound else f"{factor:.2f}"
        yield "Least factor of safety", value, Timeline(run.summary).moment(time)


def extremes(run: Tables) -> Iterator[str]:
    """A table of the probes. A line's extremes are over its points and output times."""
    timeline, times = Timeline(run.summary), run.history["time"]
    if not len(times):
        return
    rows = [
        [markup.labelled(name, run.units[name]), markup.figures(x[-1]), *_span(timeline, times, x)]
        for name, x in [*run.history.items()][1:]
    ]
    for name, line in run.lines.items():
        ends = (markup.figures(x.reduce(line["value"][-1])) for x in (np.fmin, np.fmax))
        last = " to ".join(dict.fromkeys(ends))
        if line["time"][-1] < times[-1]:  # the run stopped between two output times
            last = f"not recorded; {last} at {timeline.moment(line['time'][-1])}"
        span = _span(timeline, line["time"].repeat(len(line["position"])), line["value"].ravel())
        rows.append([markup.labelled(name, run.line_units[name]), last, *span])
    if rows:
        yield markup.table(["probe", "final", "least", "when", "greatest", "when"], rows)


def _span(timeline: Timeline, times: Floats, values: Floats) -> list[str]:
    if np.isnan(values).all():
        return ["–", ""] * 2
    rows = np.nanargmin(values), np.nanargmax(values)
    return [x for row in rows for x in (markup.figures(values[row]), timeline.moment(times[row]))]


def in_notebook(run: Tables) -> Iterator[str]:
    """Plain elements, which take the notebook's style."""
    yield f"<h3>{escape(title(run.summary))}</h3>"
    yield from outcome(run.summary)
    yield markup.tiles(safety(run))
    yield from extremes(run)
