"""Time this product and OpenGeoSys side by side: `./launch python benchmarks/speed.py`.

Whole processes are timed one after the other, with warm caches and one thread. Use an idle machine.
"""

import argparse
import compileall
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import opengeosys
from timing import Usage, measure, read_results, run_command

from unsat_fenicsx.cache import cache_folder

HERE = Path(__file__).parent
OPENGEOSYS = "ogs==6.5.9"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OGS_ASM_THREADS"), "1")
AGREEMENT = {"block": 0.005, "footing": 0.03}
COMPARISONS = ("block_40", "block_80", "footing_40", "pressuremeter", "ranks")


@dataclass
class Timed:
    seconds: float
    megabytes: float
    answers: dict[str, float]
    law_share: float = 0.0


def median_of(runs: list[Usage], answers: dict[str, float], law_share: float = 0.0) -> Timed:
    seconds = statistics.median(x.seconds for x in runs)
    return Timed(seconds, max(x.megabytes for x in runs), answers, law_share)


def ours(case: Path, *settings: str, ranks: int = 1, repeats: int = 3) -> Timed:
    command = run_command(case, settings, ranks)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure([*command, "--set=stages.0.steps=2"], folder, {})  # fills the caches
        runs = [measure(command, folder, {}) for _ in range(repeats)]
        history, summary = read_results(folder)
    answers = {name: float(values[-1]) for name, values in history.items()}
    return median_of(runs, answers, summary["timings"]["laws"] / summary["timings"]["total"])


def theirs(program: Path, name: str, n: int, repeats: int = 1) -> Timed:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [str(program), opengeosys.write_project(folder, name, n).name]
        measure([str(program), "--version"], folder, {})
        runs = [measure(command, folder, ONE_THREAD) for _ in range(repeats)]
        return median_of(runs, opengeosys.read_answers(folder, n))


def install_opengeosys() -> Path:
    """Into an environment of its own, once."""
    environment = cache_folder() / OPENGEOSYS.replace("==", "-")
    if not (environment / "bin/ogs").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin/pip", "install", "--quiet", OPENGEOSYS], check=True)
    return environment / "bin/ogs"


def show(label: str, first: Timed, second: Timed, note: str) -> None:
    times = (
        f"{first.seconds:.1f} s / {second.seconds:.1f} s = **{first.seconds / second.seconds:.2f}**"
    )
    memory = f"{first.megabytes:.0f} MB / {second.megabytes:.0f} MB"
    memory += f" = {first.megabytes / second.megabytes:.2f}"
    print(f"| {label} | {times} | {memory} | {note} |", flush=True)


def gaps(first: Timed, second: Timed) -> list[float]:
    return [abs(second.answers[x] / first.answers[x] - 1) for x in ("settlement", "water_pressure")]


def compare(name: str, program: Path) -> bool:
    """Print one row; False if the answers disagree."""
    if name == "pressuremeter":
        own = ours(HERE.parent / "demos/pressuremeter.toml", "output.report=false")
        show(
            "OpenGeoSys block 20 / pressuremeter",
            theirs(program, "block", 20, 3),
            own,
            f"laws {own.law_share:.0%}",
        )
        return True
    if name == "ranks":
        one, two = (
            ours(HERE / "block_40.toml", "mesh.parameters.n=160", ranks=x, repeats=1)
            for x in (1, 2)
        )
        show("Block 160: one rank / two", one, two, f"answers {max(gaps(one, two)):.0e} apart")
        return max(gaps(one, two)) < 1e-6
    kind, n = name.split("_")
    peer, own = theirs(program, kind, int(n)), ours(HERE / f"{name}.toml")
    settlement, pressure = gaps(peer, own)
    note = f"settlement {settlement:.2%} and pw {pressure:.2%} apart; laws {own.law_share:.0%}"
    show(f"{kind.title()} {n}: OpenGeoSys / unsat", peer, own, note)
    return max(settlement, pressure) <= AGREEMENT[kind]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(COMPARISONS)}; default all")
    parser.add_argument("--ogs", type=Path, help="OpenGeoSys's program; installed if omitted")
    options = parser.parse_args()
    if unknown := set(options.names) - set(COMPARISONS):
        parser.error(f"no comparison is called {min(unknown)}")
    compileall.compile_dir(HERE.parent / "unsat_fenicsx", quiet=1)  # as an installation does
    program = options.ogs or install_opengeosys()
    print("| Comparison | Time | Peak memory | Checks |\n|---|---|---|---|")
    if wrong := [name for name in options.names or COMPARISONS if not compare(name, program)]:
        sys.exit(f"the answers disagree in {', '.join(wrong)}")


if __name__ == "__main__":
    main()
