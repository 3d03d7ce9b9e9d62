"""The stations, reports, clocks and flags in the files of weather services."""

import dataclasses
import re
from datetime import datetime

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import is_missing, text_of
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.conventions import SINCE_NINE, Convention, has_decimals, headed
from unsat_fenicsx.series.remarks import Remark, quoted
from unsat_fenicsx.series.spacing import HOUR
from unsat_fenicsx.series.stamps import find_times

_STATION = "STN|STATION|STATIONS_ID|Station Number|Bureau of Meteorology station number"


def time_column(table: Table, clock: str = "Local standard time") -> int | None:
    """The number of the column of times, where a service gives other dates beside them."""
    if last := headed(table, f".*MI format in {clock}"):  # after YYYY,MM,DD,HH24 or a whole date
        return last.number - (4 if last.header.startswith("MI") else 1)
    dates = headed(table, "REPORT_TYPE") and headed(table, "DATE")
    return dates.number if dates else None


def stations(table: Table, chosen: str | int | None) -> dict[int, str]:
    """The station on each line, or on those of the `chosen` one alone."""
    column = headed(table, _STATION)
    lines = table.columns[0].lines
    names = dict(
        zip(lines, map(text_of, column.cells if column else [""] * len(lines)), strict=True)
    )
    if chosen is None:
        return names
    wanted = str(chosen).casefold().lstrip("0")
    if own := {line: x for line, x in names.items() if x.casefold().lstrip("0") == wanted}:
        return own
    fault = unknown("station", chosen, filter(None, names.values()))
    raise InputError(f"{table.path}: {option('station')}: {fault}")


def own_reports(
    table: Table, clock: Column, column: Column, station_of: dict[int, str]
) -> tuple[Column, Column]:
    """NOAA's Local Climatological Data tell of the same weather in several reports."""
    kinds = headed(table, "REPORT_TYPE")
    if not kinds or not column.header.startswith(("Hourly", "Daily")):
        return clock, column
    is_daily = column.header.startswith("Daily")
    is_hourly_rain = column.header == "HourlyPrecipitation"
    kind_of = dict(zip(kinds.lines, kinds.cells, strict=True))
    lines = [line for line in clock.lines if kind_of[line] == ("SOD" if is_daily else "FM-15")]
    if not (lines or is_daily or is_hourly_rain):  # a station with no routine airport reports
        cells = zip(column.lines, column.cells, strict=True)
        lines = [line for line, cell in cells if not is_missing(cell)]
    if not lines:
        return clock, column
    # Each report gives the hour's rain so far, so only the last of an hour counts.
    times = [text_of(cell) for cell in clock.on_lines(lines).cells]
    times = [time.partition(":")[0] for time in times] if is_daily or is_hourly_rain else times
    last = {(station_of[line], time): line for line, time in zip(lines, times, strict=True)}
    clock, column = clock.on_lines(last.values()), column.on_lines(last.values())
    if is_daily:  # the summary of a day bears its first or its last minute
        days = [re.sub(r"[T ]\d+:.*", "", text_of(cell)) for cell in clock.cells]
        clock = dataclasses.replace(clock, cells=[*days])
    unflagged = [text_of(cell).removesuffix("s") for cell in column.cells]
    return clock, dataclasses.replace(column, cells=[*unflagged])


def on_one_clock(table: Table, times: Array, origin: datetime) -> Array:
    """DWD's rows of one or ten minutes are in Central European Time before 2000, and then UTC."""
    if not (headed(table, "STATIONS_ID") and headed(table, r"(?!QN)\w+_(10|01)")):
        return times
    change = (datetime(2000, 1, 1) - origin.replace(tzinfo=None)).total_seconds()
    return times - HOUR * (times < change)


def about_flags(table: Table, column: Column, convention: Convention) -> list[Remark]:
    """The readings that the service itself doubts, by what it says of them."""
    entries: dict[str, dict[int, str]] = {}
    for header, pattern, meaning in convention.flags:
        if flags := headed(table, header.format(column.header)):
            marked = np.array([bool(re.fullmatch(pattern, text_of(x))) for x in flags.cells])
            entries.setdefault(meaning, {}).update(quoted(flags, marked, meaning))
    advice = "it is read as given; check it, and correct it if need be"
    return [Remark(each, advice) for each in entries.values()]


def query_scale(column: Column, convention: Convention, unit: str | None) -> None:
    """NOAA writes millimetres and inches with decimals, and their fractions without."""
    if convention.service != "NOAA" or convention.unit or not (unit and unit[0].isalpha()):
        return
    is_rain = "Precipitation" in column.header or bool(convention.subject)
    if is_rain and not has_decimals(column) and set(column.cells) - {"", "0", "T", 0}:
        warn(
            f"{column.path}: {column.label} is read in {unit}, but NOAA's whole numbers are "
            f'tenths or hundredths; give {option("unit", "0.1 mm")} or "0.01 in", '
            f'or "1 {unit}" to confirm'
        )


def gauge_days(table: Table, column: Column) -> Array | None:
    """For a gauge that restarts after 9 am by the local clock, the day that each row is in."""
    if column.header != SINCE_NINE:
        return None
    if not (local := time_column(table, "Local time")):
        warn(
            f"{table.path}: has no local time, so the gauge is taken to restart only where its "
            "total falls below half; rain just after 9 am can be lost"
        )
        return None
    clock = find_times(table, local).on_lines(column.lines)
    return np.ceil(clock.seconds(start="2000-01-01 09:00") / 86400)
