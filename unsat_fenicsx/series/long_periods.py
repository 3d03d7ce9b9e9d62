"""Share a depth that was gathered over several days or hours among them."""

import dataclasses
import re

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.files.cells import text_of
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.table import Table
from unsat_fenicsx.series.columns import Timed
from unsat_fenicsx.series.conventions import LongPeriod, headed
from unsat_fenicsx.series.remarks import Remark, quoted
from unsat_fenicsx.series.source import Source
from unsat_fenicsx.series.spacing import DAY
from unsat_fenicsx.series.values import read_values


def share_totals(
    table: Table, timed: Timed, depths: Array, period: LongPeriod, source: Source, unit: str
) -> tuple[Timed, Array, list[Remark]]:
    """The rows and their depths, with a row for each absent step that a total covers."""
    counts = _counts(table, timed.column, period)
    column, totals = timed.column, np.where(counts > 1, depths, np.nan)
    remarks: list[Remark] = []
    if period.total:
        if not (apart := headed(table, period.total)):
            return timed, depths, []
        column = dataclasses.replace(apart.on_lines(column.lines), unit=column.unit)
        totals, _, remarks = read_values(column, source, unit, head=False, amount=True)
    has_total = ~np.isnan(totals)
    if not has_total.any():
        return timed, depths, remarks

    if not period.total:
        depths = np.where(has_total, np.nan, depths)
    timed, depths = _shared(timed, depths, totals, np.maximum(counts, 1), period.step)
    steps_name = "days" if period.step == DAY else "hours"
    remarks += [
        Remark(
            quoted(column, (totals > 0) & (counts > 1), f"is the total of several {steps_name}"),
            "it is spread evenly over those with no reading, which may lower the peak",
        ),
        Remark(
            quoted(column, (totals > 0) & (counts == 0), "is the total of an unstated time"),
            "it is taken to fall on its own day; if you know the days, share it among them",
        ),
    ]
    return timed, depths, remarks


def _shared(
    timed: Timed, depths: Array, totals: Array, counts: NDArray[np.int_], step: float
) -> tuple[Timed, Array]:
    """Steps with readings of their own keep them, and the rest of a total goes to the others."""
    moments = np.rint(timed.times).tolist()
    depth_at = dict(zip(moments, depths.tolist(), strict=True))
    row_at = {moment: row for row, moment in enumerate(moments)}
    for row in np.flatnonzero(~np.isnan(totals)).tolist():
        covered = [moments[row] - back * step for back in range(counts[row])]
        known = {x: depth_at[x] for x in covered if not np.isnan(depth_at.get(x, np.nan))}
        rest = max(totals[row] - sum(known.values()), 0.0)
        takers = [moment for moment in covered if moment not in known] or covered
        for moment in takers:
            depth_at[moment] = known.get(moment, 0.0) + rest / len(takers)
            if moment >= moments[0]:
                row_at.setdefault(moment, row)  # an absent step takes the line of its total

    times = np.array(sorted(row_at))
    rows = np.array([row_at[time] for time in times.tolist()])
    column = timed.column.on_lines(np.array(timed.column.lines)[rows].tolist())
    disabled = np.where(np.isin(times, moments), np.r_[timed.disabled, 0][rows], 0)[:-1]
    filled = dataclasses.replace(timed, column=column, times=times, disabled=disabled)
    return filled, np.array([depth_at[time] for time in times.tolist()])


def _counts(table: Table, column: Column, period: LongPeriod) -> NDArray[np.int_]:
    """The steps that each row covers; zero where that is not stated."""
    stated = headed(table, period.count_header)
    cells = stated.on_lines(column.lines).cells if stated else [""] * len(column.lines)
    whole = [re.fullmatch(r"([0-9]{1,3})(?:[.,]0*)?", text_of(cell)) for cell in cells]
    counts = np.array([int(found[1]) if found else 0 for found in whole])
    return np.where(counts <= period.most, counts, 0)
