"""From a table to a record."""

import dataclasses
import math
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.columns import Column
from unsat_fenicsx.files.messages import collecting_warnings, option, warn
from unsat_fenicsx.files.table import read_table
from unsat_fenicsx.series import gaps, gauges, intervals, services, typical_years
from unsat_fenicsx.series.columns import timed_column
from unsat_fenicsx.series.conventions import HUMIDITY, Convention, convention_of
from unsat_fenicsx.series.day_numbers import with_numbers_as_dates
from unsat_fenicsx.series.long_periods import share_totals
from unsat_fenicsx.series.record import Record
from unsat_fenicsx.series.source import Filling, Source
from unsat_fenicsx.series.spacing import Spacing, date_at
from unsat_fenicsx.series.values import as_humidity, read_values
from unsat_fenicsx.units import convert, is_convertible

FLOW = "m/s"
"""The unit of the values that a gauge may give as depths."""


def read_record(
    source: Source, unit: str, *, head: bool = False, subject: str | None = None
) -> Record:
    """A file's values in `unit`, against seconds from time zero.

    With `head`, a length of water stands for a pressure. With a `subject` (rain, evaporation,
    transpiration or relative_humidity) the values cannot be negative, and their column is known
    by its name.
    """
    usual = "step" if unit.endswith("/s") else "linear"
    source = _with(source, interpolation=source.interpolation or usual)
    with collecting_warnings() as warnings:
        record = _read(source, unit, head, subject)
    return dataclasses.replace(record, warnings=warnings)


def _read(given: Source, unit: str, head: bool, subject: str | None) -> Record:
    table = read_table(
        given.file, decimal=given.decimal, encoding=given.encoding, sheet=given.sheet
    )
    table = with_numbers_as_dates(table, given)
    timed = timed_column(table, given, subject)
    convention = convention_of(table, timed.column)
    column = dataclasses.replace(timed.column, unit=convention.unit or timed.column.unit)
    services.query_scale(column, convention, given.unit)
    if table.format in typical_years.FORMATS and convention.subject == "rain":
        warn(
            f"{table.path}: the rain in {table.format} files is often absent or wrong; "
            "compare its total with the site's, or use a gauge's record"
        )
    stepwise = given.interpolation == "step"
    source = _with_keys_of(convention, given, unit)
    spacing = Spacing.of(timed.times, timed.disabled, source.interval)
    if unit == FLOW:
        source, column = _as_flow(source, given, column, spacing, bool(timed.origin))
    _check_keys(source, unit, spacing)

    wanted = "m" if source.readings in ("depth", "cumulative") else unit
    values, causes, remarks = read_values(column, source, wanted, head, amount=bool(subject))
    if subject == HUMIDITY:
        values, about_range = as_humidity(column, values, source)
        remarks = [*about_range, *remarks]
    if source.readings == "cumulative":
        days = services.gauge_days(table, column)
        rows = intervals.between_totals(timed, spacing, source, values, days)
    elif stepwise:
        if source.readings and not given.readings:
            gauges.query_totals(column, values, source.readings)
        if unit == FLOW and (period := convention.long_period):
            timed = dataclasses.replace(timed, column=column)
            timed, values, shared = share_totals(table, timed, values, period, source, wanted)
            spacing = Spacing.of(timed.times, timed.disabled, source.interval)
            remarks += shared
        rows = intervals.over_intervals(timed, spacing, source, values, subject)
    else:
        rows = intervals.at_instants(timed, spacing, source, values)

    filling = source.gaps or _usual_filling(stepwise, unit, subject)
    remarks = [timed.disorder, *remarks, gaps.about_missing(rows, causes, given), *rows.remarks]
    remarks.append(gaps.about_absent(rows, source, filling, timed.origin))
    remarks += services.about_flags(table, column, convention)
    zero = rows.starts[0] if timed.floating else 0.0
    return Record(
        given,
        _title(column, source, convention.service),
        unit,
        date_at(timed.origin, zero),
        *_with_stand_ins(rows, zero, stepwise),
        rows.end - zero,
        filling,
        remarks,
        warnings=[],
    )


def _with(source: Source, **keys: Any) -> Source:
    return source.model_copy(update=keys)


def _with_keys_of(convention: Convention, given: Source, unit: str) -> Source:
    """The service's values for the keys that the user leaves out. Most suit only a gauge."""
    suitable = {"missing"}
    if given.interpolation == "step":
        suitable = set(convention.keys) if unit == FLOW else {"missing", "stamps"}
    left_out = [key for key in suitable & convention.keys.keys() if getattr(given, key) is None]
    return _with(given, **{key: convention.keys[key] for key in left_out})


def _as_flow(
    source: Source, given: Source, column: Column, spacing: Spacing, dated: bool
) -> tuple[Source, Column]:
    """The keys with `readings` and `unit` settled, and the column without a unit that lost."""
    readings, unit = gauges.interpret(column, source, spacing.interval, dated)
    source = _with(source, readings=readings, unit=unit)
    if readings == "rate" and column.unit and is_convertible(column.unit, "m"):
        if not _delivers(unit, spacing.interval, column.unit):
            # The file is not as its service published it, so the service's codes may not hold.
            source = _with(source, trace=given.trace, missing=given.missing)
        column = dataclasses.replace(column, unit=None)
    return source, column


def _delivers(rate: str, seconds: float, depth: str) -> bool:
    """Whether one unit of a rate gives one unit of a depth in that time."""
    return is_convertible(rate, FLOW) and math.isclose(
        convert(seconds, rate, FLOW), convert(1.0, depth, "m"), rel_tol=0.01
    )


def _check_keys(source: Source, unit: str, spacing: Spacing) -> None:
    linear = source.interpolation == "linear"
    if source.readings and unit != FLOW:
        fault = f"{option('readings')} is for rain and other flows; remove it"
    elif linear and source.readings in ("depth", "cumulative"):
        fault = f"holds depths, each spread evenly over its time; remove {option('interpolation')}"
    elif linear and (source.stamps == "end" or source.gaps == "zero"):
        key = option("stamps", "end") if source.stamps == "end" else option("gaps", "zero")
        fault = f"{key} needs {option('interpolation', 'step')}; add that, or remove it"
    elif source.readings == "cumulative" and not len(spacing.spans):
        fault = "running totals need two rows or more; add some"
    elif source.readings == "depth" and not spacing.interval:
        fault = f"has one row; give the time that it stands for with {option('interval')}"
    else:
        return
    raise InputError(f"{source.file}: {fault}")


def _usual_filling(stepwise: bool, unit: str, subject: str | None) -> Filling:
    """For absent rows. Rain stops between readings, but evaporation and transpiration go on."""
    if not stepwise:
        return "linear"
    return "zero" if unit.endswith("/s") and subject in (None, "rain") else "hold"


def _with_stand_ins(rows: intervals.Intervals, zero: float, stepwise: bool) -> tuple[Any, Any, Any]:
    """Times from `zero`, values and lines, with a row of no value for each run of absent ones."""
    before, lines = np.flatnonzero(gaps.followed_by_absence(rows)), np.array(rows.lines)
    if stepwise:
        times = rows.starts[before] + rows.lengths[before]
    else:
        times = rows.starts[before + 1] - rows.lengths[before]
    return (
        np.insert(rows.starts, before + 1, times) - zero,
        np.insert(rows.values, before + 1, np.nan),
        np.insert(lines, before + 1, -lines[before]),
    )


def _title(column: Column, source: Source, service: str) -> str:
    facts = [source.file.name, column.label]
    if source.readings:
        facts.append(gauges.describe(source.readings, source.unit or ""))
    return ", ".join([*facts, *[f"in the layout of {service}"] * bool(service)])
