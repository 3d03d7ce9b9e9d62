"""Dates and times of day, in the usual spellings."""

import calendar
import functools
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.zones import ZONE_NAME, with_zones

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = {x.name[:length]: x.value for x in calendar.Month for length in (3, 4, None)}
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_CLOCK = (
    r"(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    rf" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>{ZONE_NAME})? ?(?P<offset>[-+][01]\d(?::?[0-5]\d)?)?"
)
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"{_PART}([-/. ]|[.,] ){_PART}(?:[-/. ]|[.,] ){_PART}(?:(?:t|,? |_| at ){_CLOCK})?",
    re.I | re.A,
)
_TIME = re.compile(_CLOCK, re.I | re.A)
_COMPACT = re.compile(
    r"((?:1[789]|20)\d\d)([01]\d)([0-3]\d)"
    rf"(?:[T _:]?([012]\d)(?::?(\d\d)(?::?(\d\d))?)?( ?(?:{ZONE_NAME}|[-+][\d:]+))?)?"
)
_MONTH_ONLY = re.compile(r"\d{4}[-/][01]\d")


def _match_date(text: str) -> re.Match[str] | None:
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")
    found = _DATE.fullmatch(f"{text}-01" if _MONTH_ONLY.fullmatch(text) else text)
    if not found:
        return None
    words = [part.upper() for part in found.group(1, 3, 4) if not part.isdigit()]
    if not words:
        return None if " " in found[2] and found[2] != ". " else found
    return found if len(words) == 1 and words[0] in _MONTHS else None


def is_date(text: str) -> bool:
    """Whether text is spelled like a date, with or without a time."""
    return _match_date(text) is not None


def is_clock(text: str) -> bool:
    """Whether text is spelled like a time of day or a duration: 18:35 or 18:35:53."""
    return _TIME.fullmatch(text) is not None


def _seconds(found: re.Match[str]) -> float:
    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] in "pP")
    second = float((found["second"] or "0").replace(",", "."))
    return 3600 * hour + 60 * int(found["minute"] or 0) + second


def clock_seconds(text: str) -> float | None:
    """Hours, minutes and perhaps seconds, in seconds; None for other text."""
    found = _TIME.fullmatch(text)
    return _seconds(found) if found else None


@functools.lru_cache(maxsize=16)  # many rows share a day
def _day(parts: tuple[str, ...], order: str) -> datetime | None:
    """The day in the given order, unless its spelling shows another; None if there is none."""
    if parts[0].isdigit() and len(parts[0]) == 4:
        order = "ymd"
    elif not parts[0].isdigit():
        order = "mdy"
    elif not parts[1].isdigit() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        text = f"{year} {_MONTHS.get(month.upper(), month)} {day}"
        return datetime.strptime(text, "%Y %m %d" if len(year) == 4 else "%y %m %d")
    except ValueError:
        return None


def _moment(found: re.Match[str], order: str) -> datetime | None:
    day, time = _day(found.group(1, 3, 4), order), timedelta(seconds=_seconds(found))
    return day + time if day and time <= min(timedelta(days=1), datetime.max - day) else None


def read_dates(
    texts: Sequence[str], places: Sequence[str], order: str | None, time_zone: str | None = None
) -> list[datetime]:
    """Dates that share one order of day, month and year. `places` start the error messages."""
    if order is not None and order.lower() not in ORDERS:
        raise InputError(f"{option('date_order')}: {unknown('order', order, ORDERS)}")
    matches: list[re.Match[str]] = []
    for text, place in zip(texts, places, strict=True):
        if not (found := _match_date(text)):
            raise InputError(f"{place}: '{text:.40}' is not a date; write it like 2024-01-31 13:30")
        matches.append(found)
    orders = [order.lower()] if order else _plausible_orders(matches)
    readings = {each: [_moment(found, each) for found in matches] for each in orders}
    valid = {
        each: [date for date in dates if date] for each, dates in readings.items() if all(dates)
    }
    if not valid:
        index = max(dates.index(None) for dates in readings.values())
        raise InputError(
            f"{places[index]}: '{texts[index]}' is not a valid date in the order of the others; "
            f"correct it, or set {option('date_order')} to dmy, mdy or ymd"
        )
    # 15/01/24, 16/01/24 could be a day in January 2015 and in 2016, but is not.
    spans = {each: max(dates) - min(dates) for each, dates in valid.items()}
    if "ymd" in valid and any(span < spans["ymd"] for span in spans.values()):
        del valid["ymd"]
    first, *rivals = valid.values()
    for index, date in enumerate(first):
        if other := next((rival[index] for rival in rivals if rival[index] != date), None):
            raise InputError(
                f"{places[index]}: '{texts[index]}' could be {date:%d %B %Y} or {other:%d %B %Y}; "
                f"set {option('date_order')} to {' or '.join(valid)}"
            )
    zones = [found["offset"] or found["zone"] for found in matches]
    return with_zones(first, zones, places, time_zone)


def _plausible_orders(matches: list[re.Match[str]]) -> list[str]:
    if all(len(found[1]) == 4 and found[1].isdigit() for found in matches):
        return ["ymd"]
    dotted = all(found[2].startswith(".") for found in matches)  # nobody writes month.day.year
    return ["dmy", "ymd"] if dotted else list(ORDERS)
