"""The time that each row stands for: an instant, an interval, or the span between two totals."""

import math
from dataclasses import dataclass, field

import numpy as np

from unsat_fenicsx.files.columns import Array
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.series import gauges
from unsat_fenicsx.series.columns import Timed
from unsat_fenicsx.series.remarks import Mask, Remark, quoted
from unsat_fenicsx.series.source import Source
from unsat_fenicsx.series.spacing import DAY, Spacing, date_at, month_length

_LOG_SPANS = 30
"""Nobody types so many evenly spaced dates as a table of changes."""


@dataclass(frozen=True)
class Intervals:
    """Where one stops short of the next, or of the `end`, rows are absent."""

    starts: Array
    lengths: Array
    values: Array
    lines: list[int]
    end: float
    remarks: list[Remark] = field(default_factory=list)


def at_instants(timed: Timed, spacing: Spacing, source: Source, values: Array) -> Intervals:
    """Values between which the run interpolates."""
    lengths = spacing.lengths(_lacking_rows(timed, spacing, source, None), ends=False)
    return Intervals(timed.times, lengths, values, timed.column.lines, timed.times[-1])


def over_intervals(
    timed: Timed, spacing: Spacing, source: Source, values: Array, subject: str | None
) -> Intervals:
    """Values that hold for an interval. A depth becomes the rate that delivers it."""
    times, lacking = timed.times, _lacking_rows(timed, spacing, source, subject)
    ends, is_depth = _stamps_end(times, spacing, source), source.readings == "depth"
    starts, lengths = times, spacing.lengths(lacking, ends=ends)
    if ends:
        from_zero = not (timed.origin or spacing.regular) and times[0] > 0
        if from_zero or math.isclose(times[0], lengths[0]):
            lengths[0] = times[0]
        starts = np.r_[times[0] - lengths[0], np.where(lacking, (times - lengths)[1:], times[:-1])]
    elif timed.origin:
        month = month_length(lengths[-1], date_at(timed.origin, times[-1]))
        lengths[-1] = month if is_depth or source.repeat else max(month, lengths[-1])
    end = starts[-1] + lengths[-1]
    if lacking[-1:].any() and not (ends or is_depth or source.repeat):
        end = starts[-1] + spacing.spans[-1]  # a record of rates goes on for its last span
    remarks = []
    may_be_log = timed.origin or spacing.regular or is_depth
    if source.readings and may_be_log and source.gaps != "hold":
        long = spacing.long & ~lacking
        stretched = (np.r_[False, long] if ends else np.r_[long, False]) & (abs(values) > 0)
        remarks.append(
            Remark(
                quoted(timed.column, stretched, "is taken to last longer than other rows"),
                f"if dry spells have no rows, give {option('interval')}; if each row lasts until "
                f"the next, add {option('gaps', 'hold')}",
            )
        )
    rates = values / lengths if is_depth else values
    return Intervals(starts, lengths, rates, timed.column.lines, end, remarks)


def between_totals(
    timed: Timed, spacing: Spacing, source: Source, totals: Array, days: Array | None
) -> Intervals:
    """The rate of rise to each total from the one before. See `gauges.increments`."""
    column, spans = timed.column, spacing.spans
    depths, falls = gauges.increments(timed.times, totals, days)
    lacking = spacing.regular & spacing.long & ~spacing.slower
    bridged = np.r_[False, (np.isnan(totals[1:]) | lacking) & ~np.isnan(depths)]
    remarks = [
        Remark(quoted(column, bridged, "is at a gap"), "the next rise is spread over the gap"),
        Remark(
            quoted(column, falls, "is less than the total before"),
            "below half of it, the gauge is taken to have restarted from zero; otherwise, "
            "no rain counts until the total has recovered",
        ),
    ]
    # A total that is dated by its day may be meant to cover that day.
    end = timed.times[-1] + (0 if source.repeat else spans[-1])
    return Intervals(timed.times[:-1], spans, depths / spans, column.lines[1:], end, remarks)


def _lacking_rows(timed: Timed, spacing: Spacing, source: Source, subject: str | None) -> Mask:
    """The spans in which a log lacks rows. A table of changes lacks none."""
    if source.interval:
        return spacing.long
    odd = spacing.regular & spacing.long & ~spacing.slower
    if source.readings == "depth":
        return odd & (source.gaps != "hold")
    if source.gaps or (timed.origin and len(odd) >= _LOG_SPANS):
        return odd
    # A short record of rain looks like a gauge's only where its rhythm resumes after a break.
    gauge = bool(timed.origin) and subject == "rain" and spacing.interval <= DAY
    return odd & ((timed.disabled > 0) | (gauge & spacing.enclosed))


def _stamps_end(times: Array, spacing: Spacing, source: Source) -> bool:
    """Times such as 1, 2, 3 leave the first interval without a value, unless they end it."""
    if source.stamps or source.start or not spacing.regular:
        return source.stamps == "end"
    if not (times[0] and math.isclose(times[0], spacing.interval)):
        return False
    warn(
        f"{source.file}: its times begin one interval after zero, so each row is taken to end "
        f"its interval; confirm it with {option('stamps', 'end')}"
    )
    return True
