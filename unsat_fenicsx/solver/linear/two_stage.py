"""Old factors of the whole Jacobian, behind new factors of its small pressure block.

In unsaturated soil, permeability and capacity change by orders of magnitude while the skeleton
hardly changes. A first stage that solves for the pressures at fixed stress leaves the old factors
only the deformation, so they last for many steps.
"""

from petsc4py import PETSc

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.factorisation import Dissected, Factorisation, Mumps
from unsat_fenicsx.solver.linear.fixed_stress import FixedStress
from unsat_fenicsx.solver.linear.options import prefixed
from unsat_fenicsx.solver.linear.preconditioner import Preconditioner, renew


class TwoStage(Preconditioner):
    """`whole` factorises the Jacobian. The pressures are `dissected`, or else left to MUMPS."""

    survives_rescaling = True

    def __init__(self, jacobian: Jacobian, whole: Factorisation, *, dissected: bool) -> None:
        self._jacobian = jacobian
        unknowns = jacobian.unknowns
        others = Unknowns(unknowns.others)
        self._whole = _Stage(whole, "whole_")
        self._pressures = _Stage(
            Dissected(others, "double") if dissected else Mumps(others), "pressures_"
        )
        self.name = f"two stages, with {whole.name}"
        self.options = self._whole.options | self._pressures.options
        self.cost = whole.cost
        self._block = _PressureBlock(jacobian)
        self._rows = unknowns.span(unknowns.others)
        self._guess, self._rest = jacobian.matrix.createVecs()
        self._found = PETSc.Vec().createMPI((others.size, others.total), comm=others.comm)
        self._imbalance = self._found.duplicate()

    def set_up(self, ksp: PETSc.KSP) -> None:
        self._prefix = ksp.getOptionsPrefix()
        self._whole.factorise(self._jacobian.matrix, self._prefix)
        self._weights = self._jacobian.residual.rows.weights.copy()
        self._whole_is_current = True
        delegate(ksp.getPC(), self.apply)
        ksp.setUp()

    def begin_solve(self) -> None:
        self._block.forget_storage()

    def follow(self) -> None:
        self._pressures.factorise(self._block.renewed(), self._prefix)
        self._whole_is_current = False

    def apply(self, pc: PETSc.PC, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        if self._whole_is_current:
            self._whole.ksp.solve(right_side, solution)
            return
        self._imbalance.array[:] = right_side.array_r[self._rows]
        self._pressures.ksp.solve(self._imbalance, self._found)
        self._guess.array[self._rows] = self._found.array_r
        self._jacobian.matrix.mult(self._guess, self._rest)
        old_scale = self._weights / self._jacobian.residual.rows.weights
        self._rest.array[:] = old_scale * (right_side.array_r - self._rest.array_r)
        self._whole.ksp.solve(self._rest, solution)
        solution.array[:] *= old_scale
        solution.array[self._rows] += self._found.array_r


class _Stage:
    """Factors, with a KSP of their own that only applies them."""

    def __init__(self, factors: Factorisation, label: str) -> None:
        self._factors = factors
        self._label = label
        self.options = prefixed(label, {"ksp_type": "preonly", **factors.options})
        self.ksp = PETSc.KSP()

    def factorise(self, matrix: PETSc.Mat, prefix: str) -> None:
        if self.ksp and self.ksp.getOperators()[1] != matrix:
            self.ksp.destroy()
        if not self.ksp:
            self.ksp.create(matrix.comm)
            self.ksp.setOptionsPrefix(prefix + self._label)
            self.ksp.setFromOptions()
        renew(self.ksp, matrix, self._factors)


class _PressureBlock:
    """The Jacobian's block of all but the movements, with the fixed-stress storage added."""

    def __init__(self, jacobian: Jacobian) -> None:
        self._jacobian = jacobian
        self._fixed_stress = FixedStress(jacobian)
        self._numbers = jacobian.unknowns.index_set(jacobian.unknowns.others)
        self._rows = jacobian.unknowns.span(jacobian.unknowns.others)
        self._pattern: int | None = None
        self._storage_is_for: list[bytes] = []

    def forget_storage(self) -> None:
        self._storage_is_for = []

    def renewed(self) -> PETSc.Mat:
        """PETSc refills a submatrix only if neither it nor its parent has gained an entry."""
        whole = self._jacobian.matrix
        if (pattern := internals.pattern_version(whole)) == self._pattern:
            whole.createSubMatrix(self._numbers, self._numbers, self._matrix)
        else:
            self._pattern = pattern
            self._matrix: PETSc.Mat = whole.createSubMatrix(self._numbers, self._numbers)
            self._storage = self._matrix.duplicate()
            self.forget_storage()
        self._renew_storage()
        self._matrix.axpy(1.0, self._storage, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        return self._matrix

    def _renew_storage(self) -> None:
        """It serves throughout a solve, while the soil is elastic and the rows stay as they are."""
        problem = self._jacobian.problem
        rows = self._jacobian.residual.rows
        marks = [x[self._rows].tobytes() for x in (rows.weights, rows.bounded)]
        if anywhere(problem.comm, marks != self._storage_is_for) or problem.ground.yields():
            self._storage_is_for = marks
            self._storage.zeroEntries()
            self._fixed_stress.add_to(self._storage)
