"""What `unsat run` and `unsat check` print. Only rank 0 does."""

import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from unsat_fenicsx.cache import notices
from unsat_fenicsx.files.wording import counted, readable_time, stage_name

if TYPE_CHECKING:
    from unsat_fenicsx.case.running import Run


def _print(text: str) -> None:
    """A closed pipe or a full log must not end a run."""
    try:
        print(text, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(run: "Run", text: str) -> None:
    if run.comm.rank == 0:
        _print(text)


def show_notices(speaks: Callable[[], bool]) -> None:
    """From now on, say when meshing or compiling begins: once for each, if this rank speaks."""
    said: set[str] = set()

    class Once(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (text := record.getMessage()) not in said and speaks():
                said.add(text)
                _print(text)

    notices.addHandler(Once())
    notices.setLevel(logging.INFO)
    notices.propagate = False


def introduce(run: "Run") -> None:
    """The size of a case, and its warnings. Collective."""
    case, problem = run.case, run.analysis.problem
    topology = problem.mesh.topology
    cells = counted(topology.index_map(topology.dim).size_global, f"{topology.cell_name()} cell")
    unknowns = problem.unknowns.total
    body = "3-D" if problem.dimension == 3 else case.physics.section or "plane-strain"
    if case.title:
        say(run, case.title)
    say(
        run,
        f"{body}, mode {case.physics.mode}: {cells}, {counted(unknowns, 'unknown')}, "
        f"{counted(run.comm.size, 'rank')}",
    )
    warn(run, len(run.read_warnings))


def warn(run: "Run", first: int = 0) -> None:
    for warning in run.analysis.warnings[first:]:
        say(run, f"warning: {warning}")


def _extent(boundary: Any, active_mesh: Any) -> str:
    boundary.locate(active_mesh)
    noun, chosen = (
        ("face", boundary.sides) if boundary.volume is None else ("cell", boundary.volume)
    )
    count = counted(active_mesh.mesh.comm.allreduce(len(chosen)), noun)
    return f"{boundary.condition.tag} on {count} ({boundary.key})"


def digest(run: "Run") -> None:
    """The soils, stages and probes, as they were understood. Collective."""
    import numpy as np

    from unsat_fenicsx.case.inputs import excerpts

    problem, active_meshes = run.analysis.problem, [*run.analysis.active_meshes()]
    for number, zone in enumerate(problem.ground.gauss.zones):
        cells = run.comm.allreduce(int(np.equal(problem.ground.owners, number).any(axis=0).sum()))
        say(run, f"  soil {zone.name}: {counted(cells, 'cell')}")
    for index, stage in enumerate(run.case.stages):
        steps = counted(stage.steps, "step") if stage.steps else "error-controlled steps"
        facts = [
            readable_time(stage.duration),
            "steady" if stage.steady else steps,
            *(f"places {name}" for name in stage.activate),
            *(f"digs out {name}" for name in stage.deactivate),
            *["finds the factor of safety"] * stage.safety,
        ]
        label = f"stage {index + 1}" + (f" ({stage.name})" if stage.name else "")
        say(run, f"  {label}: {', '.join(facts)}")
        for boundary in (*problem.boundaries.lasting, *problem.boundaries.staged[index]):
            say(run, f"    {_extent(boundary, active_meshes[index + 1])}")
            for key, excerpt in excerpts(boundary).items():
                say(run, f"      {key}: {excerpt.summary}")
    for name, gauge in run.history.gauges.items():
        say(run, f"  probe {name}: {gauge.probe.quantity} [{gauge.unit}]")


@contextlib.contextmanager
def progress(run: "Run") -> Iterator[Callable[..., None]]:
    """An observer of steps: a bar on a terminal, and otherwise a line a step."""
    names = [stage_name(run.case, index) for index in range(len(run.case.stages))]

    def log(step: Any, result: Any) -> None:
        if step.span:
            safety = f"  factor of safety {step.safety.factor:.3f}" if step.safety else ""
            say(
                run,
                f"step {run.analysis.clock.steps:<4} {names[step.stage]:<{max(map(len, names))}}  "
                f"at {readable_time(step.span.end):<11} "
                f"dt = {readable_time(step.span.size, 3):<11} "
                f"{counted(step.iterations, 'iteration')}{safety}",
            )

    if run.comm.rank or not sys.stdout.isatty():
        yield log
        return

    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    with Progress(SpinnerColumn(), BarColumn(), TimeElapsedColumn(), text, transient=True) as bar:
        task = bar.add_task("starting", total=len(run.case.stages))

        def show(step: Any, result: Any) -> None:
            clock, name = run.analysis.clock, names[step.stage]
            bar.update(
                task,
                completed=step.stage + clock.elapsed / run.case.stages[step.stage].duration,
                description=f"{name}: step {clock.steps}, at {readable_time(clock.elapsed)}",
            )

        yield show


def conclude(run: "Run") -> None:
    """How the run ended, the probes' last values, and where the results are."""
    summary, history = run.result.summary, run.history
    say(
        run,
        f"{summary['status']}: {counted(summary['steps'], 'step')} to "
        f"{readable_time(summary['time'])}, "
        f"{counted(summary['newton_iterations'], 'Newton iteration')}, "
        f"in {readable_time(summary['timings']['total'], 3)}",
    )
    last = {}
    for column, (name, gauge) in enumerate(history.columns.items(), start=1):
        if row := next((x for x in reversed(history.rows) if not math.isnan(x[column])), None):
            last[name] = f"{row[column] + 0.0:.6g} {gauge.unit}".removesuffix(" -")
            if row is not history.rows[-1]:  # as in soil that has since been dug out
                last[name] += f" (at {readable_time(row[0])}; no later value)"
    for fluid in summary["balances"]:
        last[f"{fluid} balance error"] = f"{summary[f'{fluid}_balance_error']:.1e}"
    for name, value in last.items():
        say(run, f"  {name:<{max(map(len, last))}}  {value}")
    start = "; open report.html" if run.case.output.report else ""
    say(run, f"Results are in {run.result.folder}{start}")
