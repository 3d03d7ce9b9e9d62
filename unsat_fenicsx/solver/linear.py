"""The linear solves of Newton's method: a Krylov method whose preconditioner is kept."""

from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.solver.residual import Residual

_DIRECT = {
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
}


class LinearSolver:
    """Stands in for SNES's KSP, and renews the preconditioner only when that pays.

    The Jacobian is always the present one. The choice counts iterations, never seconds, so that
    a run can be repeated exactly.
    """

    def __init__(self, residual: Residual, outer: Any, prefix: str) -> None:
        self.residual, self.timing = residual, residual.problem.timing
        outer.setOptionsPrefix(f"{prefix}outer_")
        outer.setType("python")
        outer.setPythonContext(self)
        outer.getPC().setType("none")
        self.ksp = PETSc.KSP().create(residual.problem.comm)
        self.ksp.setOptionsPrefix(prefix)
        self.ksp.setOperators(residual.matrix)
        self.defaults: dict[str, Any] = {"ksp_type": "fgmres", "ksp_gmres_restart": 60} | _DIRECT
        self.reduction = 1e-4
        """The factor by which the next solve should lower the residual."""
        self._counts = residual.problem.counts
        size, dimension = residual.matrix.getSize()[0], residual.problem.dimension
        self._setup_cost = 6 + 0.07 * size ** (1 / 2 if dimension == 2 else 2 / 3)
        """In Krylov iterations."""
        self._wasted, self._fresh_iterations = 0.0, 1
        self._broken, self._distrust, self._spell = False, 0, 0
        self.discard()

    def read_options(self) -> None:
        self.ksp.setTolerances(atol=0.0, max_it=300)
        self.ksp.setFromOptions()
        self._limit = self.ksp.getTolerances()[3]
        self._keeps = self.ksp.getType() != "preonly"
        self._own_tolerance = PETSc.Options(self.ksp.getOptionsPrefix()).hasName("ksp_rtol")

    def discard(self) -> None:
        """Renew the preconditioner at the next solve."""
        self._wasted = float("inf")

    def solve(self, outer: Any, right_side: Any, solution: Any) -> None:
        """Called by PETSc."""
        if not self._own_tolerance:
            self.ksp.setTolerances(rtol=self.reduction)
        self._distrust = max(self._distrust - 1, 0)
        kept = self._keeps and self._wasted < self._setup_cost and not self._distrust
        if kept:
            budget = int(self._fresh_iterations + self._setup_cost)
            self._wasted += self._iterate(right_side, solution, budget) - self._fresh_iterations - 1
            # While the matrix changes fast, stop trying for ever longer spells.
            self._spell = min(2 * self._spell + 1, 15) if self.ksp.getConvergedReason() < 0 else 0
            self._distrust = self._spell
        if not kept or self.ksp.getConvergedReason() < 0:
            with self.timing("factorisation"):
                if self._broken:  # a failed factorisation is not undone by new values
                    self.ksp.reset()
                self.ksp.getPC().setReusePreconditioner(False)
                self.ksp.setOperators(self.residual.matrix)
                self.ksp.setUp()
                self.ksp.getPC().setReusePreconditioner(True)
            self._counts["preconditioner_setups"] += 1
            self._wasted, self._fresh_iterations = (
                0.0,
                self._iterate(right_side, solution, self._limit),
            )
        self._broken = self.ksp.getConvergedReason() < 0
        outer.setConvergedReason(self.ksp.getConvergedReason())
        outer.setIterationNumber(self.ksp.getIterationNumber())

    def _iterate(self, right_side: Any, solution: Any, limit: int) -> int:
        with self.timing("linear solves"):
            self.ksp.setTolerances(max_it=limit)
            self.ksp.solve(right_side, solution)
        self._counts["linear_iterations"] += self.ksp.getIterationNumber()
        return self.ksp.getIterationNumber()
