"""An analysis that the user's own script steps."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from mpi4py import MPI

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.checkpointer import Snapshot
from unsat_fenicsx.case.garbage import tidying_up
from unsat_fenicsx.case.result import Result
from unsat_fenicsx.case.running import Run, comm_of, prepare
from unsat_fenicsx.errors import AnalysisError, InputError, in_context
from unsat_fenicsx.parallel import all_or_abort, one_thread_a_rank, together
from unsat_fenicsx.spec import in_units


class Simulation:
    """A case at time zero, or at its checkpoint, which goes on only when it is told to.

    Use it in a `with` block, or `close` it: that writes the summary and the report. Under `mpirun`,
    every rank must make the same calls. A step that fails raises `AnalysisError`, and leaves the
    state as it was, so that the script may change a load and try again.

    Args:
        case: What to solve.
        out: The folder for results. Without one, nothing is written.
        overwrite: Replace results that are in the folder.
        resume: Continue from the folder's checkpoint, if there is one.
        comm: The ranks to work on; by default, all.
    """

    def __init__(
        self,
        case: Case,
        out: str | Path | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        comm: Any = None,
    ) -> None:
        self._comm = comm_of(case, comm)
        self._failure: AnalysisError | None = None
        """That of the last step, unless the script has gone back or on since."""
        self._is_open = True
        self._block = contextlib.ExitStack()
        folder = None if out is None else Path(out)
        with contextlib.ExitStack() as held:
            held.enter_context(tidying_up(self._comm))
            held.enter_context(one_thread_a_rank(MPI.COMM_WORLD))
            with all_or_abort(self._comm):
                self._run = prepare(case, comm)
                self._run.begin(folder, overwrite=overwrite, resume=resume)
            self._held = held.pop_all()
        self.result._unfinished_summary = self._run.summary_so_far

    @property
    def time(self) -> float:
        """Since the analysis began, in s."""
        return self._run.analysis.time

    @property
    def end(self) -> float:
        """The time at which the last stage ends."""
        return self._run.analysis.problem.boundaries.starts[-1]

    @property
    def finished(self) -> bool:
        """Whether that time has been reached."""
        return self._run.analysis.at_end

    @property
    def result(self) -> Result:
        """The history so far, and the fields as they are now."""
        return self._run.result

    def step(self) -> None:
        """Take the step that `run` would take."""
        with self._working():
            if self.finished:
                raise InputError("the last stage has ended; lengthen it, or restore a saved state")
            self._step(math.inf)

    def advance(self, to: float | str) -> None:
        """Take as many steps as it needs to land on a time, which may have a unit."""
        with self._working() as run:
            time = self._agreed_time(to)
            while not run.analysis.has_reached(time):
                self._step(time)

    def save(self) -> Snapshot:
        """A copy of the state and the history, in memory, for `restore`."""
        with self._working() as run:
            return run.checkpointer.snapshot()

    def restore(self, saved: Snapshot) -> None:
        """Return to a saved state. The history, the files and each `Control` return too."""
        with self._working() as run:
            run.restore(saved)
            self._failure = None

    def set(self, field: str, value: Any) -> None:
        """Give new values to a pore pressure, `suction`, the temperature or an added field.

        The soil does not move until the next step. The balances count the change as `placed`.

        Args:
            field: The field's name.
            value: A number, a function of position, or a DOLFINx function.
        """
        with self._working() as run, self._undoing_failure():
            run.set(field, value)

    def close(self) -> None:
        """End the run where it stands, and write its last files. Ending early is no failure."""
        with all_or_abort(self._comm):
            self._close(self._failure)

    def __enter__(self) -> Self:
        # An error in the script's own code, on some ranks only, must not leave the others waiting.
        self._block.enter_context(all_or_abort(self._comm))
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if error is None:
            with self._block:
                self._close(self._failure)
            return
        self._block.__exit__(kind, error, trace)
        self._close(error)

    def _close(self, error: BaseException | None) -> None:
        if self._is_open:
            self._is_open = False
            self.result._unfinished_summary = None
            with self._held:
                self._run.end(error)

    @contextlib.contextmanager
    def _working(self) -> Iterator[Run]:
        if not self._is_open:
            raise InputError("the simulation is closed; work on it within its `with` block")
        with all_or_abort(self._comm):
            yield self._run

    @contextlib.contextmanager
    def _undoing_failure(self) -> Iterator[None]:
        try:
            with all_or_abort(self._comm):
                yield
        except BaseException:
            self._run.roll_back()
            raise

    def _step(self, until: float) -> None:
        self._failure = None
        try:
            with self._undoing_failure():
                self._run.step(until)
        except AnalysisError as failure:
            self._failure = failure
            raise

    def _agreed_time(self, given: float | str) -> float:
        with together(self._comm), in_context("advance"):
            time = float(in_units(given, "s"))
        first, *others = self._comm.allgather(time)
        rounding = 1e-9 * self.end
        if any(abs(x - first) > rounding for x in others):
            raise InputError("advance: the time differs between ranks; give the same on all")
        if not self.time - rounding <= first <= self.end + rounding:
            raise InputError(
                f"advance: {first:g} s is not between the present time, {self.time:g} s, and the "
                f"end of the last stage, {self.end:g} s. Times count from the start of the analysis"
            )
        return min(first, self.end)
