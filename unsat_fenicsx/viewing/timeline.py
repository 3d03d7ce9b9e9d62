"""A run's time as people read it: by stage, by date, or on a logarithmic scale."""

import itertools
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from unsat_fenicsx.files.wording import readable_time, time_unit
from unsat_fenicsx.series.spacing import date_at
from unsat_fenicsx.viewing.cells import Floats

_MOST_STAGES = 16
_EARLY = 0.03
"""A curve that has made half of its changes by this share of the time suits a logarithm."""


class Timeline:
    """The stages that a run reached, from its summary."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        stages, self.end = summary["case"]["stages"], summary["time"]
        starts = itertools.accumulate((x["duration"] for x in stages[:-1]), initial=0.0)
        self.edges = np.array([*(x for x in starts if x < self.end), self.end])
        self.lengths = np.diff(self.edges)
        self.names = [x.get("name") or f"stage {i + 1}" for i, x in enumerate(stages)]
        self.unit, self.scale = time_unit(self.end)
        self.origin = datetime.fromisoformat(x) if (x := summary.get("start_date")) else None

    @property
    def has_dates(self) -> bool:
        """Whether the calendar holds the whole run, and an axis's margins."""
        return all(date_at(self.origin, share * self.end) for share in (-0.1, 1.1))

    def axis_for(self, times: Floats, values: Floats) -> str:
        """One of "stages", if some would be too short to see, "dates", "log" and "linear"."""
        if 1 < len(self.lengths) <= _MOST_STAGES and self.lengths[1:].min() < self.end / 50:
            return "stages"
        if self.has_dates:
            return "dates"
        later = np.isfinite(values) & (times > 0)
        changes = np.cumsum(abs(np.diff(values[later])))
        if len(changes) < 8 or changes[-1] <= 1e-7 * abs(values[later]).max():
            return "linear"
        half = times[later][1 + np.searchsorted(changes, changes[-1] / 2)]
        return "log" if half < _EARLY * self.end else "linear"

    def moment(self, time: float) -> str:
        """A date or a time; with several stages, the stage and the time within it."""
        date = date_at(self.origin, round(time))
        dated = date and f"{date:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")
        if not time or len(self.names) == 1:
            return dated or (readable_time(time) if time else "start")
        # The tables round times to ten figures.
        stage = min(int(np.searchsorted(self.edges, time * (1 - 1e-9))), len(self.lengths)) - 1
        return f"{self.names[stage]}, {dated or readable_time(time - self.edges[stage])}"
