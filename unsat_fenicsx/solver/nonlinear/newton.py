"""Newton's method through PETSc's SNES."""

import math

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.jacobian import Age, Jacobian
from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Outcome, Solution
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.discrete.scaling import stress_level
from unsat_fenicsx.solver.linear.contexts import delegate, weakly
from unsat_fenicsx.solver.linear.krylov import LinearSolver
from unsat_fenicsx.solver.linear.options import Options
from unsat_fenicsx.solver.nonlinear.iteration import Iteration

_LINE_SEARCH = {
    "snes_linesearch_type": "bt",
    "snes_linesearch_order": 2,
    "snes_linesearch_max_it": 6,
}
_NEARLY_LINEAR = 0.05
"""If a step's first iteration leaves less of the residual, the next tries the same Jacobian."""


class Newton:
    """Solves a `Residual`, starting from the fields' present values.

    `name` says which kind of solve it serves, for the summary.
    """

    def __init__(self, residual: Residual, name: str) -> None:
        self.residual = residual
        self.problem = residual.problem
        self.settings = self.problem.model.solver
        self.jacobian = Jacobian(residual, name)
        self.options = Options(self.settings.petsc)
        self.linear = LinearSolver(self.jacobian, self.options)
        self._first_gain = 1e-3
        """The share of the residual that a first iteration has last been seen to leave."""
        self._unknowns, self._function = self.jacobian.matrix.createVecs()
        self._snes = self._create_snes()

    def solve(self, loads: Loads) -> Outcome:
        """If it succeeds, the fields and the laws' trial state are those of the solution."""
        if not self.start(loads):
            self.jacobian.discard()
            return Failure()
        if self._old_jacobian_may_serve():
            start = self.residual.unknowns.values()
            if isinstance(outcome := self._iterate(), Solution):
                return outcome
            self.residual.visit(start)
        self.linearise()
        return self._iterate()

    def start(self, loads: Loads) -> bool:
        """Take up a step's loads, and bring the fields within them. False if a law fails there."""
        residual = self.residual
        residual.begin(loads)
        self.linear.begin_solve()
        values = residual.unknowns.values()
        # A jump in displacement is better spread by the first iteration.
        others = residual.unknowns.span(residual.unknowns.others)
        lower, upper = residual.rows.lower[others], residual.rows.upper[others]
        values[others] = np.where(lower == upper, upper, np.minimum(values[others], upper))
        return residual.visit(values)

    def linearise(self) -> None:
        """Assemble the Jacobian at the present values, and weigh the rows by it."""
        self.problem.evaluate_tangents()
        self.jacobian.assemble()
        self.weigh_rows()

    def weigh_rows(self) -> None:
        """By the Jacobian that has just been assembled."""
        if self.residual.rescale(self.jacobian.diagonal()):
            self.linear.rescaled()

    def _old_jacobian_may_serve(self) -> bool:
        """For the first iteration of this solve."""
        problem = self.problem
        return (
            self.jacobian.age is Age.OLD
            and self.linear.preconditioner.cost > 0  # else another iteration costs more than it
            and self._first_gain < _NEARLY_LINEAR
            and math.isclose(self.jacobian.rate_factor, problem.regime.rate_factor)
            and not problem.ground.yields()
            and 0.5 < stress_level(problem) / self.residual.stress < 2
        )

    def _iterate(self) -> Outcome:
        snes = self._snes
        iteration = Iteration(self.jacobian, self.linear, self._first_gain)
        snes.setFunction(weakly(iteration.fill_function), self._function)
        snes.setJacobian(weakly(iteration.fill_jacobian), self.jacobian.matrix)
        snes.setConvergenceTest(weakly(iteration.judge))
        self._unknowns.array[:] = iteration.visited
        snes.solve(None, self._unknowns)
        self.problem.work.counts["newton_iterations"] += snes.getIterationNumber()
        self.linear.end_solve()
        self._first_gain = iteration.first_gain
        if solution := iteration.solution():
            return solution
        self.linear.discard()
        self.jacobian.discard()
        return Failure()

    def _create_snes(self) -> PETSc.SNES:
        prefix = self.options.prefix
        snes = PETSc.SNES().create(self.problem.comm)
        snes.setOptionsPrefix(prefix)
        snes.setFunction(None, self._function)
        snes.setJacobian(None, self.jacobian.matrix)
        snes.setTolerances(max_it=self.settings.max_iterations, stol=0.0)
        outer = snes.getKSP()
        outer.setOptionsPrefix(f"{prefix}outer_")
        outer.getPC().setType("none")
        delegate(outer, self.linear.solve)
        self.options.add_defaults(_LINE_SEARCH)
        snes.setFromOptions()
        return snes
