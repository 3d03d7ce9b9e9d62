"""What weather services and loggers mean by their columns, and do not say in the header."""

import dataclasses
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unsat_fenicsx.files.cells import text_of
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import name_lines, warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.stamps import split_dates

_SINCE_NINE = "Precipitation since 9am local time in mm"
_PERIOD = "Period over which rainfall was measured (days)"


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

    def applies(self, table: Table, column: Column) -> bool:
        """A column with decimals has been converted from the tenths in which it was published."""
        headers = [each.header for each in table.columns]
        return (
            bool(re.fullmatch(self.headers, column.header))
            and all(any(re.fullmatch(mark, x) for x in headers) for mark in self.marks)
            and (self.unit != "0.1 mm" or not any(map(_has_decimals, column.cells)))
        )


def _has_decimals(cell: str | float) -> bool:
    return re.search(r"[.,]", text_of(cell)) is not None


_KNMI, _DWD = ("STN", "YYYYMMDD"), ("STATIONS_ID", "MESS_DATUM")
_NOAA, _BUREAU = ("STATION", "DATE"), "the Bureau of Meteorology"
_ENDS = {"stamps": "end"}
_TENTHS = {"missing": ()}  # 999 is 99.9 mm
_LISTS_RAIN_ONLY = _ENDS | {"gaps": "zero", "missing": (999.99, 25399.75, 99999)}
_CONVENTIONS = [
    Convention("KNMI", (*_KNMI, "HH?"), "RH", "rain", "0.1 mm", _TENTHS | _ENDS | {"trace": -1}),
    Convention("KNMI", (*_KNMI, "HH?"), keys=_ENDS),
    Convention("KNMI", _KNMI, "RH|RD", "rain", "0.1 mm", _TENTHS | {"trace": -1}),
    Convention("KNMI", _KNMI, "EV24", "evaporation", "0.1 mm"),
    Convention("DWD", _DWD, "R1|RWS_10", "rain", "mm", _ENDS | {"missing": -999}),
    Convention("DWD", _DWD, "RSK?", "rain", "mm", {"missing": -999}),
    Convention("NOAA", (*_NOAA, "FRSHTT"), "PRCP", "rain", "in", {"missing": 99.99}),
    Convention("NOAA", (*_NOAA, "ELEVATION", "PRCP_ATTRIBUTES"), "PRCP", "rain", "0.1 mm", _TENTHS),
    # In the rest of NOAA's files, the unit is the choice of whoever ordered them.
    Convention("NOAA", _NOAA, "PRCP", "rain", None, {"missing": -9999}),
    Convention("NOAA", _NOAA, "HPCP", "rain", None, _LISTS_RAIN_ONLY | {"interval": 3600.0}),
    Convention("NOAA", _NOAA, "HourlyPrecipitation", "rain", None, _ENDS | {"trace": "T"}),
    Convention("NOAA", _NOAA, "DailyPrecipitation", "rain", None, {"trace": "T"}),
    Convention(_BUREAU, (re.escape(_PERIOD),), "Rainfall amount.*", "rain"),
    Convention(_BUREAU, (), _SINCE_NINE, "rain", "mm", {"readings": "cumulative"}),
    Convention(
        _BUREAU, (), "Precipitation in last 10 minutes.*", None, "mm", _ENDS | {"interval": 600.0}
    ),
    Convention("Campbell Scientific", ("TIMESTAMP", "RECORD"), keys=_ENDS),
]
_REPORTS = {"HourlyPrecipitation": "FM-15", "DailyPrecipitation": "SOD"}


def convention_of(table: Table, column: Column) -> Convention:
    """An empty one, if the file is of no known kind."""
    return next((each for each in _CONVENTIONS if each.applies(table, column)), Convention())


def own_reports(table: Table, clock: Column, column: Column) -> tuple[Column, Column]:
    """NOAA's Local Climatological Data tell of the same rain in several kinds of report."""
    kinds = next((each for each in table.columns if each.header == "REPORT_TYPE"), None)
    if not kinds or (wanted := _REPORTS.get(column.header)) not in kinds.cells:
        return clock, column
    lines = [line for line, kind in zip(kinds.lines, kinds.cells, strict=True) if kind == wanted]
    clock, column = clock.on_lines(lines), column.on_lines(lines)
    if wanted == "SOD":  # the summary of a day bears its last minute
        days = [re.sub(r"[T ]\d+:.*", "", text_of(cell)) for cell in clock.cells]
        clock = dataclasses.replace(clock, cells=[*days])
    texts = [*map(text_of, column.cells)]
    if suspect := [line for line, text in zip(lines, texts, strict=True) if text.endswith("s")]:
        warn(f"{table.path}: NOAA marks {name_lines(suspect)} as suspect; they are read as given")
    return clock, dataclasses.replace(column, cells=[text.removesuffix("s") for text in texts])


def share_long_periods(table: Table, column: Column, depths: Array) -> Array:
    """The Bureau leaves a day blank if its rain is part of a later reading."""
    periods = next((each for each in table.columns if each.header == _PERIOD), None)
    shared = depths.copy()
    for index, cell in enumerate(periods.on_lines(column.lines).cells if periods else ()):
        days = int(text) if re.fullmatch(r"[0-9]{1,3}", text := text_of(cell)) else 1
        first = max(index + 1 - days, 0)
        if days > 1 and np.isnan(depths[first:index]).all():
            shared[first : index + 1] = depths[index] / days
    return shared


def gauge_days(table: Table, column: Column) -> Array | None:
    """For a gauge that restarts after 9 am by the local clock, the day that each row is in."""
    local = any(each.header == "MI format in Local time" for each in table.columns)
    if column.header != _SINCE_NINE or not local:
        return None
    clock = split_dates(table)[0].on_lines(column.lines)
    return np.ceil(clock.seconds(start="2000-01-01 09:00") / 86400)
