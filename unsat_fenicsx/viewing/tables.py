"""Read the probes' tables that a run wrote."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.viewing.cells import Floats
from unsat_fenicsx.viewing.series import reading

HISTORY, SUMMARY = "history.csv", "summary.json"
FORMAT = 1
"""The version of the results folder: the summary, the tables and the field files."""


@dataclass(frozen=True, eq=False)
class Tables:
    """All that a run records apart from its fields."""

    summary: dict[str, Any]
    history: dict[str, Floats]
    units: dict[str, str]
    lines: dict[str, dict[str, Floats]]
    line_units: dict[str, str]


def file_safe(name: str) -> str:
    """A user's name as part of a file's name. Different names stay different."""
    return re.sub(r"[^\w-]", lambda match: f"%{ord(match[0]):02X}", name)


def line_file(name: str) -> str:
    """The file of a line probe, whatever characters its name holds."""
    return f"line_{file_safe(name)}.csv"


def read_history(
    folder: Path, probes: Sequence[str], end: float | None
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each column and its unit. The rows must run from time zero to `end`, if that is known."""
    names, path = ["time", *probes], folder / HISTORY
    with reading(path):
        header, rows = _read(path)
        units = {name: _unit(cell, name) for name, cell in zip(names, header, strict=True)}
        times = rows[:, 0] if len(rows) else np.zeros(1)
        is_whole = end is None or np.isclose(times[-1], end, rtol=1e-8, atol=0)
        if units["time"] != "s" or times[0] or not is_whole or (np.diff(times) < 0).any():
            raise ValueError
        return dict(zip(names, rows.T, strict=True)), units


def read_line(folder: Path, name: str, points: int) -> tuple[dict[str, Floats], str]:
    """The `time`, `position` and `value` of a line probe, and its unit."""
    path = folder / line_file(name)
    with reading(path):
        header, rows = _read(path)
        blocks = rows.reshape(len(rows) // points, points, len(header))
        if np.ptp(blocks[..., 0], axis=1).any():
            raise ValueError
        line = {"time": blocks[:, 0, 0], "position": rows[:points, 2:-1], "value": blocks[..., -1]}
        return line, _unit(header[-1], name)


def _read(path: Path) -> tuple[list[str], Floats]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        header, *rows = (row for row in csv.reader(file) if any(row))
    return header, np.array(rows, dtype=float).reshape(len(rows), len(header))


def _unit(heading: str, name: str) -> str:
    """The writer puts an apostrophe before a name that a spreadsheet would run."""
    if not (match := re.fullmatch(rf"'?{re.escape(name)} \[(.*)\]", heading, re.DOTALL)):
        raise ValueError
    return match[1]
