"""Find the values of a case's keys for which a probe best follows a measured curve."""

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.errors import AnalysisError, InputError, in_context, unknown
from unsat_fenicsx.files.keys import parse_value, set_key
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.table import read_table
from unsat_fenicsx.files.toml import Overrides, build, read_toml
from unsat_fenicsx.lab.estimation import Array, Unknown, estimate
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.spec import in_units
from unsat_fenicsx.studies.case_fit import OFFSET, CaseFit, case_keys, with_absolute_files
from unsat_fenicsx.studies.measured import Channel, Curve, first_passage
from unsat_fenicsx.studies.records import Record, solve
from unsat_fenicsx.studies.settings import Quantity, as_overrides, is_number, quantity_at

type Bounds = Sequence[float | str] | None

_STEP, _TOLERANCE = 2e-3, 1e-4
"""Well above the noise that Newton's tolerance and the yielding of single points leave."""


def fit_case(
    case: str | Path,
    file: str | Path,
    *,
    free: Mapping[str, Bounds] | Iterable[str],
    probe: str,
    against: str = "time",
    offset: str | Iterable[str] = (),
    overrides: Overrides = (),
    lines: str | None = None,
    probe_column: str | int | None = None,
    probe_unit: str | None = None,
    against_column: str | int | None = None,
    against_unit: str | None = None,
    start: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    progress: Callable[[str], object] = lambda line: None,
    comm: Any = None,
) -> CaseFit:
    """Least squares on `probe`, read at each measured value of `against`, from the case's values.

    `free` holds dotted keys, alone or as "key=low,high", or maps each to its bounds or None.
    `offset` names `probe`, `against` or both: a constant error of its readings is fitted too.
    `lines`, such as "2-18", chooses lines of the file. The ranks of `comm`, by default all, solve
    each run together, and `progress` is given a line of text for each on rank 0.
    """
    comm, path = comm or MPI.COMM_WORLD, Path(case)
    with together(comm):
        table = read_toml(path, as_overrides(overrides))
        initial = build(Case, table, path)
        bounds = _bounds(free)
        with in_context(str(path)):
            given = {key: _starting_value(initial, key) for key in bounds}
            unknowns = [_unknown(key, given[key], bounds[key]) for key in bounds]
    with in_context(str(path)):
        units = _probe_units(initial, probe, against, comm)
    shifted = _shifted_series(offset, probe, against)
    x = Channel(against, units[against], "against", against_column, against_unit)
    y = Channel(probe, units[probe], "probe", probe_column, probe_unit)

    def read() -> Curve:
        found = read_table(file, decimal=decimal, encoding=encoding, sheet=sheet)
        return Curve.read(found, x, y, lines, start, date_order)

    measured = on_root(comm, read)
    trials = _Trials(path, table, against, probe, measured, comm, progress)
    guess = {key: each.value for key, each in given.items()}
    with in_context(str(file)):
        _check_measurements(measured, against, len(unknowns) + len(shifted))
        readings = {against: measured.x, probe: measured.y}
        unknowns += [_unknown_offset(name, readings[name]) for name in shifted]
        guess |= {OFFSET + name: 0.0 for name in shifted}
        first = trials.begin(guess)
    found = estimate(trials, unknowns, guess=guess, starts=1, step=_STEP, tolerance=_TOLERANCE)
    best = trials.run(found.parameters)
    warnings = [*found.warnings, *trials.warnings(best), *_pattern_warning(found.residuals)]
    if against in shifted:
        warnings += trials.reach_warning(found.parameters)
    return CaseFit(
        dataclasses.replace(found, warnings=warnings),
        {key: each.unit for key, each in given.items()} | {OFFSET + n: units[n] for n in shifted},
        *(x, y, measured, first, best),
        with_absolute_files(trials.table_with(found.parameters), path.parent),
        len(trials.records),
        len(trials.failures),
    )


class _Trials:
    """The misfit as a function of the free keys and offsets, with a run for each distinct case."""

    def __init__(
        self,
        path: Path,
        table: dict[str, Any],
        against: str,
        probe: str,
        measured: Curve,
        comm: Any,
        progress: Callable[[str], object],
    ) -> None:
        self.path, self.table, self.against, self.probe = path, table, against, probe
        self.measured, self.comm, self.progress = measured, comm, progress
        self.records: dict[tuple[str, ...], Record] = {}
        self.failures: list[str] = []

    def table_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        table = copy.deepcopy(self.table)
        for key, value in case_keys(values).items():
            set_key(table, key, float(value))
        return table

    def run(self, values: Mapping[str, float]) -> Record:
        name = tuple(f"{value:.12g}" for value in case_keys(values).values())
        if name not in self.records:
            try:
                with together(self.comm):
                    case = build(Case, self.table_with(values), self.path)
                # Every rank must take the same next step, so all use the numbers of one.
                record = self.comm.bcast(solve(case, self.comm))
            except InputError as error:
                record = Record("invalid", str(error))
            self.records[name] = record
            self._report(values, record)
        return self.records[name]

    def begin(self, values: Mapping[str, float]) -> Record:
        """The run with the starting values, which must span the measurements."""
        record = self.run(values)
        if not self.failures:
            return record
        if record.completed:
            raise InputError(
                f"{self.failures[0]}; extend the case, check the units, "
                f"or choose fewer rows with {option('lines')}"
            )
        raise (InputError if record.status == "invalid" else AnalysisError)(
            f"{self.path} fails with its starting values: {record.message}"
        )

    def __call__(self, values: Mapping[str, float]) -> Array:
        return self._residuals(values, self.run(values))

    def _residuals(self, values: Mapping[str, float], record: Record) -> Array:
        """A run that stops early still counts, if it has passed the last measurement."""
        x, y = (np.array(record.history.get(name, [])) for name in (self.against, self.probe))
        places, seating = self.measured.x, values.get(OFFSET + self.against)
        if seating is not None:
            places = places - seating
        computed = first_passage(x, y, places, self.against, waits=seating is not None)
        return computed + values.get(OFFSET + self.probe, 0.0) - self.measured.y

    def _report(self, values: Mapping[str, float], record: Record) -> None:
        try:
            outcome = f"RMSE {np.sqrt(np.mean(self._residuals(values, record) ** 2)):.5g}"
        except AnalysisError as error:
            self.failures.append(record.message or str(error))
            outcome = "failed"
        if self.comm.rank == 0:
            labels = [key if key.startswith(OFFSET) else key.split(".")[-1] for key in values]
            tried = ", ".join(map("{} {:.5g}".format, labels, values.values()))
            self.progress(f"run {len(self.records)}: {tried}: {outcome}")

    def reach_warning(self, values: Mapping[str, float]) -> list[str]:
        """An offset can take the last reading past the end of the run, which halts the search."""
        key, nudge = OFFSET + self.against, 1e-3 * float(np.ptp(self.measured.x))
        try:
            for step in (nudge, -nudge):
                self({**values, key: values[key] + step})
        except AnalysisError:
            return [f"the end of the run limits the offset of {self.against}; extend the case"]
        return []

    def warnings(self, best: Record) -> list[str]:
        found = list(best.warnings)
        if self.failures:
            found.append(
                f"{len(self.failures)} of {len(self.records)} runs failed, and the search kept "
                f"away from their values, so a better fit may lie there. The last: "
                f"{self.failures[-1]}"
            )
        if not best.completed:
            found.append(f"the fitted case stops after the last measurement: {best.message}")
        return found


def _bounds(free: Mapping[str, Bounds] | Iterable[str]) -> dict[str, Bounds]:
    bounds: dict[str, Bounds] = {}
    if isinstance(free, Mapping):
        bounds |= free
    else:
        for text in [free] if isinstance(free, str) else free:
            key, equals, ends = map(str.strip, text.partition("="))
            if key in bounds:
                raise InputError(f"{option('free')}: names {key} twice; remove one")
            bounds[key] = [parse_value(end) for end in ends.split(",")] if equals else None
    if not bounds:
        raise InputError(f"name at least one key to fit with {option('free')}")
    return bounds


def _starting_value(case: Case, key: str) -> Quantity:
    found = quantity_at(case, key)
    if found is None or isinstance(found.value, int):
        raise InputError(
            f"{key}: only a real number can be fitted; if it is one, "
            f"give it a starting value in the case or with --set {key}=VALUE"
        )
    return found


def _unknown(key: str, start: Quantity, bounds: Bounds) -> Unknown:
    """Without bounds, a positive value stays positive."""
    value, unit = start
    if bounds is None:
        if value > 0:
            return Unknown(key, (value / 2, 2 * value), (0.0, math.inf), log=True)
        return Unknown(key, (value - (abs(value) or 1.0), value + (abs(value) or 1.0)))
    with in_context(f"the bounds of {key}"):
        ends = in_units(bounds, unit, head=unit in ("kPa", "1/kPa"))
        pair = isinstance(ends, list) and len(ends) == 2 and all(map(is_number, ends))
        if not pair or not ends[0] < ends[1]:
            raise InputError(f"give the lower and then the upper, like {key}=1,10")
    low, high = map(float, ends)
    if not low <= value <= high:
        raise InputError(
            f"{key} starts at {value:g}, outside its bounds of {low:g} to {high:g}; "
            f"widen them, or start elsewhere with --set {key}=VALUE"
        )
    if low > 0:
        return Unknown(key, (value / 2, 2 * value), (low, high), log=True)
    reach = min(high - low, 2 * abs(value) or (1.0 if math.isinf(high - low) else math.inf)) / 2
    return Unknown(key, (value - reach, value + reach), (low, high))


def _shifted_series(offset: str | Iterable[str], probe: str, against: str) -> list[str]:
    names = list(dict.fromkeys([offset] if isinstance(offset, str) else offset))
    for name in names:
        if name not in (probe, against):
            raise InputError(
                f"{option('offset')}: '{name}' is not a measured series; name {probe} or {against}"
            )
    return names


def _unknown_offset(name: str, readings: Array) -> Unknown:
    if not (reach := float(np.ptp(readings)) / 10):
        raise InputError(f"{option('offset')}: the measured {name} never changes; check its column")
    return Unknown(OFFSET + name, (-reach, reach))


def _probe_units(case: Case, probe: str, against: str, comm: Any) -> dict[str, str]:
    units = Run(case, comm).result.units
    probes = [name for name in units if name != "time"]
    for role, name, choices in (("probe", probe, probes), ("against", against, units)):
        if name not in choices:
            cause = unknown("probe", name, choices)
            if name in case.probes:
                cause = f"'{name}' is a line; choose a probe with one value a step"
            raise InputError(f"{option(role)}: {cause}")
    if probe == against:
        raise InputError(f"{probe} cannot be fitted against itself; change {option('against')}")
    return units


def _check_measurements(measured: Curve, against: str, unknowns: int) -> None:
    if len(measured.x) < unknowns:
        raise InputError(
            f"{len(measured.x)} points cannot determine {unknowns} keys; add data, or free fewer"
        )
    if against != "time" and (line := measured.turning_line()):
        raise InputError(
            f"{against} turns back at line {line}, where one value of it would mean two states; "
            f"choose the loading rows with {option('lines')}, or fit against time"
        )


def _pattern_warning(residuals: Array) -> list[str]:
    """Independent errors give a correlation between neighbours of 0 ± 1/√n."""
    count, total = len(residuals), residuals @ residuals
    if count < 8 or residuals[1:] @ residuals[:-1] <= total * max(0.5, 2 / math.sqrt(count)):
        return []
    return [
        "the misfit is systematic, not random scatter: the model misses part of the curve, "
        "and the intervals are too narrow"
    ]
