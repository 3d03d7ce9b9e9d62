"""What weather services and loggers mean by their columns, and do not say in the header."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from unsat_fenicsx.files.cells import text_of
from unsat_fenicsx.files.columns import Column
from unsat_fenicsx.files.formats import EPW, TMY3, TOA5
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.spacing import DAY, HOUR

HUMIDITY = "relative_humidity"
SINCE_NINE = "Precipitation since 9am local time in mm"


class Flag(NamedTuple):
    """A mark by which a service doubts a reading."""

    header: str
    """That of the column of marks, in which {} is the header of the readings."""
    pattern: str
    meaning: str = "flags a reading as suspect, or as a longer time's sum"


class LongPeriod(NamedTuple):
    """Where a service gives a depth that fell over the time of several rows."""

    count_header: str
    """The pattern of the header of the number of steps that it covers."""
    step: float
    most: int
    """A greater count is a code."""
    total: str | None = None
    """The header of such depths, if they have a column of their own."""


@dataclass(frozen=True)
class Convention:
    """The meaning of some columns of a service's files."""

    service: str = ""
    marks: tuple[str, ...] = ()
    """Patterns of the headers, or of the format, by which its files are known."""
    headers: str = ".*"
    subject: str | None = None
    """Such as `rain` or `evaporation`, if these columns are the ones to take for it."""
    unit: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    """Values for the keys of a `Source` that the user leaves out."""
    flags: tuple[Flag, ...] = ()
    long_period: LongPeriod | None = None

    def applies(self, table: Table, column: Column) -> bool:
        """A column with decimals has been converted from the tenths in which it was published."""
        shown = [table.format, *(each.header for each in table.columns)]
        in_tenths = (self.unit or "").startswith("0.1 ")
        return (
            bool(re.fullmatch(self.headers, column.header))
            and all(any(re.fullmatch(mark, x) for x in shown) for mark in self.marks)
            and not (in_tenths and has_decimals(column))
        )


def has_decimals(column: Column) -> bool:
    """Whether any cell holds a decimal mark."""
    return any(re.search(r"[.,]", text_of(cell)) for cell in set(column.cells))


def headed(table: Table, pattern: str) -> Column | None:
    """The first column whose whole header matches."""
    return next((each for each in table.columns if re.fullmatch(pattern, each.header)), None)


def convention_of(table: Table, column: Column) -> Convention:
    """An empty one, if the file is of no known kind."""
    return next((each for each in _CONVENTIONS if each.applies(table, column)), Convention())


_ENDS = {"stamps": "end"}
_TENTHS = {"missing": ()}  # 999 is 99.9 mm


def _knmi() -> list[Convention]:
    daily = ("STN", "YYYYMMDD")
    hourly = (*daily, "HH?")
    rain = _TENTHS | {"trace": -1}
    return [
        Convention("KNMI", hourly, "RH", "rain", "0.1 mm", rain | _ENDS),
        Convention("KNMI", hourly, "T|TD|T10N", None, "0.1 degC", _ENDS),
        Convention("KNMI", hourly, "U", HUMIDITY, "%", _ENDS),
        Convention("KNMI", hourly, keys=_ENDS),
        Convention("KNMI", daily, "RH|RD", "rain", "0.1 mm", rain),
        Convention("KNMI", daily, "EV24", "evaporation", "0.1 mm"),
        Convention("KNMI", daily, "T[GNX]|T10N", None, "0.1 degC"),
        Convention("KNMI", daily, "UG", HUMIDITY, "%"),
    ]


def _dwd() -> list[Convention]:
    marks = ("STATIONS_ID", "MESS_DATUM")
    gap = {"missing": -999}
    return [
        Convention("DWD", marks, "R1|RWS_10", "rain", "mm", _ENDS | gap),
        Convention("DWD", marks, "RSK?", "rain", "mm", gap),
        Convention("DWD", marks, "TT_10|TM5_10|TD_10|TT_TU|T[MXNG]K", None, "degC", gap),
        Convention("DWD", marks, "RF_10|RF_TU|UPM", HUMIDITY, "%", gap),
    ]


_NOAA = ("STATION", "DATE")


def _summary_of_the_day() -> list[Convention]:
    marks = (*_NOAA, "FRSHTT")
    flags = (
        Flag("{}_ATTRIBUTES", "I", "means that no rain was reported, though some may have fallen"),
        Flag("{}_ATTRIBUTES", "H", "means that the day is incomplete: rain was seen, not measured"),
        Flag("{}_ATTRIBUTES", "[ABCE]", "means that the reports cover only 6 to 18 h of the day"),
    )
    return [
        Convention("NOAA", marks, "PRCP", "rain", "in", {"missing": 99.99}, flags),
        Convention("NOAA", marks, "TEMP|DEWP|MAX|MIN", None, "degF", {"missing": 9999.9}),
    ]


def _ghcn(header: str, subject: str, total: str, count: str) -> list[Convention]:
    """A station's own file, and then one whose unit is the choice of whoever ordered it."""
    own = (*_NOAA, "ELEVATION", "PRCP_ATTRIBUTES")
    failed_check = "[^,]*,[A-Z],.*"
    flags = (
        Flag("{}_ATTRIBUTES", failed_check),
        Flag(f"{total}_ATTRIBUTES", failed_check),
        Flag("{}_ATTRIBUTES", "P,.*", "means that the reading is missing, and presumed zero"),
    )
    period = LongPeriod(count, DAY, 366, total)
    return [
        Convention("NOAA", own, header, subject, "0.1 mm", _TENTHS, flags, period),
        Convention("NOAA", _NOAA, header, subject, None, {"missing": -9999}, flags, period),
    ]


def _noaa_hourly() -> list[Convention]:
    wet_hours_only = {"interval": HOUR, "gaps": "zero", "missing": (999.99, 25399.75, 99999)}
    flags = (Flag("Measurement Flag", "A"), Flag("Quality Flag", "[AQq]"))
    suspect = (Flag("{}", ".+s"),)
    trace = {"trace": "T"}
    return [
        Convention("NOAA", _NOAA, "HPCP", "rain", None, _ENDS | wet_hours_only, flags),
        Convention("NOAA", _NOAA, "HourlyPrecipitation", "rain", None, _ENDS | trace, suspect),
        Convention("NOAA", _NOAA, "DailyPrecipitation", None, None, trace, suspect),
        Convention("NOAA", _NOAA, "HourlyRelativeHumidity", HUMIDITY, "%", {}, suspect),
        Convention("NOAA", _NOAA, "DailyAverageRelativeHumidity", None, "%", {}, suspect),
        Convention("NOAA", _NOAA, r"(Hourly|Daily)\w+", flags=suspect),
    ]


def _bureau() -> list[Convention]:
    name = "the Bureau of Meteorology"
    period = LongPeriod(r"Period over which rainfall was measured \(days\)", DAY, 999)
    flags = (Flag("Quality of precipitation since 9am local time", "[WSI]"),)
    ten_minutes = _ENDS | {"interval": 600.0}
    return [
        Convention(name, (period.count_header,), "Rainfall amount.*", "rain", long_period=period),
        Convention(name, (), SINCE_NINE, "rain", "mm", {"readings": "cumulative"}, flags),
        Convention(name, (), "Precipitation in last 10 minutes.*", None, "mm", ten_minutes),
    ]


def _silo_and_apsim() -> list[Convention]:
    silo = ("YYYY-MM-DD", r"\w+_source")
    evaporation = "evap_(pan|syn|comb|morton_lake)|et_(short_crop|tall_crop|morton_[a-z]+)"
    return [
        Convention("SILO", silo, "daily_rain", "rain", "mm"),
        Convention("SILO", silo, evaporation, "evaporation", "mm"),
        Convention("SILO", silo, "(max|min)_temp", None, "degC"),
        Convention("SILO", silo, "rh_t(max|min)", HUMIDITY, "%"),
        Convention("APSIM", ("radn", "maxt", "mint"), "pan|evap", "evaporation"),
    ]


def _typical_years() -> list[Convention]:
    def epw(headers: str, code: float, subject: str | None = None) -> Convention:
        return Convention(EPW, (EPW,), headers, subject, keys=_ENDS | {"missing": code})

    epw_rain = _ENDS | {"missing": 999}
    epw_period = LongPeriod("Liquid precipitation quantity.*", HOUR, 98)
    tmy3 = _ENDS | {"missing": -9900}
    tmy3_period = LongPeriod("Lprecip quantity.*", HOUR, 98)
    return [
        Convention(EPW, (EPW,), "Liquid.* depth.*", "rain", None, epw_rain, (), epw_period),
        epw(".* temperature.*", 99.9),
        epw("Relative humidity.*", 999, HUMIDITY),
        epw("Atmospheric pressure.*", 999999),
        epw(".* radiation.*", 9999),
        epw("Wind.*|Snow depth.*", 999),
        Convention(TMY3, (TMY3,), "Lprecip depth.*", "rain", None, tmy3, (), tmy3_period),
        Convention(TMY3, (TMY3,), r"RHum \(%\)", HUMIDITY, None, tmy3),
        Convention(TMY3, (TMY3,), keys=tmy3),
    ]


_CONVENTIONS = [
    *_knmi(),
    *_dwd(),
    *_summary_of_the_day(),
    *_ghcn("PRCP", "rain", "MDPR", "DAPR"),
    *_ghcn("EVAP", "evaporation", "MDEV", "DAEV"),
    *_noaa_hourly(),
    *_bureau(),
    *_silo_and_apsim(),
    *_typical_years(),
    Convention("Campbell Scientific", (TOA5,), keys=_ENDS),
    Convention("Campbell Scientific", ("TIMESTAMP|TMSTAMP", "RECORD|RECNBR"), keys=_ENDS),
]
"""The first that applies is taken."""
