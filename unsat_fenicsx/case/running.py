"""Check a case, or run it and write its results."""

import contextlib
import json
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mpi4py import MPI

from unsat_fenicsx.case import signals
from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.checkpointer import Checkpointer, Snapshot
from unsat_fenicsx.case.folder import Folder
from unsat_fenicsx.case.garbage import tidying_up
from unsat_fenicsx.case.inputs import input_warnings
from unsat_fenicsx.case.mesh_mistakes import mesh_mistakes
from unsat_fenicsx.case.result import Result
from unsat_fenicsx.errors import AnalysisError, InputError, in_context
from unsat_fenicsx.files.messages import collecting_warnings, warn
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.mesh.borrowing import Borrower
from unsat_fenicsx.output.fields import FieldFiles
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.output.summary import summarise
from unsat_fenicsx.parallel import all_or_abort, message_of, on_root, one_thread_a_rank
from unsat_fenicsx.pictures.report import Report
from unsat_fenicsx.probes.history import History
from unsat_fenicsx.solver.checks.diagnosis import Stalled
from unsat_fenicsx.solver.stages.analysis import Analysis, Step
from unsat_fenicsx.viewing.tables import SUMMARY

type Observer = Callable[[Step, Result], object]


class Run:
    """A case that has been checked against its mesh. `begin` it, `step` it, and `end` it."""

    def __init__(self, case: Case, comm: Any = None) -> None:
        self.case = case
        self._started = time.perf_counter()
        with in_context("mesh"), collecting_warnings() as about_mesh:
            domain = case.mesh
            if not isinstance(domain, Domain):  # a user's terms may lie on interior facets
                domain = domain.load(comm, ghosts=bool(case.equations))
        self.comm = domain.comm
        self.own_nodes = Borrower(domain.mesh)
        """Work within it: other runs may be using the same mesh."""
        self.mesh_warnings = mesh_mistakes(case, domain)
        try:
            self.analysis = Analysis(case, domain)
            self.quantities = Quantities(self.analysis.problem)
            self.history = History(case.probes, self.analysis, self.quantities)
        except InputError as error:  # a loose body or a missed place may be the mesh's doing
            error.args = (". Also, ".join([str(error), *self.mesh_warnings]),)
            raise
        logged = [*case._read_warnings, *self.comm.bcast(about_mesh)]
        self.read_warnings = input_warnings(logged, self.analysis.problem)
        """They have been logged, and lead the analysis's warnings."""
        self.analysis.warnings[:0] = [*self.read_warnings, *self.mesh_warnings]
        self.fields = FieldFiles(self.quantities, case.output)
        self.report = Report(case.output, self.analysis, self.fields, self.history)
        self.checkpointer = Checkpointer(self.analysis, self.history, self.fields)
        self.result = Result(self.history, self.quantities, None)
        self._signals: set[str] = set()
        self._held = contextlib.ExitStack()
        """The folder's lock, the open files and the signals' handlers."""

    def solve(
        self, out: Path | None, *, overwrite: bool, resume: bool, observe: Observer
    ) -> Result:
        """Go from beginning to end. If it cannot go on, write what converged and raise."""
        start = self.begin(out, overwrite=overwrite, resume=resume)
        try:
            with all_or_abort(self.comm):
                if start:
                    observe(start, self.result)
                while not self.analysis.at_end:
                    observe(self.step(), self.result)
        except BaseException as error:
            self.end(error)
            raise
        self.end(None)
        return self.result

    def begin(self, out: Path | None, *, overwrite: bool, resume: bool) -> Step | None:
        """Take up the folder. Returns the initial state, or None if the run resumes later on."""
        if resume and overwrite:
            raise InputError("resume continues a run and overwrite replaces it: give only one")
        if resume and not out:
            raise InputError("resume needs the folder of the run to continue: give out")
        self.result.folder = out
        with contextlib.ExitStack() as held, self.own_nodes:
            folder = Folder(out, self.comm) if out else None
            if folder:
                held.callback(folder.close)
                held.callback(self.history.close)
            if self._checkpoint_folder:
                self._signals = held.enter_context(signals.listening())
            start = self._start(folder, overwrite, resume)
            self._held = held.pop_all()
        return start

    def step(self, until: float = math.inf) -> Step:
        """Take the next step, which does not pass a time, and record it."""
        with self.own_nodes:
            if self._checkpoint_folder:
                self._answer_requests(self._checkpoint_folder)
            step = self.analysis.step(until)
            self._record(step)
        return step

    def set(self, field: str, value: Any) -> None:
        """Give a field other values."""
        with self.own_nodes:
            self.analysis.set(field, value)
            self.checkpointer.remember()

    def roll_back(self) -> None:
        """After `step` or `set` has raised, return to the state before it."""
        with self.own_nodes:
            self.checkpointer.roll_back()

    def restore(self, snapshot: Snapshot) -> None:
        """Go to a saved state, on disk too."""
        with self.own_nodes:
            self.checkpointer.restore(snapshot)
            if self.result.folder:
                self.history.rewrite(self.result.folder)
                self.fields.relist(self.result.folder)
            if self._checkpoint_folder and self.checkpointer.is_ahead:
                self.checkpointer.save(self._checkpoint_folder, self._seconds)

    def end(self, error: BaseException | None) -> None:
        """Write the last files, unless the program itself is ending, and let go of the folder."""
        with self._held, self.own_nodes:
            if error is None or isinstance(error, Exception):
                self._finish(error)

    def summary_so_far(self) -> dict[str, Any]:
        """With this rank's timings, so that any rank may ask alone."""
        status = "completed" if self.analysis.at_end else "running"
        return summarise(self.analysis, self.history.factors, status, None, [self._timings], None)

    @property
    def _timings(self) -> dict[str, float]:
        return self.analysis.problem.work.seconds | {"total": self._seconds}

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _checkpoint_folder(self) -> Path | None:
        return self.result.folder if self.case.output.checkpoints else None

    def _start(self, folder: Folder | None, overwrite: bool, resume: bool) -> Step | None:
        """Bad input changes nothing on disk."""
        start = None
        failure: Exception | None = None
        resumed = bool(folder and folder.inspect(overwrite=overwrite, resume=resume))
        if folder and resumed:
            self._started -= self.checkpointer.load(folder.path)
        try:
            with all_or_abort(self.comm):
                if not self.analysis.clock.steps:
                    start = self.analysis.start()
                self.analysis.newton  # noqa: B018  (making it checks the PETSc options)
        except AnalysisError as error:
            failure = error
        if folder:
            self._prepare_files(folder, overwrite, resumed)
        try:
            with all_or_abort(self.comm):
                if failure:
                    raise failure
                if start:
                    self._record(start)
        except Exception as error:
            self._finish(error)
            raise
        return start

    def _prepare_files(self, folder: Folder, overwrite: bool, resumed: bool) -> None:
        if resumed:
            folder.reopen()
        else:
            folder.claim(overwrite=overwrite)
        if self._checkpoint_folder:
            self.checkpointer.save(folder.path, self._seconds)
        self.history.rewrite(folder.path)
        self.fields.relist(folder.path)
        self.fields.remove_unlisted(folder.path)

    def _record(self, step: Step) -> None:
        folder = self.result.folder
        timing = self.analysis.problem.work.timing
        mechanism = step.safety.mechanism if step.safety else None
        if mechanism is not None:
            self.checkpointer.mechanism = mechanism
        with timing["output"]:
            self.history.record(step, folder)
            if folder and step.is_output:
                self.fields.record(folder, step.time, mechanism)
        with timing["checkpoints"]:
            self.checkpointer.remember()

    def _answer_requests(self, folder: Path) -> None:
        """Any one rank's signal or clock decides for all."""
        own = set(self._signals)
        self._signals -= own
        if time.monotonic() - self.checkpointer.saved_at >= self.case.output.checkpoint_interval:
            own.add("interval")
        if requests := own if self.comm.size == 1 else self.comm.allreduce(own, set.union):
            with self.analysis.problem.work.timing["checkpoints"]:
                self.checkpointer.save(folder, self._seconds)
        if stops := requests.intersection(signals.STOPS):
            raise Stalled(
                "interrupted",
                f"interrupted by {min(stops)} at {self.analysis.time:.6g} s; "
                "go on from there with --resume",
            )

    def _finish(self, error: Exception | None) -> None:
        """Write all that can be written. A failure to write never hides the run's own."""
        folder = self.result.folder
        status, message = self._outcome(error)
        verdict = error.verdict if isinstance(error, Stalled) else None
        faults: list[AnalysisError] = []

        def attempt(work: Callable[..., object], *arguments: Any) -> None:
            try:
                work(*arguments)
            except AnalysisError as fault:
                faults.append(fault)

        analysis = self.analysis
        checkpointer = self.checkpointer
        analysis.release_solvers()
        converged = not error or checkpointer.roll_back()
        if self._checkpoint_folder and converged:
            with analysis.problem.work.timing["checkpoints"]:
                attempt(checkpointer.save, folder, self._seconds)
        if folder and self.history.rows and converged:
            attempt(
                self.fields.record, folder, analysis.time, None if error else checkpointer.mechanism
            )
        if folder and not faults:  # the checkpoint before may have listed them
            attempt(self.fields.remove_unlisted, folder)
        analysis.warnings += [str(x) for x in faults if str(x) != message]
        timings = self.comm.allgather(self._timings)
        summary = summarise(analysis, self.history.factors, status, message, timings, verdict)
        self.result.summary = summary
        if folder:
            text = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
            attempt(on_root, self.comm, lambda: write_atomically(folder / SUMMARY, text))
            if self.case.output.report:
                attempt(self.report.write, folder, summary, checkpointer.mechanism, verdict)
        if faults and not error:
            raise faults[0]

    def _outcome(self, error: Exception | None) -> tuple[str, str | None]:
        if error:
            return error.status if isinstance(error, Stalled) else "failed", message_of(error)
        if self.analysis.at_end:
            return "completed", None
        return "stopped", f"the script ended the run at {self.analysis.time:.6g} s"


def comm_of(case: Case, comm: Any) -> Any:
    """The ranks that a case runs on, if its caller names these or None."""
    if isinstance(case.mesh, Domain):
        return case.mesh.comm
    return MPI.COMM_WORLD if comm is None else comm


def prepare(case: Case, comm: Any) -> Run:
    """A run for a script, which gets the mesh's warnings logged."""
    prepared = Run(case, comm)
    for warning in prepared.mesh_warnings if prepared.comm.rank == 0 else ():
        warn(warning)
    return prepared


@contextlib.contextmanager
def _on_ranks(case: Case, comm: Any) -> Iterator[None]:
    """Keep the ranks of a run together, and then give back what earlier runs held."""
    comm = comm_of(case, comm)
    with tidying_up(comm), all_or_abort(comm):
        yield


def check(case: Case, *, comm: Any = None) -> list[str]:
    """Raise `InputError` if the case cannot run, without solving it. Returns warnings."""
    with _on_ranks(case, comm):
        return Run(case, comm).analysis.warnings


def run(
    case: Case,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    on_step: Callable[[Result], object] | None = None,
    comm: Any = None,
) -> Result:
    """Solve a case on the ranks of `comm`, by default all.

    Results go to the folder `out`, if one is given. `resume` continues from its checkpoint, or
    starts if there is none yet. `on_step` is called on every rank, for the initial state and after
    each step. An exception that only some ranks raise aborts the whole job.
    """
    with _on_ranks(case, comm), one_thread_a_rank(MPI.COMM_WORLD):
        return prepare(case, comm).solve(
            None if out is None else Path(out),
            overwrite=overwrite,
            resume=resume,
            observe=lambda step, result: on_step and on_step(result),
        )
