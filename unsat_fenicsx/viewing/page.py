"""The HTML of the report: the engineering first, and the solver's counts last."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.toml import dumps
from unsat_fenicsx.files.wording import counted, readable_time
from unsat_fenicsx.viewing import curves, markup, overview
from unsat_fenicsx.viewing.explorer import Source, explorer
from unsat_fenicsx.viewing.tables import Tables

_FIELDS = """<h2>Fields</h2>
<noscript><p class="note">The fields and curves need JavaScript. The folder figures has them as
pictures.</p></noscript>
<div class="sheet">
<p class="controls">
<label>Show <select id="quantity"></select></label>
<label>Colours for <select id="colours">
<option value="all">all times</option><option value="view">what is in view</option></select></label>
<label><input type="checkbox" id="mesh"> mesh</label>
<label><input type="checkbox" id="flow"> flow arrows</label>
<label><input type="checkbox" id="phreatic" checked> <span id="phreatic-name"></span></label>
<label><input type="checkbox" id="deformed"> deformed ×
<input type="number" id="magnify" min="0" step="any" aria-label="magnification"></label>
</p>
<p class="controls"><button id="play">Play</button>
<input type="range" id="time" min="0" aria-label="output time"><span id="moment"></span></p>
<div id="fields"></div>
<p class="quiet" id="remark"></p>
</div>"""


def page(
    run: Tables,
    pictures: Mapping[str, bytes],
    frames: Sequence[Source],
    main: Sequence[str],
    units: Mapping[str, str],
) -> str:
    """The whole report. `pictures` are PNG files by heading, and `main` leading quantities."""
    summary = run.summary
    data = {"curves": curves.curves({"": run}), "fields": explorer(frames, summary, main, units)}
    body = [
        *overview.outcome(summary),
        markup.tiles([*overview.safety(run), *_movement(frames[-1:])]),
        *overview.extremes(run),
        *(f"<h2>{escape(name)}</h2>\n{markup.picture(name, x)}" for name, x in pictures.items()),
        _FIELDS if data["fields"] else "",
        curves.SECTION if data["curves"] else "",
        *_accounts(summary),
    ]
    return markup.document(overview.title(summary), body, data)


def _movement(last: Sequence[Source]) -> Iterator[tuple[str, str, str]]:
    with contextlib.suppress(InputError):  # a resumed run's files may be gone
        for frame in (source() for source in last):
            if "displacement" in frame and frame["displacement"].any():
                sizes = np.linalg.norm(frame["displacement"], axis=1)
                place = ", ".join(f"{x + 0.0:.6g}" for x in frame.points[sizes.argmax()].round(3))
                yield (
                    "Greatest final displacement",
                    f"{markup.figures(sizes.max())} m",
                    f"at ({place}) m",
                )


def _counts(summary: dict[str, Any]) -> dict[str, str]:
    seconds = summary["timings"]["total"]
    return {
        "Cells": f"{summary['cells']:,}",
        "Unknowns": f"{summary['unknowns']:,}",
        "Steps": f"{summary['steps']:,}",
        "Steps cut": f"{summary['step_cuts']:,}",
        "Steps damped": f"{summary['regularisation']['steps']:,}",
        "Iterations": f"{summary['newton_iterations']:,}",
        f"Time on {counted(summary['ranks'], 'rank')}": readable_time(seconds, 3),
    }


def _accounts(summary: dict[str, Any]) -> Iterator[str]:
    if balances := summary["balances"]:
        units = summary.get("added_balance_units", {})
        keys = ("initial", "supplied", "placed", "final")
        rows = [
            [
                markup.labelled(fluid, units[fluid]) if fluid in units else fluid,
                *(f"{x[key]:.6g}" for key in keys),
                f"{summary[f'{fluid}_balance_error']:.1e}",
            ]
            for fluid, x in balances.items()
        ]
        yield "<h2>Balances</h2>"
        yield markup.table(["", *keys, "largest relative error"], rows)
        energy = ", and energy in J above 0 °C" if "energy" in balances else ""
        note = f"Fluids in m³ at atmospheric pressure{energy}; per metre in plane sections."
        yield f'<p class="quiet">{note}</p>'
    yield "<h2>Solver</h2>"
    yield markup.tiles((name, value, "") for name, value in _counts(summary).items())
    yield from _regularisation(summary)
    timings = sorted(summary["timings"].items(), key=lambda item: -item[1])
    yield markup.table(
        ["", *(x for x, _ in timings)], [["seconds", *(f"{x:.2f}" for _, x in timings)]]
    )
    yield '<h2>Case</h2>\n<details class="sheet"><summary>Every setting, in kPa, m and s</summary>'
    yield f"<pre>{escape(dumps(summary['case']))}</pre></details>"
    versions = " · ".join(f"{name} {version}" for name, version in summary["versions"].items())
    yield f"<footer>{escape(versions)}</footer>"


def _regularisation(summary: dict[str, Any]) -> Iterator[str]:
    used, rough = summary["regularisation"], summary["steps_over_tolerance"]
    if used["iterations"]:
        yield (
            f"<p>Where Newton's method stuck, {escape(used['method'])} took over for "
            f"{counted(used['iterations'], 'iteration')}. Its damping is zero in every converged "
            "state, so it changes neither the equations nor the balances.</p>"
        )
    if rough:
        yield (
            f"<p>The step tolerance was not met in {counted(rough, 'step')}, in which the state "
            "jumps or snaps however short the step is.</p>"
        )
