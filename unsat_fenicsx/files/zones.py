"""Time zones by offset, abbreviation or name, from the IANA database."""

import functools
import zoneinfo
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import option

ZONE_NAME = r"(?i:z|utc|gmt)|(?-i:[A-Z]{1,3}[TZ]|MSK|WIB|[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+)"

_SYNONYMS = {"Z": "UTC", "UT": "UTC", "MEZ": "CET", "MESZ": "CEST", "MET": "CET", "MEST": "CEST"}


def with_zones(
    dates: list[datetime], zones: Sequence[str | None], places: Sequence[str], default: str | None
) -> list[datetime]:
    """Give each date the fixed offset of its zone, or of the `default` if it names none."""
    if not default and not any(zones):
        return dates
    if not default and not all(zones):
        place = places[[bool(zone) for zone in zones].index(not zones[0])]
        raise InputError(f"{place}: only some dates have a time zone; give it to all or none")
    names = frozenset(_standard(zone) for zone in zones if zone)
    zoned, latest = [*dates], datetime.min
    for index in range(len(dates))[:: 1 if dates[0] <= dates[-1] else -1]:
        date, zone = dates[index], zones[index]
        try:
            if not zone or "/" in zone:
                # An hour that comes twice does so after the clocks have gone back.
                offset = _region(zone or default).utcoffset(date.replace(fold=date <= latest))
            elif zone[0] in "+-":
                offset = datetime.fromisoformat(f"2000-01-01T00:00{zone}").utcoffset()
            else:
                offset = min(_offsets(_standard(zone), names, date.year, default))
        except InputError as error:
            raise InputError(f"{places[index]}: {error}") from None
        zoned[index] = date.replace(tzinfo=timezone(offset or timedelta(), zone or ""))
        latest = max(latest, date)
    return zoned


def in_zone_of(start: datetime, dates: list[datetime]) -> datetime:
    """A start that can be compared with the dates. With no zone, it takes that of the nearest."""
    if not start.tzinfo:
        nearest = min(dates, key=lambda date: abs(date.replace(tzinfo=None) - start))
        return start.replace(tzinfo=nearest.tzinfo)
    name = _standard(dates[0].tzname() or "")
    if not name or (name.isalpha() and len(_offsets(name, frozenset(), dates[0].year, None)) > 1):
        fault = f"'{name}' is the name of several zones" if name else "the dates have none"
        raise InputError(f"has a time zone, but {fault}; remove it, or give {option('time_zone')}")
    return start


def _standard(zone: str) -> str:
    return _SYNONYMS.get(zone.upper(), zone.upper())


def _region(name: str | None) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name or "")
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone '{name}'; name it like Europe/Berlin") from None


@functools.cache
def _offsets(name: str, others: frozenset[str], year: int, region: str | None) -> set[timedelta]:
    """What an abbreviation can mean, in the regions that also use the file's `others`."""
    if name in ("UTC", "GMT"):
        return {timedelta()}
    seasons = [datetime(year, month, 15) for month in (1, 7)]
    regions = map(_region, [region] if region else zoneinfo.available_timezones())
    clocks = [{x.tzname(day): x.utcoffset(day) or timedelta() for day in seasons} for x in regions]
    meanings = {clock[name] for clock in clocks if name in clock}
    shared = {clock[name] for clock in clocks if clock.keys() >= others | {name}}
    if not shared and len(meanings) != 1:
        raise InputError(f"the time zone '{name}' is not known or not clear; write it like +02:00")
    return shared or meanings
