"""How evenly a record's rows are spaced."""

import calendar
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.files.columns import Array
from unsat_fenicsx.series.remarks import Mask

HOUR = 3600.0
DAY = 86400.0

_JITTER = 0.12
"""How far a regular spacing may vary. It admits calendar months."""
_LONG = 1.5
"""A spacing of more intervals than this has room for another row."""
_RUN = 5
"""So many equal gaps in a row are no accident."""


@dataclass(frozen=True)
class Spacing:
    """The spans between increasing times, and the interval that is usual among them."""

    spans: Array
    interval: float
    """Zero for a single row. Of uneven rows, the least span."""
    regular: bool

    @classmethod
    def of(cls, times: Array, disabled: NDArray[np.int_], interval: float | None) -> Self:
        """`disabled` counts, for each span, the rows in it that are behind a comment mark."""
        spans = np.diff(times)
        if interval or not len(spans):
            return cls(spans, interval or 0.0, True)
        steps = np.sort(np.repeat(spans / (disabled + 1), disabled + 1))
        usual = steps[(len(steps) - 1) // 2]
        alike = abs(steps / usual - 1) < _JITTER
        regular = bool(alike.all() or (alike.sum() >= 3 and alike.mean() > 0.5))
        return cls(spans, float(usual if regular else steps[0]), regular)

    @property
    def long(self) -> Mask:
        """The spans with room for another row."""
        return self.spans > _LONG * self.interval

    @property
    def enclosed(self) -> Mask:
        """The spans with a usual one somewhere before them, and another after."""
        usual = np.cumsum(~self.long)
        return (usual > 0) & (usual < usual[-1:])

    @property
    def slower(self) -> Mask:
        """The spans in a long run of equal ones, as a logger writes once it is set anew."""
        runs = np.cumsum(~np.isclose(self.spans, np.r_[np.nan, self.spans[:-1]]))
        return np.bincount(runs)[runs] >= _RUN

    def lengths(self, lacking: Mask, *, ends: bool) -> Array:
        """How long each row lasts, where some spans are `lacking` rows."""
        own = np.where(lacking, self.interval, self.spans)
        if not len(own):
            return np.array([self.interval])
        return np.r_[own[0], own] if ends else np.r_[own, own[-1]]


def date_at(origin: datetime | None, time: float) -> datetime | None:
    """The date of a time, if time zero has one and the calendar reaches so far."""
    try:
        return origin and origin + timedelta(seconds=time)
    except OverflowError:
        return None


def month_length(length: float, start: datetime | None) -> float:
    """A row of about a month that starts on its first day lasts that month."""
    if start and start.day == 1 and 27.9 * DAY <= length <= 31.1 * DAY:
        return calendar.monthrange(start.year, start.month)[1] * DAY
    return length
