"""Tell rates from depths and from running totals, and turn running totals into depths."""

import itertools
import math
import re

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.cells import read_number
from unsat_fenicsx.files.columns import Array, Column
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.series.remarks import Mask
from unsat_fenicsx.series.source import Readings, Source
from unsat_fenicsx.series.spacing import DAY
from unsat_fenicsx.units import convert, is_convertible

_CUMULATIVE = re.compile(r"(?<![a-z])([ck]um(ul|[\W_]|$)|running[ _](total|sum))", re.I)


def interpret(column: Column, source: Source, interval: float, dated: bool) -> tuple[Readings, str]:
    """What the rows of a flow per unit area hold, and in which unit."""
    in_cells = (reading.unit for cell in column.cells if (reading := read_number(cell)))
    stated = column.unit or next(filter(None, in_cells), None)
    if not (unit := source.unit or stated):
        raise InputError(
            f"{column.path}: {column.label} has no unit; add it to the header in brackets, or "
            f'give {option("unit", "mm")} for the depth in each row, or "mm/day" for a rate'
        )
    depths: Readings = "cumulative" if _CUMULATIVE.search(column.header) else "depth"
    if is_convertible(unit, "m"):
        return source.readings or depths, unit
    if not (stated and is_convertible(stated, "m") and is_convertible(unit, "m/s")):
        return source.readings or "rate", unit
    if source.readings:
        return source.readings, unit if source.readings == "rate" else stated
    # The header gives depths, and the user a rate: they agree if a row lasts this period.
    period = convert(1.0, stated, "m") / convert(1.0, unit, "m/s")
    agree = math.isclose(period, interval, rel_tol=0.01)
    stepwise = source.interpolation == "step"
    if agree and depths == "depth":
        return ("depth", stated) if dated and stepwise else ("rate", unit)
    differs_only_in_time = any(math.isclose(period, each) for each in (3600, DAY))
    if stepwise and differs_only_in_time and (depths == "cumulative" or interval < period):
        warn(
            f"{column.path}: {column.label} is read as {describe(depths, stated)}, not in {unit}; "
            f"remove {option('unit')} or, if they are rates, add {option('readings', 'rate')}"
        )
        return depths, stated
    warn(
        f"{column.path}: {column.label} is read in {unit} as asked, which gives "
        f"{interval / period:.3g} times the water of its {stated} for each "
        f"{readable_time(interval)}; remove {option('unit')} to read it as the file means it"
    )
    return "rate", unit


def describe(readings: Readings, unit: str) -> str:
    """Such as "depths in mm"."""
    return f"{'running totals' if readings == 'cumulative' else f'{readings}s'} in {unit}"


def query_totals(column: Column, values: Array, readings: Readings) -> None:
    """Running totals that are read as anything else give far too much water."""
    changes = np.diff(values[~np.isnan(values)])
    rising = readings == "depth" and (changes > 0).sum() >= 3 and (changes >= 0).all()
    if rising or _CUMULATIVE.search(column.header) or re.search("(?i)accum|since", column.header):
        warn(
            f"{column.path}: {column.label} may hold running totals, but each row is read as a "
            f"{readings}; set {option('readings')} to cumulative or {readings}"
        )


def increments(times: Array, totals: Array, days: Array | None) -> tuple[Array, Mask]:
    """The depth from each row to the next, and the rows at which the total falls unforeseen.

    A total restarts from zero on each of the gauge's `days`, and wherever it falls below half.
    A smaller fall is noise or evaporation, and rain counts again once the total has recovered.
    """
    depths, falls = np.full(len(times) - 1, np.nan), np.zeros(len(times), dtype=bool)
    known = np.flatnonzero(~np.isnan(totals)).tolist()
    counted = totals[known[0]] if known else 0.0
    for before, row in itertools.pairwise(known):
        new_day = days is not None and days[row] != days[before]
        restarts = new_day or totals[row] < totals[before] / 2
        falls[row] = not new_day and 0 < totals[row] < totals[before]
        counted = 0.0 if restarts else counted
        gain = max(totals[row] - counted, 0.0)
        counted += gain
        if row == before + 1:
            depths[before] = gain
        elif not restarts:  # or else the rain before the restart is lost in the gap
            spans = np.diff(times[before : row + 1])
            depths[before:row] = gain * spans / spans.sum()
    return depths, falls
