"""Run every combination of a sweep, or those that an earlier attempt left."""

import contextlib
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.running import check
from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.toml import build, read_toml
from unsat_fenicsx.files.writing import claim_folder, write_atomically, write_csv
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.plotting import as_png
from unsat_fenicsx.studies.grid import Point, Sweep
from unsat_fenicsx.studies.records import Record, attempt, curve_names, fingerprint
from unsat_fenicsx.studies.settings import Quantity, quantity_at
from unsat_fenicsx.studies.sweep_result import DIFFERENCE, SweepResult
from unsat_fenicsx.studies.workers import solve_in_workers

_RUNS = "runs"
_OWNED = ("sweep.csv", "curves.csv", "sweep.png", f"{_RUNS}/{'[0-9a-f]' * 16}.json")


@dataclass(frozen=True)
class _Variant:
    """The case at one point of the grid, as it was when the sweep began."""

    point: Point
    table: dict[str, Any]
    case: Case
    name: str


def sweep(
    grid: Sweep,
    out: str | Path | None = None,
    *,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Callable[[str], object] = lambda line: None,
    comm: Any = None,
) -> SweepResult:
    """Check every combination, then solve each on one core. A run that fails stops no other.

    The runs are shared among `jobs` processes, or among the ranks of `comm`, by default all.
    Results go to the folder `out`, if one is given, and runs that it holds are not repeated.
    `progress` is given a line of text for each run, on the rank that made it.
    """
    comm, folder = comm or MPI.COMM_WORLD, None if out is None else Path(out)
    if jobs < 1:
        raise InputError(f"jobs: must be at least 1, not {jobs}")
    if jobs > 1 and comm.size > 1:
        raise InputError("under mpirun the ranks share the runs: remove --jobs, or mpirun")
    with together(comm):
        variants = _variants(grid)
        _check_names(grid, variants)
    distinct = {x.name: x for x in variants}
    records = on_root(comm, lambda: _earlier(folder, distinct) if folder and not overwrite else {})
    pending = [x for name, x in distinct.items() if name not in records]
    share = pending[comm.rank :: comm.size]
    with together(comm):
        for variant in share:
            with _naming(grid, variant.point), in_context(str(grid.case)):
                check(variant.case, comm=MPI.COMM_SELF)
    if folder:
        on_root(comm, lambda: _claim(folder, overwrite))
    if comm.rank == 0:
        progress(f"{len(distinct)} runs, of which {len(records)} are done already")
    made: dict[str, Record] = {}
    with together(comm), contextlib.closing(_solve(grid.case, share, jobs)) as outcomes:
        for name, record in outcomes:
            made[name] = record
            if folder:
                record.write(folder / _RUNS / f"{name}.json")
            rank = f"rank {comm.rank}, " * (comm.size > 1)
            run = grid.describe(distinct[name].point)
            progress(f"[{rank}{len(made)}/{len(share)}] {run}: {record.status}")
    for others in comm.allgather(made):
        records |= others
    outcome = {x.point: records[x.name] for x in variants}
    result = SweepResult(grid, _axis_numbers(grid, variants), outcome)
    if folder:
        on_root(comm, lambda: _write(result, folder))
    return result


def _naming(grid: Sweep, point: Point) -> contextlib.AbstractContextManager[None]:
    return in_context(f"with {grid.describe(point)}")


def _variants(grid: Sweep) -> list[_Variant]:
    variants, digests = [], dict[Path, str]()
    read_toml(grid.case)  # its own faults belong to no combination
    for point in grid.points:
        with _naming(grid, point):
            table = read_toml(grid.case, grid.overrides(point))
            case = build(Case, table, grid.case)
            variants.append(_Variant(point, table, case, fingerprint(case, digests)))
    return variants


def _check_names(grid: Sweep, variants: list[_Variant]) -> None:
    """A slip in a plot must not wait for the last run to show."""
    probes = list(dict.fromkeys(name for x in variants for name in curve_names(x.case)))
    axes = [axis.label for axis in grid.vary]
    if not probes:
        raise InputError(
            f"{grid.case}: has no probe to tabulate; add one at a point or a boundary to [probes]"
        )
    compared = grid.reference_of(variants[0].point) is not None
    differences = [name + DIFFERENCE for name in probes]
    columns = [*axes, "status", "message", "time", *probes, *differences]
    if taken := [name for name in columns if columns.count(name) > 1]:
        raise InputError(f"two columns would be named '{taken[0]}'; rename the axis or the probe")
    for index, plot in enumerate(grid.plots):
        with in_context(f"plots[{index}]"):
            if plot.x not in (choices := [*axes, "time", *probes]):
                raise InputError(f"x: {unknown('axis or probe', plot.x, choices)}")
            if plot.y in differences and not (compared and plot.x in axes):
                raise InputError("a difference needs an axis with a reference, and an axis as x")
            if plot.y not in (choices := ["time", *probes, *differences]):
                raise InputError(f"y: {unknown('probe', plot.y, choices)}")


def _axis_numbers(grid: Sweep, variants: list[_Variant]) -> list[list[Quantity | None]]:
    """Each axis's values as the case understood them, so that "15 min" is 900 s."""
    numbers = []
    for place, axis in enumerate(grid.vary):
        cases = {x.point[place]: x.case for x in variants}
        found: list[Quantity | None] = [None] * len(axis.values)
        if axis.key:
            with contextlib.suppress(InputError):  # keys such as `include` leave no trace
                found = [quantity_at(cases[i], axis.key) for i in range(len(found))]
        numbers.append(found)
    return numbers


def _earlier(folder: Path, wanted: dict[str, _Variant]) -> dict[str, Record]:
    """The runs that the folder holds, which must all belong to this sweep."""
    stored = {path.stem: path for path in folder.glob(_OWNED[-1])}
    if strangers := stored.keys() - wanted.keys():
        raise InputError(
            f"{folder}: {len(strangers)} of its {len(stored)} runs are not of this sweep, so the "
            "case, a file that it reads, the grid or the package's version has changed; "
            "choose another folder with --out, or start afresh with --overwrite"
        )
    return {name: x for name, path in stored.items() if (x := Record.read(path))}


def _claim(folder: Path, overwrite: bool) -> None:
    resuming = not overwrite and any(folder.glob(_OWNED[-1]))
    claim_folder(folder, overwrite, () if resuming else _OWNED)
    claim_folder(folder / _RUNS, False, ())


def _solve(
    path: Path, variants: list[_Variant], jobs: int
) -> Generator[tuple[str, Record], None, None]:
    if jobs > 1:
        yield from solve_in_workers(path, {x.name: x.table for x in variants}, jobs)
    else:
        yield from ((x.name, attempt(x.table, path)) for x in variants)


def _write(result: SweepResult, folder: Path) -> None:
    for name, table in (("sweep.csv", result.table), ("curves.csv", result.curves)):
        columns = ([None if x != x else x for x in column] for column in table.values())  # NaN
        write_csv(folder / name, map(result.header, table), zip(*columns, strict=True))
    write_atomically(folder / "sweep.png", as_png(result.figure()))
