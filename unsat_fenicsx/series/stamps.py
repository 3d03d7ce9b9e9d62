"""Find a table's times, in one column or spread over several."""

import dataclasses
import itertools
import re
from datetime import date, timedelta

import numpy as np

from unsat_fenicsx.files.cells import Cell, text_of
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.files.zones import ZONE_NAME
from unsat_fenicsx.units import is_convertible

_TIME_NAMES = ("time", "t", "elapsed", "elapsed time", "date", "datetime", "timestamp")
_COUNTER = re.compile(r"index|no|id|record|row|stn|station(s?[ _](id|no|number))?", re.I)
_PARTS = {
    "year": r"year|yr|jahr|(.* in )?yyyy",
    "month": r"month|mon?|mm|monat",
    "day": r"day|dd?|dy|tag",
    "day of year": r"doy|day[ _]of[ _]year|j(ulian)?[ _]?day",
    "hour": r"hour|hr?|hh(24|mm)?|stunde",
    "minute": r"minute|min?|mn|mi format .*",
}


def require_increasing(clock: Column, times: Array) -> None:
    """Refuse a time that is not later than the one above it."""
    clock.require(
        np.diff(times, prepend=-np.inf) > 0,
        "is not later than the row above; sort the rows by time, and give each time once",
    )


def find_times(table: Table, chosen: str | int | None) -> Column:
    """The column of times. Columns that hold the parts of a date count as one."""
    dates = [column for column in table.columns if column.holds_dates]
    dates = [column for column in dates if not str(column.cells[0]).isdigit()] or dates[:1]
    split = split_dates(table)
    if chosen is not None:
        found = table.column(_TIME_NAMES, chosen, "time_column")
        found = next((x for x in split if x.number == found.number and not found.unit), found)
    elif dated := table.only(dates, "time_column"):
        found = dated
    else:
        has_warm_t = any(
            x.name == "T" and x.unit and is_convertible(x.unit, "K") for x in table.columns
        )
        named = table.find(
            [x for x in _TIME_NAMES if x != "t" or not has_warm_t], None, "time_column"
        )
        # Beside the parts of a date, a bare T is a temperature.
        if split and (not named or named.holds_clock_times or named.header == "T"):
            named = split[-1]  # Australia's Bureau gives local time, and then standard time
        found = named or next(iter(measured(table)), table.columns[0])
    if found.holds_clock_times and len(dates) == 1 and not _has_clock(dates[0]):
        found = dates[0] if len(_clocks(table)) == 1 else found
    return _with_zone(table, _with_clock(table, found)) if found.holds_dates else found


def measured(table: Table) -> list[Column]:
    """The columns of numbers or dates, but for those that count the rows or name the station."""
    columns = [column for column in table.columns if column.holds_values]
    if len(columns) > 2 and columns[1].header:
        columns = columns[not columns[0].name.strip(".#") :]
    others = [column for column in columns if not _COUNTER.fullmatch(column.name.strip(".#"))]
    return others if len(others) > 1 else columns


def stamp_columns(table: Table) -> list[Column]:
    """The columns that hold clock times, or parts of dates."""
    parts = [column for run in _runs(table) for column in run.values()]
    neighbours = itertools.pairwise(table.columns)
    hours = [x for dates, x in neighbours if dates.holds_dates and _gives_hours(dates, x)]
    minutes = [x for x in table.columns if hours and x.header.lower() in ("minute", "mi", "mn")]
    return [*_clocks(table), *parts, *hours, *minutes]


def split_dates(table: Table) -> list[Column]:
    """The dates of each run of neighbouring columns such as year, month, day and hour."""
    return [_joined(run) for run in _runs(table)]


def _runs(table: Table) -> list[dict[str, Column]]:
    runs: list[dict[str, Column]] = [{}]
    for column in table.columns:
        part = _part(column)
        if "hour" in runs[-1]:
            part = "minute" if part == "month" else part  # YYYY MM DD hh mm
        elif part == "minute":  # a minimum
            part = None
        if not part or part in runs[-1]:
            runs.append({})
        if part:
            runs[-1][part] = column
    if not any("month" in run for run in runs):  # APSIM's day is that of the year
        runs = [_with_day_of_year(run) for run in runs]
    return [run for run in runs if _is_date(run)]


def _with_day_of_year(parts: dict[str, Column]) -> dict[str, Column]:
    if list(parts)[:2] != ["year", "day"] or len(_whole_numbers(parts["year"])[0]) != 4:
        return parts
    return {"day of year" if part == "day" else part: column for part, column in parts.items()}


def _is_date(parts: dict[str, Column]) -> bool:
    if "year" not in parts or not parts["year"].holds_values:
        return False
    if "month" in parts and "day" not in parts:
        return parts["month"].header != "mm" and len(_whole_numbers(parts["year"])[0]) == 4
    return "month" in parts or "day of year" in parts


def _part(column: Column) -> str | None:
    return next((x for x, name in _PARTS.items() if re.fullmatch(name, column.header, re.I)), None)


def _joined(parts: dict[str, Column]) -> Column:
    year = parts["year"]
    texts = {part: _whole_numbers(column) for part, column in parts.items()}
    if "month" in parts and ("day" in parts or "day of year" not in parts):
        days = texts.get("day", ["1"] * len(year.cells))
        cells = [*map("-".join, zip(texts["year"], texts["month"], days, strict=True))]
    else:
        cells = [*map(_day_of_year, texts["year"], texts["day of year"])]
    joined = dataclasses.replace(year, cells=[*cells], unit="y-m-d")
    if "hour" in parts:
        return _append(joined, _clock_times(parts["hour"], parts.get("minute")))
    return joined


def _whole_numbers(column: Column) -> list[str]:
    return [text_of(cell).removesuffix(".0") for cell in column.cells]


def _day_of_year(year: str, day: str) -> str:
    if re.fullmatch(r"[12]\d{3}", year, re.A) and re.fullmatch(r"\d{1,3}", day, re.A):
        found = date(int(year), 1, 1) + timedelta(int(day) - 1)
        if found.year == int(year):
            return str(found)
    return f"day {day} of {year}"


def _clock_times(hour: Column, minute: Column | None) -> list[Cell]:
    hours = _whole_numbers(hour)
    if hour.holds_clock_times:
        return [*hours]
    if minute:
        return [f"{h}:{m:0>2}" for h, m in zip(hours, _whole_numbers(minute), strict=True)]
    if any(len(text) > 2 for text in hours):  # 1330
        return [f"{text[:-2] or 0}:{text[-2:]:0>2}" for text in hours]
    return [f"{text}:00" for text in hours]


def _clocks(table: Table) -> list[Column]:
    return [column for column in table.columns if column.holds_clock_times]


def _days(dates: Column) -> list[str]:
    days = (text_of(cell).removesuffix(" 00:00:00") for cell in dates.cells)
    return [f"{x[:4]}-{x[4:6]}-{x[6:]}" if len(x) == 8 and x.isdigit() else x for x in days]


def _has_clock(dates: Column) -> bool:
    first = text_of(dates.cells[0]).removesuffix(" 00:00:00")
    return ":" in first or (first.isdigit() and len(first) > 8)


def _append(dates: Column, endings: list[Cell]) -> Column:
    cells = [f"{day} {ending}" for day, ending in zip(_days(dates), endings, strict=True)]
    return dataclasses.replace(dates, cells=[*cells])


def _with_clock(table: Table, dates: Column) -> Column:
    if _has_clock(dates):
        return dates
    if len(clocks := _clocks(table)) == 1:
        return _append(dates, clocks[0].cells)
    beside = table.columns[[x.number for x in table.columns].index(dates.number) + 1 :]
    hour, minute, *_ = [*beside, None, None]
    if hour and _gives_hours(dates, hour):
        minute = minute if minute and _part(minute) in ("minute", "month") else None
        return _append(dates, _clock_times(hour, minute))
    return dates


def _gives_hours(dates: Column, beside: Column) -> bool:
    """A daily record may give the hour of its reading, which is not where its interval begins."""
    named = _part(beside) == "hour" or beside.header.lower() == "time" or beside.holds_clock_times
    return named and (beside.header == "HH" or len(set(dates.cells)) < len(dates.cells))


def _with_zone(table: Table, dates: Column) -> Column:
    for column in table.columns:
        names = set(column.cells) if re.search(r"zone|^tz", column.header, re.I) else set()
        if len(names) > 1 and all(re.fullmatch(ZONE_NAME, text_of(name)) for name in names):
            cells = map("{} {}".format, dates.cells, column.cells)
            return dataclasses.replace(dates, cells=[*cells])
    return dates
