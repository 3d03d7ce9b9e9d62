"""What weather services and loggers mean by their columns, and do not say in the header."""

import dataclasses
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import text_of
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.remarks import Remark, quoted
from unsat_fenicsx.series.stamps import find_times

_SINCE_NINE = "Precipitation since 9am local time in mm"
_PERIOD = "Period over which rainfall was measured (days)"
_HOURLY, _DAILY = "HourlyPrecipitation", "DailyPrecipitation"
_STATION = "STN|STATION|STATIONS_ID|Station Number|Bureau of Meteorology station number"


@dataclass(frozen=True)
class Convention:
    """The meaning of some columns of a service's files."""

    service: str = ""
    marks: tuple[str, ...] = ()
    """Patterns of the headers by which its files are known."""
    headers: str = ".*"
    subject: str | None = None
    """`rain` or `evaporation`, if these columns are the ones to take for it."""
    unit: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    """Values for the keys of a `Source` that the user leaves out."""
    flags: dict[str, str] = field(default_factory=dict)
    """The pattern of a doubtful reading under each header, in which {} is the column's own."""

    def applies(self, table: Table, column: Column) -> bool:
        """A column with decimals has been converted from the tenths in which it was published."""
        headers = [each.header for each in table.columns]
        return (
            bool(re.fullmatch(self.headers, column.header))
            and all(any(re.fullmatch(mark, x) for x in headers) for mark in self.marks)
            and (self.unit != "0.1 mm" or not _has_decimals(column))
        )


def _has_decimals(column: Column) -> bool:
    return any(re.search(r"[.,]", text_of(cell)) for cell in set(column.cells))


_KNMI, _DWD = ("STN", "YYYYMMDD"), ("STATIONS_ID", "MESS_DATUM")
_NOAA, _BUREAU = ("STATION", "DATE"), "the Bureau of Meteorology"
_ENDS = {"stamps": "end"}
_TENTHS = {"missing": ()}  # 999 is 99.9 mm
_WET_HOURS_ONLY = _ENDS | {"interval": 3600.0, "gaps": "zero", "missing": (999.99, 25399.75, 99999)}
_GHCN, _GHCN_FLAGS = (*_NOAA, "ELEVATION", "PRCP_ATTRIBUTES"), {"{}_ATTRIBUTES": "[^,]*,[A-Z],.*"}
_HPCP_FLAGS, _LCD_FLAGS = {"Measurement Flag": "A", "Quality Flag": "[AQq]"}, {"{}": ".+s"}
_AWS_FLAGS = {"Quality of precipitation since 9am local time": "[WSI]"}
_CONVENTIONS = [
    Convention("KNMI", (*_KNMI, "HH?"), "RH", "rain", "0.1 mm", _TENTHS | _ENDS | {"trace": -1}),
    Convention("KNMI", (*_KNMI, "HH?"), keys=_ENDS),
    Convention("KNMI", _KNMI, "RH|RD", "rain", "0.1 mm", _TENTHS | {"trace": -1}),
    Convention("KNMI", _KNMI, "EV24", "evaporation", "0.1 mm"),
    Convention("DWD", _DWD, "R1|RWS_10", "rain", "mm", _ENDS | {"missing": -999}),
    Convention("DWD", _DWD, "RSK?", "rain", "mm", {"missing": -999}),
    Convention("NOAA", (*_NOAA, "FRSHTT"), "PRCP", "rain", "in", {"missing": 99.99}),
    Convention("NOAA", _GHCN, "PRCP", "rain", "0.1 mm", _TENTHS, _GHCN_FLAGS),
    Convention("NOAA", _GHCN, "EVAP", "evaporation", "0.1 mm", _TENTHS, _GHCN_FLAGS),
    # In the rest of NOAA's files, the unit is the choice of whoever ordered them.
    Convention("NOAA", _NOAA, "PRCP", "rain", None, {"missing": -9999}, _GHCN_FLAGS),
    Convention("NOAA", _NOAA, "EVAP", "evaporation", None, {"missing": -9999}, _GHCN_FLAGS),
    Convention("NOAA", _NOAA, "HPCP", "rain", None, _WET_HOURS_ONLY, _HPCP_FLAGS),
    Convention("NOAA", _NOAA, _HOURLY, "rain", None, _ENDS | {"trace": "T"}, _LCD_FLAGS),
    Convention("NOAA", _NOAA, _DAILY, None, None, {"trace": "T"}, _LCD_FLAGS),
    Convention(_BUREAU, (re.escape(_PERIOD),), "Rainfall amount.*", "rain"),
    Convention(_BUREAU, (), _SINCE_NINE, "rain", "mm", {"readings": "cumulative"}, _AWS_FLAGS),
    Convention(
        _BUREAU, (), "Precipitation in last 10 minutes.*", None, "mm", _ENDS | {"interval": 600.0}
    ),
    Convention("Campbell Scientific", ("TIMESTAMP", "RECORD"), keys=_ENDS),
]
_REPORTS = {_HOURLY: "FM-15", _DAILY: "SOD"}


def convention_of(table: Table, column: Column) -> Convention:
    """An empty one, if the file is of no known kind."""
    return next((each for each in _CONVENTIONS if each.applies(table, column)), Convention())


def _headed(table: Table, pattern: str) -> Column | None:
    return next((each for each in table.columns if re.fullmatch(pattern, each.header)), None)


def time_column(table: Table, clock: str = "Local standard time") -> int | None:
    """The number of the column of times, where a service gives other dates beside them."""
    if last := _headed(table, f".*MI format in {clock}"):  # after YYYY,MM,DD,HH24 or a whole date
        return last.number - (4 if last.header.startswith("MI") else 1)
    dates = _headed(table, "REPORT_TYPE") and _headed(table, "DATE")
    return dates.number if dates else None


def stations(table: Table, chosen: str | int | None) -> dict[int, str]:
    """The station on each line, or on those of the `chosen` one alone."""
    column = _headed(table, _STATION)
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
    """NOAA's Local Climatological Data tell of the same rain in several reports."""
    kinds = _headed(table, "REPORT_TYPE")
    kinds = kinds and kinds.on_lines(clock.lines)
    if not kinds or (wanted := _REPORTS.get(column.header)) not in kinds.cells:
        return clock, column
    # Each report gives the hour's rain so far, so only the last of an hour counts.
    last = {
        (station_of[line], text_of(time).partition(":")[0]): line
        for line, time, kind in zip(clock.lines, clock.cells, kinds.cells, strict=True)
        if kind == wanted
    }
    clock, column = clock.on_lines(last.values()), column.on_lines(last.values())
    if wanted == "SOD":  # the summary of a day bears its first or its last minute
        days = [re.sub(r"[T ]\d+:.*", "", text_of(cell)) for cell in clock.cells]
        clock = dataclasses.replace(clock, cells=[*days])
    unflagged = [text_of(cell).removesuffix("s") for cell in column.cells]
    return clock, dataclasses.replace(column, cells=[*unflagged])


def about_flags(table: Table, column: Column, convention: Convention) -> Remark:
    """The readings that the service itself doubts."""
    entries: dict[int, str] = {}
    for header, pattern in convention.flags.items():
        if flags := _headed(table, header.format(column.header)):
            marked = np.array([bool(re.fullmatch(pattern, text_of(x))) for x in flags.cells])
            entries |= quoted(
                flags, marked, "flags a reading as suspect, or as a longer time's sum"
            )
    return Remark(entries, "it is read as given; check it, and correct it if need be")


def query_scale(column: Column, convention: Convention, unit: str | None) -> None:
    """NOAA writes millimetres and inches with decimals, and their fractions without."""
    plain = convention.service == "NOAA" and not convention.unit and unit and unit[0].isalpha()
    if plain and not _has_decimals(column) and set(column.cells) - {"", "0", "T", 0}:
        warn(
            f"{column.path}: {column.label} is read in {unit}, but NOAA's whole numbers are "
            f'tenths or hundredths; give {option("unit", "0.1 mm")} or "0.01 in", '
            f'or "1 {unit}" to confirm'
        )


def share_long_periods(table: Table, column: Column, depths: Array) -> Array:
    """The Bureau leaves a day blank if its rain is part of a later reading."""
    periods = _headed(table, re.escape(_PERIOD))
    shared = depths.copy()
    for index, cell in enumerate(periods.on_lines(column.lines).cells if periods else ()):
        days = int(text) if re.fullmatch(r"[0-9]{1,3}", text := text_of(cell)) else 1
        first = max(index + 1 - days, 0)
        if days > 1 and np.isnan(depths[first:index]).all():
            shared[first : index + 1] = depths[index] / days
    return shared


def gauge_days(table: Table, column: Column) -> Array | None:
    """For a gauge that restarts after 9 am by the local clock, the day that each row is in."""
    if column.header != _SINCE_NINE:
        return None
    if not (local := time_column(table, "Local time")):
        warn(
            f"{table.path}: has no local time, so the gauge is taken to restart only where its "
            "total falls below half; rain just after 9 am can be lost"
        )
        return None
    clock = find_times(table, local).on_lines(column.lines)
    return np.ceil(clock.seconds(start="2000-01-01 09:00") / 86400)
