"""Time this checkout beside the last release: `./launch python benchmarks/releases.py`.

Whole processes take turns, with warm caches and no report. It fails if an answer has changed, or
if a case has become more than 5% slower.
"""

import argparse
import compileall
import contextlib
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import swap
import weather
from timing import measure, read_results, run_command

from unsat_fenicsx.cache import cache_folder

ROOT = Path(__file__).parents[1]
RELEASE = "8467a01"
DAY = 86400.0
SLOWEST = 1.05
"""The most that our time may be, over the release's."""
AGREEMENT = 1e-6
LARGE_3D = "mesh.parameters.refinement=1.86"
COLUMN = "benchmarks/column.toml"


@dataclass(frozen=True)
class Comparison:
    case: str
    probe: str
    settings: Sequence[str] = ()
    repeats: int = 5
    warming: Sequence[str] = ()
    """Settings that make the run which fills the caches a short one."""


ONE_DAY = [f"stages.0.duration={DAY}"]
COMPARISONS = {
    "block_40": Comparison("benchmarks/block_40.toml", "settlement"),
    "block_80": Comparison("benchmarks/block_80.toml", "settlement"),
    "footing_40": Comparison("benchmarks/footing_40.toml", "settlement"),
    "embankment": Comparison("demos/embankment.toml", "crest_settlement"),
    "safety": Comparison("demos/griffiths_lane.toml", "factor_of_safety"),
    "column": Comparison(COLUMN, "stored_water", warming=ONE_DAY),
    "coupled_column": Comparison(
        COLUMN, "stored_water", ["physics.mode=water", "initial.k0=0.5"], warming=ONE_DAY
    ),
    "large_3d": Comparison(
        "benchmarks/embankment_3d.toml",
        "crest_settlement",
        [LARGE_3D],
        repeats=1,
        warming=["mesh.parameters.refinement=0.2"],
    ),
}
NAMES = (*COMPARISONS, "swap", "ranks_3d")


@dataclass(frozen=True)
class Timed:
    seconds: float
    wall_seconds: float
    gigabytes: float
    history: dict[str, np.ndarray]


def release() -> Path:
    """Its files, taken from git's history once."""
    folder = cache_folder() / f"release-{RELEASE}"
    if not (folder / "verification").exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def timed(root: Path, case: Path, *settings: str, ranks: int = 1) -> Timed:
    """One run of the package in `root`."""
    with tempfile.TemporaryDirectory() as name:
        command = run_command(case, [*settings, "output.report=false"], ranks)
        usage = measure(command, Path(name), {"PYTHONPATH": str(root)})
        history, _ = read_results(Path(name))
    return Timed(usage.processor_seconds, usage.seconds, usage.megabytes / 1e3, history)


def show(label: str, theirs: float, ours: float, note: str) -> None:
    ratio = f"{theirs:.1f} s / {ours:.1f} s = **{theirs / ours:.2f}**"
    print(f"| {label} | {ratio} | {note} |", flush=True)


@contextlib.contextmanager
def prepared(chosen: Comparison, rain: np.ndarray) -> Iterator[tuple[Path, list[str]]]:
    """A case's file and settings. The column gets its rain."""
    if chosen.case != COLUMN:
        yield ROOT / chosen.case, [*chosen.settings]
        return
    with tempfile.TemporaryDirectory() as scratch:
        duration = f"stages.0.duration={len(rain) * DAY}"
        yield weather.write_column(Path(scratch), rain), [*chosen.settings, duration]


def compare(name: str, rain: np.ndarray) -> bool:
    """By the least processor time of each, as other work on the machine only ever adds to it."""
    chosen = COMPARISONS[name]
    roots = release(), ROOT
    with prepared(chosen, rain) as (case, settings):
        for root in roots:
            timed(root, case, *settings, *chosen.warming)
        turns = [[timed(x, case, *settings) for x in roots] for _ in range(chosen.repeats)]
    theirs, ours = (min(x.seconds for x in runs) for runs in zip(*turns, strict=True))
    old, new = turns[-1]
    gap = abs(new.history[chosen.probe][-1] / old.history[chosen.probe][-1] - 1)
    memory = f"{old.gigabytes:.2f} / {new.gigabytes:.2f} GB"
    show(name, theirs, ours, f"{chosen.probe} {gap:.0e} apart; {memory}")
    return gap <= AGREEMENT and ours <= SLOWEST * theirs


def compare_swap(rain: np.ndarray) -> bool:
    """The column in SWAP, which it takes from the pyswap wheel."""
    with prepared(COMPARISONS["column"], rain) as (case, settings):
        timed(ROOT, case, *ONE_DAY)
        ours = timed(ROOT, case, *settings)
    with tempfile.TemporaryDirectory() as name:
        command = [str(swap.install()), *swap.write_project(Path(name), rain)]
        usage = measure(command, Path(name), {}, swap.SUCCESS)
        pairs = {x: (y, ours.history[x][-1]) for x, y in swap.read_answers(Path(name)).items()}
    note = "; ".join(f"{key} {x:.4f} / {y:.4f} m" for key, (x, y) in pairs.items())
    show("column: SWAP 4.2 / now", usage.processor_seconds, ours.seconds, note)
    return all(abs(y / x - 1) < 0.02 for x, y in pairs.values())


def compare_ranks() -> bool:
    """By the clock, so the machine must be idle."""
    chosen = COMPARISONS["large_3d"]
    case = ROOT / chosen.case
    timed(ROOT, case, *chosen.warming)
    one, two = (timed(ROOT, case, LARGE_3D, ranks=x) for x in (1, 2))
    gap = abs(two.history[chosen.probe][-1] / one.history[chosen.probe][-1] - 1)
    note = f"{gap:.0e} apart; {one.gigabytes:.2f} GB on one"
    show("ranks_3d: one / two", one.wall_seconds, two.wall_seconds, note)
    return gap <= AGREEMENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(NAMES)}; default all")
    parser.add_argument("--rain", type=Path, help="a CSV file of dates and m/day; else synthetic")
    parser.add_argument("--days", type=int, default=weather.DAYS, help="of the columns")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no comparison is called {min(unknown)}")
    for root in (release(), ROOT):
        compileall.compile_dir(root / "unsat_fenicsx", quiet=1)  # as an installation does
    rain = weather.daily_rain(options.rain)[: options.days]

    def passes(name: str) -> bool:
        if name in COMPARISONS:
            return compare(name, rain)
        return compare_swap(rain) if name == "swap" else compare_ranks()

    print(f"| Case | {RELEASE} / now | Checks |\n|---|---|---|")
    if failed := [name for name in options.names or NAMES if not passes(name)]:
        sys.exit(f"other answers, or too slow: {', '.join(failed)}")


if __name__ == "__main__":
    main()
