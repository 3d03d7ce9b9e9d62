"""Published formats whose header is absent, or lies below lines that look like data."""

from unsat_fenicsx.files.cells import Cell, Row, text_of

EPW, TMY3, TOA5 = "EPW", "TMY3", "TOA5"

_EPW_HEADERS: list[Cell] = [
    *("Year", "Month", "Day", "Hour", "Minute", "Flags"),
    "Dry bulb temperature (degC)",
    "Dew point temperature (degC)",
    "Relative humidity (%)",
    "Atmospheric pressure (Pa)",
    "Extraterrestrial horizontal radiation (W/m^2)",
    "Extraterrestrial direct normal radiation (W/m^2)",
    "Horizontal infrared radiation (W/m^2)",
    "Global horizontal radiation (W/m^2)",
    "Direct normal radiation (W/m^2)",
    "Diffuse horizontal radiation (W/m^2)",
    "Global horizontal illuminance",
    "Direct normal illuminance",
    "Diffuse horizontal illuminance",
    "Zenith luminance",
    "Wind direction (degree)",
    "Wind speed (m/s)",
    "Total sky cover",
    "Opaque sky cover",
    "Visibility (km)",
    "Ceiling height (m)",
    "Present weather observation",
    "Present weather codes",
    "Precipitable water (mm)",
    "Aerosol optical depth",
    "Snow depth (cm)",
    "Days since last snowfall",
    "Albedo",
    "Liquid precipitation depth (mm)",
    "Liquid precipitation quantity (h)",
]
"""The fields of EnergyPlus's data dictionary. An hour's Wh/m² is its mean in W/m²."""
_PREAMBLE = 100
"""The most rows that are searched for a format's marks."""


def recognise(rows: list[Row]) -> tuple[str, list[Row]]:
    """The name of the format, if it matters later, and the rows from its header on."""
    above = ""
    for index, row in enumerate(rows[:_PREAMBLE]):
        first, *others = map(text_of, row.cells)
        if first.upper() == "DATA PERIODS":
            return EPW, _with_epw_header(row, rows[index + 1 :])
        if first == "Date (MM/DD/YYYY)" and "Dry-bulb (C)" in others:
            return TMY3, rows[index:]
        if [first, *others[:2]] == ["Date", "Day", "Date2"]:  # SILO opens with a dummy row
            return "", rows[index:]
        if first in ("TOA5", "TOACI1") or (above, first) == ("TIMESTAMP", "TS"):
            return TOA5, rows
        above = first
    return "", rows


def _with_epw_header(periods: Row, data: list[Row]) -> list[Row]:
    is_hourly = [*map(text_of, periods.cells[2:3])] == ["1"]
    width = max((len(row.cells) for row in data), default=0)
    # Wh/m² over a part of an hour is no longer W/m².
    headers = [x if is_hourly else str(x).removesuffix(" (W/m^2)") for x in _EPW_HEADERS[:width]]
    return [Row(periods.line, headers), *(_on_the_clock(row, is_hourly) for row in data)]


def _on_the_clock(row: Row, is_hourly: bool) -> Row:
    """EPW's hour 1 runs from midnight to 01:00, and its minute counts within that hour."""
    stamp = [text_of(cell).removesuffix(".0") for cell in row.cells[3:5]]
    if len(stamp) < 2 or not all(map(str.isdecimal, stamp)):
        return row
    hour, minute = map(int, stamp)
    clock = [hour, 0] if is_hourly or minute in (0, 60) else [hour - 1, minute]
    return row._replace(cells=[*row.cells[:3], *map(str, clock), *row.cells[5:]])
