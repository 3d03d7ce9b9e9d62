"""Read a record as a condition does, and measure what it delivers."""

import numpy as np

from unsat_fenicsx.series.reading import read_record
from unsat_fenicsx.series.source import Source

HOUR, DAY = 3600.0, 86400.0


def excerpt(file, duration, target="m/s", subject="rain", **keys):
    subject = subject if target == "m/s" else None
    return read_record(Source(file=file, **keys), target, subject=subject).during(duration)


def depths(found, step, count):
    """The millimetres that stepwise rates give in each of `count` intervals from time zero."""
    times = np.r_[found.times, max(found.times[-1], count * step) + 1]
    totals = np.r_[0, np.cumsum(np.diff(times) * found.values)]
    return 1000 * np.diff(np.interp(step * np.arange(count + 1), times, totals))


def rain(file, step, count, **keys):
    """The millimetres in each interval of a run that the file must cover."""
    return depths(excerpt(file, step * count, **keys), step, count)
