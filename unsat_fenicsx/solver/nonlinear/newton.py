"""Newton's method through PETSc's SNES."""

import contextlib
import itertools
import math
import weakref
from collections.abc import Callable, Iterator

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.krylov import LinearSolver
from unsat_fenicsx.solver.nonlinear.convergence import Convergence

_LINE_SEARCH = {
    "snes_linesearch_type": "bt",
    "snes_linesearch_order": 2,
    "snes_linesearch_max_it": 6,
}
_NEARLY_LINEAR = 0.05
"""If a step's first iteration leaves less of the residual, the next tries the same Jacobian."""
_prefixes = (f"unsat{index}_" for index in itertools.count())


class Newton:
    """Solves a `Residual`, starting from the fields' present values.

    `evaluate` brings the laws up to date, and says whether every point on every rank passed.
    """

    def __init__(self, residual: Residual, evaluate: Callable[[], bool] | None = None) -> None:
        self.residual, self.problem = residual, residual.problem
        self.evaluate = evaluate or self.problem.evaluate
        self.settings = self.problem.model.solver
        self._first_gain = 1e-3
        self._solved: tuple[Loads, float] | None = None
        """The loads and the rate factor of the solve that has just left its Jacobian behind."""
        self._unknowns, self._function = residual.matrix.createVecs()
        comm = self.problem.comm
        self.snes, prefix = PETSc.SNES().create(comm), next(_prefixes)
        self.snes.setOptionsPrefix(prefix)
        me = weakref.proxy(self)  # a cycle through PETSc would never be collected
        self.snes.setFunction(lambda *given: me._fill_function(*given), self._function)
        self.snes.setJacobian(lambda *given: me._fill_jacobian(*given), residual.matrix)
        self.snes.setConvergenceTest(lambda *given: me._judge(*given))
        self.snes.setTolerances(max_it=self.settings.max_iterations, stol=0.0)
        PETSc.Options()["options_left"] = False  # `unused_options` reports the user's own
        options, self._prefix = PETSc.Options(prefix), prefix
        self.linear = LinearSolver(residual, self.snes.getKSP(), prefix)
        for key, value in (_LINE_SEARCH | self.linear.defaults | self.settings.petsc).items():
            if value is not False or not any(x in key for x in ("monitor", "view", "reason")):
                options[key.lstrip("-")] = None if value is True else value
        with self._blaming_options():
            self.snes.setFromOptions()
            self.linear.read_options()

    @contextlib.contextmanager
    def _blaming_options(self) -> Iterator[None]:
        """PETSc reads some options only when it first solves."""
        try:
            yield
        except PETSc.Error as error:
            origin = error.__cause__ or error
            if not isinstance(origin, PETSc.Error):  # one of our callbacks raised it
                raise origin from None
            if not self.settings.petsc:
                raise
            cause = str(origin).strip().splitlines()[-1].split("] ", 1)[-1]
            raise InputError(f"solver.petsc: PETSc refuses an option: {cause}") from None

    def unused_options(self) -> list[str]:
        """The user's PETSc options that no solve so far has read."""
        given = [key for key, value in self.settings.petsc.items() if value is not False]
        return [key for key in given if not PETSc.Options().used(self._prefix + key.lstrip("-"))]

    def begin(self, loads: Loads) -> bool:
        """Take up a step's loads, and linearise at the start. False if a law fails there."""
        if passed := self._start(loads):
            self._linearise()
        return passed

    def _start(self, loads: Loads) -> bool:
        residual, self._solved = self.residual, None
        residual.begin(loads)
        start = residual.values()
        for name, block in residual.blocks.items():
            # A jump in displacement is better spread by the first iteration.
            if name != "displacement":
                upper = residual.upper[block]
                start[block] = np.where(
                    residual.held[block], upper, np.minimum(start[block], upper)
                )
        return self.visit(start)

    def _linearise(self) -> None:
        self._assemble_jacobian()
        if self.residual.rescale():
            self.linear.rescaled()

    def solve(self, loads: Loads) -> Solution | None:
        """None if it fails. Otherwise the laws' trial state belongs to the solution."""
        last = self._solved
        if not self._start(loads):
            return None
        if last and self._jacobian_lasts(*last):
            start = self.residual.values()
            if solution := self._iterate(inherits=True):
                return solution
            self.visit(start)
        self._linearise()
        return self._iterate(inherits=False)

    def _jacobian_lasts(self, loads: Loads, rate_factor: float) -> bool:
        """Whether that of the last solve may serve for the first iteration of this one."""
        residual, problem = self.residual, self.problem
        return (
            self.linear.preconditioner.cost > 0  # else one more iteration costs more than it saves
            and self._first_gain < _NEARLY_LINEAR
            and loads.idle is residual.loads.idle
            and math.isclose(rate_factor, problem.rate_factor)
            and not problem.yields()
            and 0.5 < residual.greatest_stress() / residual.stress < 2
        )

    def _iterate(self, *, inherits: bool) -> Solution | None:
        residual = self.residual
        self._inherits, self._jacobian_is_waiting = inherits, not inherits
        self._acceptable: Floats | None = None
        self._convergence = Convergence(residual, self.settings.tolerance)
        self._unknowns.array[:] = self._visited = residual.values() / residual.weights
        with self._blaming_options():
            self.snes.solve(None, self._unknowns)
        self.problem.counts["newton_iterations"] += self.snes.getIterationNumber()
        self.linear.rest()
        if self._acceptable is None:
            self.linear.discard()
            return None
        self._revisit(self._acceptable)
        if not self._jacobian_is_waiting:  # which, with no iteration, would be left unscaled
            self._solved = residual.loads, self.problem.rate_factor
        return residual.solution()

    def visit(self, values: Floats) -> bool:
        """Bring the laws and the imbalance to these unknowns. False if a law fails."""
        self.residual.assign(values)
        self._jacobian_is_waiting = False
        self._scaled: Floats | None = None
        self._passed = self.evaluate()
        if self._passed:
            with self.problem.timing("assembly"):
                self.residual.assemble()
        return self._passed

    def _revisit(self, unknowns: Floats) -> Floats:
        """The scaled residual, without repeating the work for the point last visited."""
        if self.problem.anywhere(unknowns.tobytes() != self._visited.tobytes()):
            self._visited = unknowns.copy()
            self.visit(unknowns * self.residual.weights)
        if self._scaled is None:
            self._scaled = (
                self.residual.scaled() if self._passed else np.full(len(unknowns), np.inf)
            )
        return self._scaled

    def _assemble_jacobian(self) -> None:
        self.problem.evaluate_tangents()
        with self.problem.timing("assembly"):
            self.residual.assemble_jacobian()

    def _fill_function(self, snes: PETSc.SNES, unknowns: PETSc.Vec, function: PETSc.Vec) -> None:
        function.array[:] = self._revisit(unknowns.array_r)

    def _fill_jacobian(self, snes: PETSc.SNES, unknowns: PETSc.Vec, *matrices: PETSc.Mat) -> None:
        self._revisit(unknowns.array_r)
        if self._jacobian_will_do():
            return
        if not self._jacobian_is_waiting:
            self._assemble_jacobian()
        self._jacobian_is_waiting, self._bounded = False, self.residual.bounded.tobytes()
        self.linear.has_new_matrix = True
        with self.problem.timing("assembly"):
            self.residual.scale_jacobian()

    def _jacobian_will_do(self) -> bool:
        """With the same bounds: whether it is inherited, or its last rate is enough to finish."""
        norms, excess = self._convergence.norms, self._convergence.excess
        if not (self._inherits if len(norms) < 2 else 4 * excess * norms[-1] <= norms[-2]):
            return False
        return not self.problem.anywhere(self._bounded != self.residual.bounded.tobytes())

    def _forcing(self) -> float:
        """Solve linearly no further than the nonlinearity, or the tolerance, can reward."""
        norms = self._convergence.norms
        if len(norms) == 2:
            self._first_gain = norms[1] / norms[0]
        expected = self._first_gain if len(norms) == 1 else (norms[-1] / norms[-2]) ** 1.5
        return max(min(0.3 / self._convergence.excess, 0.1), min(0.3 * expected, 0.03), 1e-5)

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        convergence, reasons = self._convergence, PETSc.SNES.ConvergedReason
        if not math.isfinite(norms[2]):
            return reasons.DIVERGED_FUNCTION_DOMAIN
        convergence.measure()
        if convergence.is_acceptable:
            self._acceptable = self._visited
        if convergence.is_done:
            return reasons.CONVERGED_FNORM_ABS
        if iteration >= 5 and convergence.norms[-1] > 0.7 * convergence.norms[-5]:
            return reasons.DIVERGED_LOCAL_MIN
        self.linear.reduction = self._forcing()
        return (
            reasons.DIVERGED_MAX_IT if iteration >= snes.getTolerances()[3] else reasons.ITERATING
        )
