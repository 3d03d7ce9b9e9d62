"""Check a case, or run it and write its results."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.result import Result
from unsat_fenicsx.errors import AnalysisError, in_context
from unsat_fenicsx.files.writing import claim_folder, write_atomically
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.output.history import HISTORY, History
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.output.summary import SUMMARY, summarise
from unsat_fenicsx.parallel import on_root
from unsat_fenicsx.solver.analysis import Analysis, Stalled, Step

_OWNED = (HISTORY, SUMMARY, "line_*.csv")


class Run:
    """A case that has been checked against its mesh, and is ready to solve."""

    def __init__(self, case: Case, comm: Any = None) -> None:
        self.case, self._started = case, time.perf_counter()
        with in_context("mesh"):
            domain = case.mesh if isinstance(case.mesh, Domain) else case.mesh.load(comm)
        self.analysis, self.comm = Analysis(case, domain), domain.mesh.comm
        self.quantities = Quantities(self.analysis.problem)
        self.history = History(case.probes, self.analysis, self.quantities)

    def solve(
        self, out: Path | None, *, overwrite: bool, observe: Callable[[Step, Result], object]
    ) -> Result:
        """If it cannot go on, write what converged and raise `AnalysisError`."""
        self.result = Result(self.history, self.quantities, out)
        if out:
            on_root(self.comm, lambda: claim_folder(out, overwrite, _OWNED))
            self.history.rewrite(out)
        try:
            self._record(self.analysis.start(), observe)
            for step in self.analysis.steps():
                self._record(step, observe)
        except AnalysisError as error:
            self._finish(error.status if isinstance(error, Stalled) else "failed", str(error))
            raise
        self._finish("completed", None)
        return self.result

    def _record(self, step: Step, observe: Callable[[Step, Result], object]) -> None:
        with self.analysis.problem.timing("output"):
            self.history.record(step, self.result.folder)
        observe(step, self.result)

    def _finish(self, status: str, message: str | None) -> None:
        seconds = time.perf_counter() - self._started
        summary = self.result.summary = summarise(self.analysis, status, message, seconds)
        if folder := self.result.folder:
            text = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
            on_root(self.comm, lambda: write_atomically(folder / SUMMARY, text))


def check(case: Case, *, comm: Any = None) -> list[str]:
    """Raise `InputError` if the case cannot run, without solving it. Returns warnings."""
    return Run(case, comm).analysis.warnings


def run(
    case: Case,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    on_step: Callable[[Result], object] | None = None,
    comm: Any = None,
) -> Result:
    """Solve a case on the ranks of `comm`, by default all.

    Results go to the folder `out`, if one is given. `on_step` is called on every rank, for the
    initial state and after each step.
    """
    return Run(case, comm).solve(
        None if out is None else Path(out),
        overwrite=overwrite,
        observe=lambda step, result: on_step and on_step(result),
    )
