"""The linear solves of Newton's method: a Krylov method whose preconditioner is kept."""

from petsc4py import PETSc

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.linear.choice import candidates
from unsat_fenicsx.solver.linear.options import Options
from unsat_fenicsx.solver.linear.preconditioner import Unavailable, renew
from unsat_fenicsx.solver.linear.renewal import Renewal

_KRYLOV = {"ksp_type": "fgmres", "ksp_gmres_restart": 60}
_MOST_ITERATIONS = 300


class LinearSolver:
    """Solves with a scaled `Jacobian`, by the cheapest preconditioner that has not failed yet."""

    def __init__(self, jacobian: Jacobian, options: Options) -> None:
        self._jacobian = jacobian
        self._options = options
        self._work = jacobian.problem.work
        self._untried = candidates(jacobian, options)
        self._left = jacobian.matrix.createVecLeft()
        self.reduction = 1e-4
        """The factor by which the next solve is to lower the residual."""
        options.add_defaults(_KRYLOV)
        self._take_next_candidate()

    def begin_solve(self) -> None:
        """A nonlinear solve begins."""
        self.preconditioner.begin_solve()

    def end_solve(self) -> None:
        """On a large mesh, the output that follows needs the room."""
        if self.preconditioner.release():
            self.discard()

    def rescaled(self) -> None:
        """The residual's weights have changed."""
        if not self.preconditioner.survives_rescaling:
            self.discard()

    def discard(self) -> None:
        """Renew the preconditioner at the next solve."""
        self._renewal.demand()

    def solve(self, outer: PETSc.KSP, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by SNES, whose KSP this stands in for."""
        self._solve(right_side, solution)
        outer.setConvergedReason(self._ksp.getConvergedReason())
        outer.setIterationNumber(self._ksp.getIterationNumber())

    def solve_array(self, right_side: Floats, reduction: float) -> Floats | None:
        """Solve outside SNES. None if that fails."""
        solution, given = self._jacobian.matrix.createVecs()
        given.array[:] = right_side
        self.reduction = reduction
        self._solve(given, solution)
        found = solution.array_r.copy() if self._ksp.getConvergedReason() > 0 else None
        solution.destroy()
        given.destroy()
        return found

    def _solve(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        if self._solve_with_kept(right_side, solution):
            return
        while fault := self._solve_afresh(right_side, solution):
            self._fall_back(fault)

    def _solve_with_kept(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> bool:
        """False if the preconditioner is due to be renewed, or turns out to be."""
        is_new = self._jacobian.use()
        allowance = self._renewal.allowance(matrix_is_new=is_new, may_age=self._iterates)
        if not allowance:
            return False
        if is_new:
            with self._work.timing["factorisation"]:
                self.preconditioner.follow()
        iterations = self._iterate(right_side, solution, allowance)
        converged = self._ksp.getConvergedReason() > 0
        self._renewal.record_kept(iterations, converged=converged)
        return converged

    def _solve_afresh(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> str | None:
        """Returns why the next candidate must take over, if it must."""
        try:
            with self._work.timing["factorisation"]:
                renew(self._ksp, self._jacobian.matrix, self.preconditioner)
        except Unavailable as lack:
            return str(lack)
        self._work.counts["preconditioner_setups"] += 1
        self._work.note_method(self._jacobian.name, self._method)
        iterations = self._iterate(right_side, solution, self._patience or self._limit)
        self._renewal.record_fresh(iterations)
        if self._patience and not self._has_solved(right_side, solution):
            return f"it did not solve its own system in {self._patience} iterations"
        return None

    def _iterate(self, right_side: PETSc.Vec, solution: PETSc.Vec, most: int) -> int:
        with self._work.timing["linear solves"]:
            reduction = None if self._has_own_tolerance else self.reduction
            self._ksp.setTolerances(rtol=reduction, max_it=min(most, self._limit))
            self._ksp.solve(right_side, solution)
        iterations = self._ksp.getIterationNumber()
        self._work.counts["linear_iterations"] += iterations
        return iterations

    def _has_solved(self, right_side: PETSc.Vec, solution: PETSc.Vec) -> bool:
        """Behind a ruined preconditioner, FGMRES's own estimate of the residual can be wrong."""
        if self._ksp.getConvergedReason() < 0:
            return False
        self._jacobian.matrix.mult(solution, self._left)
        self._left.axpy(-1.0, right_side)
        return self._left.norm() <= 0.5 * right_side.norm()

    def _fall_back(self, reason: str) -> None:
        """For the rest of the run."""
        failed = self._method
        self._options.remove_defaults(self.preconditioner.options)
        self._ksp.destroy()
        self._take_next_candidate()
        self._work.note_fallback(self._jacobian.name, failed, self._method, reason)

    def _take_next_candidate(self) -> None:
        make, self._patience = self._untried.pop(0)
        self.preconditioner = make()
        PETSc.garbage_cleanup(self._jacobian.problem.comm)  # on several ranks, old factors linger
        is_users = self._options.choose_preconditioner
        self._method = "as solver.petsc says" if is_users else self.preconditioner.name
        self._renewal = Renewal(self.preconditioner.cost)
        self._options.add_defaults(self.preconditioner.options)
        self._ksp = ksp = PETSc.KSP().create(self._jacobian.problem.comm)
        ksp.setOptionsPrefix(self._options.prefix)
        ksp.setOperators(self._jacobian.matrix)
        ksp.setTolerances(atol=0.0, max_it=_MOST_ITERATIONS)
        ksp.setFromOptions()
        self._limit = ksp.getTolerances()[3]
        self._iterates = ksp.getType() != "preonly"
        self._has_own_tolerance = self._options.has("ksp_rtol")
