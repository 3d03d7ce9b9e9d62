"""The linear solves of Newton's method: a Krylov method whose preconditioner is kept."""

from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.factorisation import forget_failure
from unsat_fenicsx.solver.linear.lean_split import LeanSplit
from unsat_fenicsx.solver.linear.preconditioners import choose_preconditioner
from unsat_fenicsx.solver.linear.two_stage import TwoStage


class LinearSolver:
    """Stands in for SNES's KSP, and renews the preconditioner only when that pays.

    The choice counts iterations, never seconds, so that a run can be repeated exactly.
    """

    def __init__(self, residual: Residual, outer: PETSc.KSP, prefix: str) -> None:
        self.residual, self.problem = residual, residual.problem
        outer.setOptionsPrefix(f"{prefix}outer_")
        delegate(outer, self.solve)
        outer.getPC().setType("none")
        self.ksp = PETSc.KSP().create(self.problem.comm)
        self.ksp.setOptionsPrefix(prefix)
        self.ksp.setOperators(residual.matrix)
        self.preconditioner = choose_preconditioner(residual)
        self.defaults: dict[str, Any] = {"ksp_type": "fgmres", "ksp_gmres_restart": 60}
        self.defaults |= self.preconditioner.options
        self._left = residual.matrix.createVecLeft()
        self.reduction = 1e-4
        """The factor by which the next solve should lower the residual."""
        self.has_new_matrix = True
        self._fresh_iterations, self._distrust, self._spell = 1, 0, 0
        self.discard()

    def read_options(self) -> None:
        self.ksp.setTolerances(atol=0.0, max_it=300)
        self.ksp.setFromOptions()
        self._limit = self.ksp.getTolerances()[3]
        self._keeps = self.ksp.getType() != "preonly"
        self._own_tolerance = PETSc.Options(self.ksp.getOptionsPrefix()).hasName("ksp_rtol")

    def discard(self) -> None:
        """Renew the preconditioner at the next solve."""
        self._wasted, self._is_current = float("inf"), False

    def rest(self) -> None:
        """Between solves, a preconditioner that is never kept leaves its room to the output."""
        if isinstance(self.preconditioner, LeanSplit):
            self.preconditioner.release()
            self.discard()

    def rescaled(self) -> None:
        """The residual's weights have changed."""
        if not isinstance(self.preconditioner, TwoStage):
            self.discard()

    def solve(self, outer: PETSc.KSP, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        self._solve(right_side, solution)
        outer.setConvergedReason(self.ksp.getConvergedReason())
        outer.setIterationNumber(self.ksp.getIterationNumber())

    def solve_anew(self, right_side: Floats, reduction: float) -> Floats | None:
        """Solve outside SNES, with a matrix that has changed. None if that fails."""
        solution, given = self.residual.matrix.createVecs()
        given.array[:], self.reduction, self.has_new_matrix = right_side, reduction, True
        self._solve(given, solution)
        found = solution.array_r.copy() if self.ksp.getConvergedReason() > 0 else None
        solution.destroy()
        given.destroy()
        return found

    def _solve(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        if not self._own_tolerance:
            self.ksp.setTolerances(rtol=self.reduction)
        if not self._solve_with_kept(right_side, solution):
            self._solve_afresh(right_side, solution)
        self.has_new_matrix = False

    def _solve_with_kept(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> bool:
        """Keep it until the extra iterations have cost as much as a new one."""
        cost, self._distrust = self.preconditioner.cost, max(self._distrust - 1, 0)
        self._is_current &= not self.has_new_matrix
        if not self._is_current and (not self._keeps or self._wasted >= cost or self._distrust):
            return False
        if isinstance(self.preconditioner, TwoStage) and self.has_new_matrix:
            with self.problem.timing("factorisation"):
                self.preconditioner.follow()
        limit = int(self._fresh_iterations + cost) + (self._fresh_iterations + 2) * self._is_current
        iterations = self._iterate(right_side, solution, min(limit, self._limit))
        self._wasted += max(iterations - self._fresh_iterations - 1, 0)
        converged = self.ksp.getConvergedReason() > 0
        # While the matrix changes fast, stop trying for ever longer spells.
        self._distrust = self._spell = 0 if converged else min(2 * self._spell + 1, 15)
        return converged

    def _solve_afresh(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._renew()
        fresh = self.preconditioner
        limit = min(fresh.rough_limit, self._limit) if fresh.is_rough else self._limit
        self._wasted, self._is_current = 0.0, True
        self._fresh_iterations = self._iterate(right_side, solution, limit)
        if fresh.is_rough and not self._has_solved(right_side, solution):
            fresh.sharpen(self.ksp)
            self._solve_afresh(right_side, solution)

    def _has_solved(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> bool:
        """Behind a ruined preconditioner, FGMRES's own estimate of the residual can be wrong."""
        if self.ksp.getConvergedReason() < 0:
            return False
        self.residual.matrix.mult(solution, self._left)
        self._left.axpy(-1.0, right_side)
        return self._left.norm() <= 0.5 * right_side.norm()

    def _renew(self) -> None:
        with self.problem.timing("factorisation"):
            forget_failure(self.ksp)
            self.ksp.getPC().setReusePreconditioner(False)
            self.ksp.setOperators(self.residual.matrix)
            self.preconditioner.set_up(self.ksp)
            self.ksp.getPC().setReusePreconditioner(True)
        self.problem.counts["preconditioner_setups"] += 1

    def _iterate(self, right_side: PETSc.Vec, solution: PETSc.Vec, limit: int) -> int:
        with self.problem.timing("linear solves"):
            self.ksp.setTolerances(max_it=limit)
            self.ksp.solve(right_side, solution)
        self.problem.counts["linear_iterations"] += self.ksp.getIterationNumber()
        return self.ksp.getIterationNumber()
