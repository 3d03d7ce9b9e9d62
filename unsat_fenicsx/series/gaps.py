"""What a run is told about missing values and absent rows."""

from datetime import datetime

import numpy as np

from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.series.intervals import Intervals
from unsat_fenicsx.series.record import moment
from unsat_fenicsx.series.remarks import Mask, Remark
from unsat_fenicsx.series.source import Filling, Source

_FILLED = {"zero": "counts as zero", "hold": "holds the value before", "linear": "is interpolated"}


def followed_by_absence(rows: Intervals) -> Mask:
    """The rows after which some are absent. What lies between two missing values is missing."""
    unknown = np.isnan(rows.values)
    room = np.r_[rows.starts[1:], rows.end] - rows.starts - rows.lengths
    return (room > 1e-6 * rows.lengths) & ~(unknown & np.r_[unknown[1:], False])


def about_missing(rows: Intervals, causes: dict[int, str], source: Source) -> Remark:
    """A missing value is no zero, unless the user says so."""
    entries = {
        line: causes.get(line) or f"{source.file}, line {line}: follows a row with no value"
        for line in np.array(rows.lines)[np.isnan(rows.values)].tolist()
    }
    if source.gaps in _FILLED:
        return Remark(entries, f"the gap {_FILLED[source.gaps]}")
    advice = f"correct it, run over other times, or {_ways_to_fill(source)}"
    return Remark(entries, advice, refuses=True)


def about_absent(
    rows: Intervals, source: Source, filling: Filling, origin: datetime | None
) -> Remark:
    """Each entry is under the negative of the line before the gap."""
    entries, starts = {}, np.r_[rows.starts, rows.end]
    for row in np.flatnonzero(followed_by_absence(rows)):
        start, line = starts[row] + rows.lengths[row], rows.lines[row]
        entries[-line] = (
            f"{source.file}, next to line {line}: has no rows for "
            f"{readable_time(starts[row + 1] - start)} from {moment(origin, start)}"
        )
    if filling == "refuse":
        return Remark(entries, f"add them, or {_ways_to_fill(source)}", refuses=True)
    advice = f"the gap {_FILLED[filling]}; confirm or change that with {option('gaps', filling)}"
    return Remark({} if source.gaps else entries, advice)


def _ways_to_fill(source: Source) -> str:
    zero = '"zero", ' if source.interpolation == "step" else ""
    return f'fill the gap by setting {option("gaps")} to {zero}"hold" or "linear"'
