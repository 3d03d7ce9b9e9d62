"""A quantity against time, from a user's table."""

import dataclasses
from datetime import date
from pathlib import Path

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.table import Table, read_table

_TIME_NAMES = ("time", "t", "elapsed", "elapsed time", "date", "datetime", "timestamp")
_COUNTER_NAMES = ("index", "no", "id", "record", "row")


def read_series(
    path: str | Path,
    unit: str,
    *,
    head: bool = False,
    column: str | int | None = None,
    time_column: str | int | None = None,
    file_unit: str | None = None,
    time_unit: str | None = None,
    start: date | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> tuple[Array, Array]:
    """Increasing times in seconds, and the values in `unit`.

    Dates count from `start`, by default the earliest row; rows before it have negative times.
    `file_unit` and `time_unit` are those of the file, where its header gives none. With `head`,
    a length of water stands for a pressure. A missing value is an error: a gap is not a zero.
    """
    table = read_table(path, decimal=decimal, encoding=encoding, sheet=sheet)
    clock = find_times(table, time_column)
    measured = _find_values(table, clock, column)
    times = clock.seconds(time_unit=time_unit, start=start, date_order=date_order)
    example = {"m/s": "mm/day"}.get(unit)
    values = measured.numbers(unit, head=head, file_unit=file_unit, example=example)
    if len(times) > 1 and (np.diff(times) < 0).all():  # newest first
        from_first_row = start is None and (clock.holds_dates or clock.holds_clock_times)
        return times[::-1] - (times[-1] if from_first_row else 0), values[::-1].copy()
    require_increasing(clock, times)
    return times, values


def require_increasing(clock: Column, times: Array) -> None:
    """Refuse a time that is not later than the one above it."""
    clock.require(
        np.diff(times, prepend=-np.inf) > 0,
        "is not later than the row above; sort the rows by time, and give each time once",
    )


def find_times(table: Table, chosen: str | int | None) -> Column:
    """The column of times; a column of dates and one of clock times beside it count as one."""
    dates = [column for column in table.columns if column.holds_dates]
    dates = [column for column in dates if not str(column.cells[0]).isdigit()] or dates[:1]
    if chosen is not None:
        found = table.column(_TIME_NAMES, chosen, "time_column")
    else:
        found = (
            table.only(dates, "time_column")
            or table.find(_TIME_NAMES, None, "time_column")
            or next(iter(_measured(table)), table.columns[0])
        )
    clocks = [column for column in table.columns if column.holds_clock_times]
    if len(dates) == 1 and len(clocks) == 1 and found in (dates[0], clocks[0]):
        days = (str(day).removesuffix(" 00:00:00") for day in dates[0].cells)
        joined = [f"{day} {time}" for day, time in zip(days, clocks[0].cells, strict=True)]
        if ":" not in str(dates[0].cells[0]).removesuffix(" 00:00:00"):
            return dataclasses.replace(dates[0], cells=list(joined))
    return found


def _measured(table: Table) -> list[Column]:
    """The columns of numbers or dates, but for one that only counts the rows."""
    columns = [column for column in table.columns if column.holds_values]
    first = columns[0] if columns else None
    if first and len(columns) > 2 and columns[1].header:
        return columns[first.name.lower().strip(".#") in ("", *_COUNTER_NAMES) :]
    return columns


def _find_values(table: Table, clock: Column, chosen: str | int | None) -> Column:
    if chosen is not None:
        found: Column | None = table.column(["values"], chosen)
    else:
        others = [
            column
            for column in _measured(table)
            if column.number != clock.number and not column.holds_clock_times
        ]
        found = table.only(others, "column")
    if not found or found.number == clock.number:
        raise InputError(
            f"{table.path}: has no column of values beside the times in {clock.label}; "
            f"name them with {option('column')} and {option('time_column')}"
        )
    return found
