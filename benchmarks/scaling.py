"""How iterations and memory grow from a hundred thousand unknowns to a million.

Run `python benchmarks/scaling.py`, or the same under `mpirun`. It needs about 7 GB and a quarter
of an hour on one core. See docs/scaling.md.
"""

import argparse
import resource
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from unsat_fenicsx import Case, Mesh
from unsat_fenicsx.case.result import Result
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.files.toml import load
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.parallel import on_root, one_thread_a_rank
from unsat_fenicsx.solver.stages.analysis import Step

CASE = Path(__file__).with_name("embankment_3d.toml")
WORLD = MPI.COMM_WORLD


@dataclass(frozen=True)
class Figures:
    unknowns: int
    iterations: float  # of the Krylov method, in a mean solve of the time steps
    memory: float  # GB
    yielding: float  # the share of the Gauss points, in the last step


def say(text: str) -> None:
    if WORLD.rank == 0:
        print(text, flush=True)


def peak_memory() -> float:
    """The sum of the ranks' peaks so far, in GB."""
    return WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) * 1024 / 1e9


def processor_seconds() -> float:
    return WORLD.allreduce(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))


def measure(refinement: float, overrides: list[str], folder: Path) -> Figures:
    """Convert the mesh, read it in parallel, and run with all the usual outputs."""
    case = load(Case, CASE, [f"mesh.parameters.refinement={refinement}", *overrides])
    started = processor_seconds()
    say(f"\n{case.mesh.convert(folder / 'mesh.xdmf').splitlines()[0]}")
    run = Run(case.replace(mesh=Mesh(file=folder / "mesh.xdmf")))
    problem, counts, yielding = run.analysis.problem, [(0, 0)], []

    def observe(step: Step, result: Result) -> None:
        counts.append(
            (problem.work.counts["newton_iterations"], problem.work.counts["linear_iterations"])
        )
        solves, iterations = (now - then for now, then in zip(counts[-1], counts[-2], strict=True))
        status = problem.ground.gauss.arrays["status"][problem.ground.gauss.active]
        yielded = WORLD.allreduce(int((status == Status.YIELDING).sum()))
        yielding.append(yielded / WORLD.allreduce(len(status)))
        say(
            f"day {step.time / 86400:2.0f}: {solves} solves, {iterations} Krylov iterations, "
            f"{yielding[-1]:.0%} of points yield, {peak_memory():.2f} GB, "
            f"{processor_seconds() - started:.0f} processor seconds"
        )

    summary = run.solve(folder / "results", overwrite=False, resume=False, observe=observe).summary
    solves, iterations = (now - then for now, then in zip(counts[-1], counts[1], strict=True))
    figures = Figures(summary["unknowns"], iterations / solves, peak_memory(), yielding[-1])
    say(
        f"{figures.unknowns:,} unknowns: {figures.iterations:.1f} Krylov iterations a solve, "
        f"{figures.memory:.2f} GB, {processor_seconds() - started:.0f} processor seconds, "
        f"{summary['timings']['total']:.0f} s in all\n"
        f"crest settlement {run.result.history['crest_settlement'][-1]:.4f} m, balance errors "
        f"{summary['water_balance_error']:.0e} and {summary['air_balance_error']:.0e}"
    )
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refinements", type=float, nargs=2, default=[0.84, 1.86])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    # The folder is here rather than in /tmp, which the nodes of a cluster do not share.
    with tempfile.TemporaryDirectory(prefix="scaling_", dir=".") as own:
        folder = Path(on_root(WORLD, lambda: own))
        with one_thread_a_rank(WORLD):
            small, large = (
                measure(refinement, arguments.set, folder / str(index))
                for index, refinement in enumerate(sorted(arguments.refinements))
            )
        WORLD.barrier()
    iterations, memory = large.iterations / small.iterations, large.memory / small.memory
    say(f"\nfor {large.unknowns / small.unknowns:.1f} times the unknowns:")
    targets = {
        f"{iterations:.2f} times the Krylov iterations (at most 1.5)": iterations <= 1.5,
        f"{memory:.1f} times the memory (at most 12)": memory <= 12,
        f"{large.memory:.1f} GB (at most 16)": large.memory <= 16,
        f"{large.yielding:.0%} of points yield (some must)": large.yielding > 0,
    }
    for text, met in targets.items():
        say(f"{'met' if met else 'MISSED':>8}  {text}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
