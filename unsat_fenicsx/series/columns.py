"""A record's column of values and its times, in order."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series import services, stamps, typical_years
from unsat_fenicsx.series.conventions import HUMIDITY, convention_of
from unsat_fenicsx.series.remarks import Remark, quoted
from unsat_fenicsx.series.source import Source
from unsat_fenicsx.series.spacing import date_at

_NAMES = {
    "rain": r"rain|precip|prcp|niederschlag|neerslag",
    "evaporation": r"evap|(?<![a-z])p?et[op0]?(?![a-z])|verdunstung",
    "transpiration": r"transpir",
    HUMIDITY: r"humid|(?<![a-z])rh(um)?(?![a-z])|feuchte",
}
_MOST_REVERSALS = 200
"""A file that goes back in time more often than this is in no order at all."""


@dataclass(frozen=True)
class Timed:
    """A column whose rows have increasing times."""

    column: Column
    times: Array
    origin: datetime | None
    """The date of time zero."""
    floating: bool
    """Whether time zero is wherever the record begins."""
    disabled: NDArray[np.int_]
    """How many rows behind a comment mark lie between each row and the next."""
    disorder: Remark


def timed_column(table: Table, source: Source, subject: str | None) -> Timed:
    """The column that the user names, or the only one, or the one that holds the `subject`."""
    clock = stamps.find_times(table, source.time_column or services.time_column(table))
    column = _find_values(table, clock, source.column, subject)
    station_of = services.stations(table, source.station)
    clock, column = clock.on_lines(station_of), column.on_lines(station_of)
    clock, column = services.own_reports(table, clock, column, station_of)
    times, origin = clock.timeline(
        source.time_unit, source.start, source.date_order, source.time_zone
    )
    floating = source.start is None and (origin is not None or clock.holds_clock_times)
    if origin:
        times, origin = typical_years.as_one_year(table, times, origin, floating)
        if not source.time_zone:
            times = services.on_one_clock(table, times, origin)
    if newest_first := np.sign(np.diff(times)).sum() < 0:
        clock, times = clock.on_lines(clock.lines[::-1]), times[::-1]
    if floating:
        origin, times = date_at(origin, times[0]), times - times[0]
    latest = np.maximum.accumulate(np.r_[-np.inf, times[:-1]])
    kept = times > latest
    reversals = np.flatnonzero(np.diff(times, prepend=-np.inf) <= 0)
    _check_stations(table, [*dict.fromkeys(station_of.values())], overlap=len(reversals) > 0)
    if len(reversals) > _MOST_REVERSALS:
        stamps.require_increasing(clock, times)
    lines, entries = np.array(clock.lines)[kept], dict[int, str]()
    said = quoted(clock, ~kept, f"is not later than the row {'below' if newest_first else 'above'}")
    for row in reversals[::-1]:  # all the time that the rows pass twice is in doubt
        first, last = np.searchsorted(times[kept], [times[row], latest[row]], side="right")
        entries |= dict.fromkeys(lines[max(first - 1, 0) : last].tolist(), said[clock.lines[row]])
    advice = "sort the rows by time, and give each time once"
    if origin:
        advice += f"; where the clocks go back, give {option('time_zone')}"
    disorder = Remark(entries, advice, refuses=True)
    disabled = np.abs(np.diff(np.searchsorted(table.disabled, lines)))
    return Timed(column.on_lines(lines.tolist()), times[kept], origin, floating, disabled, disorder)


def _check_stations(table: Table, names: list[str], overlap: bool) -> None:
    """One station may follow on from another, as when a gauge is replaced."""
    if len(names := [*filter(None, names)]) > 1:
        fault = f"{table.path}: holds {len(names)} stations, such as {' and '.join(names[:2])}"
        remedy = f"choose one with {option('station', names[0])}"
        if overlap:
            raise InputError(f"{fault}; {remedy}")
        warn(f"{fault}, which are read as one record; if that is not meant, {remedy}")


def _find_values(
    table: Table, clock: Column, chosen: str | int | None, subject: str | None
) -> Column:
    if chosen is not None:
        found: Column | None = table.column(["values"], chosen)
    else:
        others = [column for column in stamps.measured(table) if column.number != clock.number]
        in_stamps = stamps.stamp_columns(table)
        others = [column for column in others if column not in in_stamps]
        if subject:
            subjects = {x: convention_of(table, x).subject for x in table.columns}
            named = [x for x in others if re.search(_NAMES[subject], x.header, re.I)]
            others = [x for x in subjects if subjects[x] == subject] or named or others
        found = table.only(others, "column")
    if not found or found.number == clock.number:
        raise InputError(
            f"{table.path}: has no column of values beside the times in {clock.label}; "
            f"name them with {option('column')} and {option('time_column')}"
        )
    return found
