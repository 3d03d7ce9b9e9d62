"""Join the months of a typical year, each of which is dated in the year that it was taken from."""

import calendar
from datetime import datetime, timedelta

import numpy as np

from unsat_fenicsx.files.columns import Array
from unsat_fenicsx.files.formats import EPW, TMY3
from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.spacing import DAY

FORMATS = (EPW, TMY3)

_JUMP = 300 * DAY
"""Rows further apart than this are in different years."""


def as_one_year(
    table: Table, times: Array, origin: datetime, floating: bool
) -> tuple[Array, datetime]:
    """The times without their jumps between years, if the days and months run on across them.

    Only the day and the month of a `start` count. Any other record stays as it is.
    """
    spans = np.diff(times)
    jumps = abs(spans) > _JUMP
    is_declared = table.format in FORMATS
    if not jumps.any() or jumps.all() or not (is_declared or (spans[jumps] < 0).any()):
        return times, origin
    dates = [origin + timedelta(seconds=time) for time in times.tolist()]
    for leap in (False, True):
        year = (365 + leap) * DAY
        joined = np.unwrap([_since_new_year(date, leap) for date in dates], period=year)
        steps = np.diff(joined)
        if (steps > 0).all() and (steps[jumps] <= DAY).all():
            break
    else:
        return times, origin
    if not is_declared:
        between_months = all(dates[row + 1].day == 1 for row in np.flatnonzero(jumps))
        if not between_months or joined[-1] - joined[0] > year:
            return times, origin  # a mistyped year, or whole years out of order
        warn(
            f"{table.path}: its months run on but its years jump, so it is read as one typical "
            "year; if it is not one, correct the years"
        )
    if floating:
        return joined - joined[0], _in_a_year(origin, leap)
    zero = _since_new_year(origin, leap)
    if zero < joined[0] and zero + year < joined[-1]:  # the record runs through New Year
        zero += year
    return joined - zero, origin


def _since_new_year(date: datetime, leap: bool) -> float:
    """Seconds on a calendar with or without 29 February."""
    elapsed = (date - datetime(date.year, 1, 1, tzinfo=date.tzinfo)).total_seconds()
    return elapsed + DAY * (date.month > 2) * (leap - calendar.isleap(date.year))


def _in_a_year(date: datetime, leap: bool) -> datetime:
    """The same day in the next year that has the record's calendar, so that later dates hold."""
    if (date.month, date.day) == (2, 29):
        return date
    years = range(date.year, date.year + 9)
    return date.replace(year=next(year for year in years if calendar.isleap(year) == leap))
