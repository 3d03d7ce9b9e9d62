"""What SNES calls during one solve."""

import math

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.jacobian import Age, Jacobian
from unsat_fenicsx.solver.discrete.loads import Solution
from unsat_fenicsx.solver.linear.krylov import LinearSolver
from unsat_fenicsx.solver.nonlinear.convergence import Convergence

_Reason = PETSc.SNES.ConvergedReason
_STALL_SPAN = 5
_STALL_SHARE = 0.7
"""A solve has stalled if so many iterates in a row leave this share of the residual."""
_MARGIN = 4
"""An old Jacobian is used again if its last gain would finish the solve so many times over."""

_OVERSHOOT = 0.3
"""A linear solve aims at this share of what the iteration can reach, or needs to."""
_LOOSEST_FINAL = 0.1
_LOOSEST = 0.03
_TIGHTEST = 1e-5
"""The limits of that aim: where the solve may be the last, elsewhere, and always."""
_CONVERGENCE_ORDER = 1.5


class Iteration:
    """It starts where the residual was last visited. SNES sees the values over their weights."""

    def __init__(self, jacobian: Jacobian, linear: LinearSolver, first_gain: float) -> None:
        self._jacobian = jacobian
        self._linear = linear
        self._residual = residual = jacobian.residual
        self._convergence = Convergence(residual, residual.problem.model.solver.tolerance)
        self.first_gain = first_gain
        """The share of the residual that the first iteration leaves: expected, and then seen."""
        self.visited: Floats = residual.rows.values / residual.rows.weights
        """The iterate at which the fields and the laws stand."""
        self._scaled = residual.rows.scaled()
        """The residual there."""
        self._acceptable: Floats | None = None
        """The latest iterate that met the tolerance."""

    def fill_function(self, snes: PETSc.SNES, iterate: PETSc.Vec, function: PETSc.Vec) -> None:
        self._go_to(iterate.array_r)
        function.array[:] = self._scaled

    def fill_jacobian(self, snes: PETSc.SNES, iterate: PETSc.Vec, *matrices: PETSc.Mat) -> None:
        jacobian = self._jacobian
        self._go_to(iterate.array_r)
        if jacobian.age is Age.OLD and self._old_jacobian_will_do():
            return
        if jacobian.age is not Age.RAW:  # as the first is, which the rows were weighed by
            jacobian.problem.evaluate_tangents()
            jacobian.assemble()
        jacobian.scale()

    def judge(self, snes: PETSc.SNES, count: int, norms: tuple[float, float, float]) -> int:
        """`norms` are of the iterate, its update and its residual."""
        convergence = self._convergence
        if not math.isfinite(norms[2]):
            return _Reason.DIVERGED_FUNCTION_DOMAIN
        convergence.measure()
        if convergence.is_acceptable:
            self._acceptable = self.visited
        if convergence.is_done:
            return _Reason.CONVERGED_FNORM_ABS
        seen = convergence.norms
        if count >= _STALL_SPAN and seen[-1] > _STALL_SHARE * seen[-_STALL_SPAN]:
            return _Reason.DIVERGED_LOCAL_MIN
        if count == 1:
            self.first_gain = seen[1] / seen[0]
        self._linear.reduction = self._linear_reduction()
        return _Reason.DIVERGED_MAX_IT if count >= snes.getTolerances()[3] else _Reason.ITERATING

    def solution(self) -> Solution | None:
        """Return to the latest acceptable iterate, if there was one."""
        if self._acceptable is None:
            return None
        self._go_to(self._acceptable)
        return self._residual.solution()

    def _go_to(self, iterate: Floats) -> None:
        """SNES asks for the residual and the Jacobian at one iterate, which is visited once."""
        residual = self._residual
        if not anywhere(residual.problem.comm, iterate.tobytes() != self.visited.tobytes()):
            return
        self.visited = iterate.copy()
        passed = residual.visit(iterate * residual.rows.weights)
        self._scaled = residual.rows.scaled() if passed else np.full(len(iterate), np.inf)

    def _old_jacobian_will_do(self) -> bool:
        """In a first iteration, it is old only if `Newton` has chosen to start from it."""
        seen = self._convergence.norms
        finishes = len(seen) < 2 or _MARGIN * self._convergence.excess * seen[-1] <= seen[-2]
        return finishes and self._jacobian.has_present_bounds()

    def _linear_reduction(self) -> float:
        """Solve linearly no further than the nonlinearity, or the tolerance, can reward."""
        seen = self._convergence.norms
        gain = self.first_gain if len(seen) == 1 else (seen[-1] / seen[-2]) ** _CONVERGENCE_ORDER
        to_finish = min(_OVERSHOOT / self._convergence.excess, _LOOSEST_FINAL)
        to_keep_up = min(_OVERSHOOT * gain, _LOOSEST)
        return max(to_finish, to_keep_up, _TIGHTEST)
