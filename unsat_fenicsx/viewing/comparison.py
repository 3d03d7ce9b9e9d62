"""Several runs side by side: what differs in their cases, and in their results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.viewing import curves, markup, overview
from unsat_fenicsx.viewing.stored import StoredRun, load

_MOST_SETTINGS = 60

type Runs = Mapping[str, StoredRun]


def load_all(folders: Sequence[Path]) -> Runs:
    """By the shortest paths that tell them apart."""
    paths = [os.path.abspath(folder) for folder in folders]
    if len(set(paths)) < max(len(paths), 2):
        raise InputError("name the folders of two or more different runs, each once")
    shared = os.path.commonpath([os.path.dirname(path) for path in paths])
    return {os.path.relpath(x, shared): load(y) for x, y in zip(paths, folders, strict=True)}


def outcomes(runs: Runs) -> list[list[str]]:
    """A row for the status, the time reached, and each probe's final value; a column a run."""
    facts: list[dict[str, str]] = []
    for run in runs.values():
        own = {"status": run.summary["status"], "time reached": readable_time(run.summary["time"])}
        own |= {name.lower(): value for name, value, _ in overview.safety(run)}
        for name, values in [*run.history.items()][1:]:
            final = values[-1] if len(values) else np.nan
            own[f"final {markup.labelled(name, run.units[name])}"] = markup.figures(final)
        facts.append(own)
    return _side_by_side(facts)


def differences(runs: Runs) -> list[list[str]]:
    """A row for each setting that is not the same in all."""
    rows = _side_by_side([dict(_flattened(run.summary["case"], "")) for run in runs.values()])
    return [row for row in rows if len(set(row[1:])) > 1]


def _side_by_side(columns: Sequence[Mapping[str, str]]) -> list[list[str]]:
    keys = dict.fromkeys(key for column in columns for key in column)
    return [[key, *(column.get(key, "–") for column in columns)] for key in keys]


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(x, dict) for x in value):
        for index, item in enumerate(value):
            yield from _flattened(item, f"{key}[{index}]")
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    else:
        yield key, str(value).lower() if isinstance(value, bool) else str(value)


def page(runs: Runs) -> str:
    """One file, like the report."""
    data, settings = {"curves": curves.curves(runs)}, differences(runs)
    notes = [
        f'<p class="note">{escape(name)}: {escape(text)}</p>'
        for name, run in runs.items()
        for text in filter(None, [run.summary["message"], *run.summary["warnings"]])
    ]
    body = [
        *notes,
        markup.table(["", *runs], outcomes(runs)),
        curves.SECTION if data["curves"] else "",
        "<h2>Settings that differ</h2>",
        markup.table(["", *runs], settings[:_MOST_SETTINGS]) if settings else "<p>None.</p>",
        f"<p>And {more} more.</p>" if (more := len(settings[_MOST_SETTINGS:])) else "",
    ]
    return markup.document(f"{len(runs)} runs compared", body, data)
