"""Dates that were saved as numbers: a spreadsheet's days, or Unix seconds."""

import dataclasses
import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from unsat_fenicsx.files.cells import Cell, read_number
from unsat_fenicsx.files.columns import Column
from unsat_fenicsx.files.dates import is_date
from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.services import time_column
from unsat_fenicsx.series.source import Source
from unsat_fenicsx.series.spacing import DAY
from unsat_fenicsx.series.stamps import find_times
from unsat_fenicsx.units import convert, is_convertible


class _Count(NamedTuple):
    """A way to number dates. Between `least` and `most`, a number is likely to be one."""

    name: str
    epoch: datetime
    seconds: float
    least: float
    most: float
    zone: str = ""


_COUNTS = (
    _Count("a spreadsheet's day numbers", datetime(1899, 12, 30), DAY, 1e4, 8e4),
    _Count("Unix seconds", datetime(1970, 1, 1), 1.0, 1e8, 5e9, "Z"),
    _Count("Unix milliseconds", datetime(1970, 1, 1), 1e-3, 1e11, 5e12, "Z"),
)
_DATE = re.compile(r"date([\W_]*time)?", re.I)
_LIKE_A_DATE = re.compile(r"(?<![a-z])(date|datum|fecha)", re.I)
_LIKE_UNIX = re.compile(r"unix|epoch|^timestamp$", re.I)


def with_numbers_as_dates(table: Table, source: Source) -> Table:
    """The table with such dates written out, where a header or a `start` shows them to be dates."""
    if not any(map(_count_in, table.columns)):
        return table
    column = _times(table, source)
    count = _count_in(column)
    if not count or not _is_meant(count, column, source):
        return table
    numbers = column.as_written()[0]
    column.require(
        (count.least <= numbers) & (numbers < count.most),
        f"is not among {count.name}, as the first row is; correct it",
    )
    seconds = numbers * count.seconds
    columns = table.columns
    if count.seconds == DAY:
        if not (numbers % 1).any() and (fractions := _fractions_of_a_day(table)):
            seconds = seconds + DAY * fractions.as_written()[0]
            columns = [each for each in columns if each is not fractions]
        seconds = np.rint(seconds)  # a day's fraction is rounded in the file
    dates = [count.epoch + timedelta(seconds=each) for each in seconds.tolist()]
    texts = [f"{date}{count.zone}" for date in dates]
    warn(
        f"{table.path}: {column.label} is read as {count.name}, from {texts[0]}; "
        "if that is not its first date, write the dates like 2024-01-31 13:30"
    )
    cells: list[Cell] = [text.removesuffix(" 00:00:00") for text in texts]
    dated = dataclasses.replace(column, cells=cells, unit=None)
    columns = [dated if each.number == column.number else each for each in columns]
    return dataclasses.replace(table, columns=columns)


def _count_in(column: Column) -> _Count | None:
    """The count whose range holds the column's first number."""
    first = read_number(column.cells[0])
    if not first or first.unit:
        return None
    number = next(iter(first.values.values()))
    if is_date(f"{number:.0f}"):  # such as 199907011210.0
        return None
    return next((each for each in _COUNTS if each.least <= number < each.most), None)


def _times(table: Table, source: Source) -> Column:
    """Beside a column of times, one of dates leads."""
    named = [column for column in table.columns if _DATE.fullmatch(column.name)]
    has_dates = any(column.holds_dates for column in table.columns)
    if named and not has_dates and source.time_column is None:
        return named[0]
    return find_times(table, source.time_column or time_column(table))


def _is_meant(count: _Count, column: Column, source: Source) -> bool:
    unit = source.time_unit or column.unit
    if unit and is_convertible(unit, "s") and not np.isclose(convert(1, unit, "s"), count.seconds):
        return False
    if count.seconds != DAY:
        return bool(_LIKE_UNIX.search(column.name))
    is_loggers = column.unit == "TS"  # Campbell's unit of a time stamp
    return source.start is not None or is_loggers or bool(_LIKE_A_DATE.search(column.header))


def _fractions_of_a_day(table: Table) -> Column | None:
    """A spreadsheet's times of day, where they have a column of their own."""
    for column in table.columns:
        if column.name.casefold() == "time" and read_number(column.cells[0]):
            numbers = column.as_written()[0]
            if ((numbers >= 0) & (numbers <= 1)).all():
                return column
    return None
