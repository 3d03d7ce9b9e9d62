"""Old factors of the whole Jacobian, behind new factors of its small pressure block.

In unsaturated soil, permeability and capacity change by orders of magnitude while the skeleton
hardly changes. A first stage that solves for the pressures at fixed stress leaves the old factors
only the deformation, so they last for many steps.
"""

from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.loads import Loads
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.dissection import Dissection
from unsat_fenicsx.solver.linear.factorisation import (
    Factorisation,
    factorise,
    forget_failure,
)
from unsat_fenicsx.solver.linear.fixed_stress import add_fixed_stress
from unsat_fenicsx.solver.linear.multigrid import prefixed


class TwoStage(Factorisation):
    """Serves as the context of a Python preconditioner."""

    def __init__(self, residual: Residual) -> None:
        super().__init__(residual)
        self.residual, comm = residual, residual.problem.comm
        self._pressure_fronts = self.dissection and Dissection(residual.fields[1:], "double")
        self.options = prefixed("whole_", self.options) | prefixed("pressures_", self.exact)
        self._whole, self._pressures = (PETSc.KSP().create(comm) for _ in range(2))
        self._rows = slice(residual.blocks["displacement"].stop, residual.size)
        first = residual.matrix.getOwnershipRange()[0] + self._rows.start
        self._index_set = PETSc.IS().createStride(residual.size - self._rows.start, first, 1, comm)
        self._block: PETSc.Mat = None
        self._storage_is_for: tuple[Loads | None, list[bytes]] = (None, [])
        self._guess, self._rest = residual.matrix.createVecs()

    def set_up(self, ksp: PETSc.KSP) -> None:
        if ksp.getPC().getType() != "python":
            delegate(ksp.getPC(), self.apply)
            for name, inner in (("whole_", self._whole), ("pressures_", self._pressures)):
                inner.setOptionsPrefix(ksp.getOptionsPrefix() + name)
                inner.setType("preonly")
                inner.setFromOptions()
        self._whole.getPC().setReusePreconditioner(False)
        forget_failure(self._whole)
        self._whole.setOperators(self.residual.matrix)
        super().set_up(self._whole)
        self._whole.getPC().setReusePreconditioner(True)
        self._weights, self._is_new = self.residual.weights.copy(), True
        ksp.setUp()

    def sharpen(self, ksp: PETSc.KSP) -> None:
        super().sharpen(self._whole)

    def follow(self) -> None:
        """Take up a new Jacobian without renewing the factors of the whole."""
        rows = self._index_set
        self._block = self.residual.matrix.createSubMatrix(rows, rows)
        self._block.axpy(1.0, self._fixed_stress(), PETSc.Mat.Structure.UNKNOWN_NONZERO_PATTERN)
        forget_failure(self._pressures)
        self._pressures.setOperators(self._block)
        factorise(self._pressures, self._pressure_fronts)
        self._pressure_vectors, self._is_new = self._block.createVecs(), False

    def _fixed_stress(self) -> PETSc.Mat:
        """It serves throughout a solve, while the soil is elastic and the rows stay as they are."""
        residual, problem = self.residual, self.residual.problem
        marks = [x[self._rows].tobytes() for x in (residual.weights, residual.bounded)]
        is_new = self._storage_is_for[0] is not residual.loads or self._storage_is_for[1] != marks
        if problem.anywhere(is_new) or problem.yields():
            self._storage, self._storage_is_for = self._block.duplicate(), (residual.loads, marks)
            add_fixed_stress(residual, self._storage)
        return self._storage

    def apply(self, pc: PETSc.PC, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        if self._is_new:
            self._whole.solve(right_side, solution)
            return
        (pressures, imbalance), guess, rest = self._pressure_vectors, self._guess, self._rest
        imbalance.array[:] = right_side.array_r[self._rows]
        self._pressures.solve(imbalance, pressures)
        guess.array[self._rows] = pressures.array_r
        self.residual.matrix.mult(guess, rest)
        old_scale = self._weights / self.residual.weights
        rest.array[:] = old_scale * (right_side.array_r - rest.array_r)
        self._whole.solve(rest, solution)
        solution.array[:] *= old_scale
        solution.array[self._rows] += pressures.array_r
