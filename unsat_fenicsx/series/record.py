"""A whole record, and the part of it that a run uses."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.columns import Array
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.wording import counted, readable_time
from unsat_fenicsx.series.remarks import Mask, Remark
from unsat_fenicsx.series.repeating import repeated
from unsat_fenicsx.series.source import Filling, Source
from unsat_fenicsx.series.spacing import DAY, date_at

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Values with no gap from time zero to a run's end."""

    times: Array
    values: Array
    about_file: list[str]
    """The warnings that were logged as the file was read."""
    about_rows: list[str]
    """Warnings about the rows that the run reaches."""
    summary: str
    """The span, total, peak and gaps, in words."""
    origin: datetime | None
    """The date of time zero."""


@dataclass(frozen=True, eq=False)
class Record:
    """A file's rows in order of time. A stepwise value holds from its time to the next."""

    source: Source
    title: str
    unit: str
    origin: datetime | None
    """The date of time zero."""
    times: Array
    values: Array
    """NaN in a gap."""
    lines: NDArray[np.int_]
    """Negative for a row that stands in for those absent after that line."""
    end: float
    filling: Filling
    remarks: list[Remark]
    warnings: list[str]
    """Those about the whole file."""

    @property
    def stepwise(self) -> bool:
        return self.source.interpolation == "step"

    def during(self, duration: float) -> Excerpt:
        """The values for a run. Faults in the rows that it does not reach are of no account."""
        start, end = self._cycle(self.source.repeat) if self.source.repeat else (0.0, duration)
        if not self.source.repeat:
            self._check_coverage(duration)
        used = self._rows_between(start, end)
        lines = self.lines[used].tolist()
        said = [(each, text) for each in self.remarks if (text := each.about(lines))]
        for remark, text in said:
            if remark.refuses:
                raise InputError(text)
        times, values = self._filled(used)
        if self.source.repeat:
            times, values = repeated(*self._cut(times, values, start, end), end - start, duration)
        last = self.times[-1] if self.lines[-1] < 0 else self.end
        summary = (
            f"{self.title}, from {self._moment(self.times[0])} to {self._moment(last)}"
            f"{f', repeated every {readable_time(end - start)}' * bool(self.source.repeat)}. "
            f"In the run: {self._extremes(times, values, duration)}, "
            f"{self._gaps(used, start, end)}"
        )
        return Excerpt(
            times, values, self.warnings, [text for _, text in said], summary, self.origin
        )

    def _check_coverage(self, duration: float) -> None:
        first = self.times[0]
        if first > 0 or self.end < duration * (1 - _ROUNDING):
            side = "after" if first > 0 else "before"
            offset = f"{readable_time(abs(first))} {side}" if first else "at"
            may_end = first > 0 and self.stepwise and not self.source.stamps
            remedy = "change its start, or the duration"
            if first > 0 and not self.origin and self.source.start is None:
                remedy = (
                    "make its times count from zero or, if they are a spreadsheet's day numbers, "
                    f"give the first date with {option('start')}"
                )
            raise InputError(
                f"{self.source.file} begins {offset} time zero and lasts "
                f"{readable_time(self.end - first)}, but must cover the {readable_time(duration)} "
                f"from time zero: {remedy}"
                + f"; if each row ends its interval, add {option('stamps', 'end')}"
                * int(may_end)
            )

    def _cycle(self, period: float) -> tuple[float, float]:
        """The span that repeats: from time zero if the record is long enough, or its last."""
        first, length = self.times[0], self.end - self.times[0]
        if period > 360 * DAY and abs(length - period) < DAY and self.stepwise:
            return first, self.end  # a year keeps its own 365 or 366 days
        closing = 0 if self.stepwise else np.diff(self.times).max(initial=0)
        if length + 1.5 * closing < period * (1 - _ROUNDING):
            if period > 360 * DAY and abs(length + closing - period) < DAY:
                return first, self.end + closing  # 365 days, from the last row on to the first
            raise InputError(
                f"{self.source.file} lasts {readable_time(length)}, so it cannot repeat every "
                f"{readable_time(period)}; give the rows of a whole period, or change repeat"
            )
        start = max(min(0.0, self.end - period), first)
        return start, start + period

    def _rows_between(self, start: float, end: float) -> Mask:
        slack, rows = _ROUNDING * (end - start), np.arange(len(self.times))
        first = np.searchsorted(self.times, start + slack, side="right") - 1
        last = np.searchsorted(self.times, end - slack) - self.stepwise
        return (rows >= first) & (rows <= max(first, last))

    def _filled(self, used: Mask) -> tuple[Array, Array]:
        known = ~np.isnan(self.values)
        gaps, values = used & ~known, self.values.copy()
        if self.filling == "zero":
            values[gaps] = 0.0
        elif self.filling == "hold":
            values[gaps] = values[np.maximum.accumulate(known * np.arange(len(known)))[gaps]]
        elif known.any():
            at = (self.times + np.r_[self.times[1:], self.end]) / 2 if self.stepwise else self.times
            values[gaps] = np.interp(at[gaps], at[known], values[known], np.nan, np.nan)
        if (open_ended := gaps & np.isnan(values)).any():
            raise InputError(
                f"{self.source.file}, line {abs(self.lines[open_ended][0])}: the gap lies at an "
                "end of the record, with no value to fill it from; change the start or the duration"
            )
        # A stand-in that changes nothing would still change the checksum of a stored run.
        idle = (values == np.r_[np.nan, values[:-1]]) if self.stepwise else self.filling == "linear"
        kept = ~np.isnan(values) & ~((self.lines < 0) & idle)
        return self.times[kept], values[kept]

    def _at(self, moments: Array, times: Array, values: Array) -> Array:
        if self.stepwise:
            return values[np.maximum(np.searchsorted(times, moments, side="right") - 1, 0)]
        return np.interp(moments, times, values)

    def _cut(self, times: Array, values: Array, start: float, end: float) -> tuple[Array, Array]:
        slack = _ROUNDING * (end - start)
        inside = np.r_[start, times[(times > start + slack) & (times < end - slack)]]
        return inside, self._at(inside, times, values)

    def _extremes(self, times: Array, values: Array, duration: float) -> str:
        edges, inside = self._cut(times, values, 0.0, duration)
        edges = np.r_[edges, duration]
        if not self.stepwise:
            inside = self._at(edges, times, values)
        if self.unit != "m/s":
            return f"from {inside.min():.6g} to {inside.max():.6g} {self.unit}".removesuffix(" -")
        total = inside @ np.diff(edges) if self.stepwise else np.trapezoid(inside, edges)
        daily = np.diff(self.times).min(initial=DAY) > 0.9 * DAY
        peak = 1000 * inside[np.argmax(abs(inside))] * (DAY if daily else 3600)
        return f"total {1000 * total:.6g} mm, peak {peak:.4g} mm/{'day' if daily else 'h'}"

    def _gaps(self, used: Mask, start: float, end: float) -> str:
        gaps = used & np.isnan(self.values)
        if not gaps.any():
            return "no gaps"
        turns = np.flatnonzero(np.diff(np.r_[False, gaps, False]))
        edges = np.r_[self.times, self.end].clip(start, end)
        starts = edges[np.maximum(turns[::2] - (not self.stepwise), 0)]
        lengths = edges[turns[1::2]] - starts
        return (
            f"{counted(len(starts), 'gap')} of {readable_time(lengths.sum())} in all, the longest "
            f"from {self._moment(starts[np.argmax(lengths)])}"
        )

    def _moment(self, time: float) -> str:
        return moment(self.origin, time)


def moment(origin: datetime | None, time: float) -> str:
    """A time as a date, if time zero has one."""
    if date := date_at(origin, time):
        return f"{date:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return readable_time(time) if time >= 0 else f"-{readable_time(-time)}"
