"""The block preconditioner, with the skeleton's block copied in single precision only."""

import weakref
from types import SimpleNamespace

from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.field_split import FieldSplit
from unsat_fenicsx.solver.linear.fixed_stress import add_fixed_stress
from unsat_fenicsx.solver.linear.smoother import Smoother

_SWEEPS = 3


class LeanSplit(FieldSplit):
    """It smooths before the coarse correction only, which single precision then never sees."""

    rough_limit = 200

    def __init__(self, residual: Residual) -> None:
        super().__init__(residual)
        self.is_rough, self._moving = True, residual.blocks["displacement"]
        self._left = residual.matrix.createVecLeft()
        self._levels: SimpleNamespace | None = None

    def sharpen(self, ksp: PETSc.KSP) -> bool:
        """Go over to PETSc's own for good; False if it has."""
        was_rough, self.is_rough, self._levels = self.is_rough, False, None
        return was_rough

    def set_up(self, ksp: PETSc.KSP) -> None:
        if not self.is_rough:
            super().set_up(ksp)
            return
        assert self.multigrid
        pc, matrix, self._levels = ksp.getPC(), self.residual.matrix, None
        PETSc.garbage_cleanup(pc.comm)
        if pc.getType() != "python":
            pc.setType("python")
            me = weakref.proxy(self)  # PETSc never lets go of its context
            pc.setPythonContext(SimpleNamespace(apply=lambda *given: me.apply(*given)))
        prefix = ksp.getOptionsPrefix()
        interpolation, coarse = self.multigrid.coarse_level(matrix)
        coarse_prefix = prefix + "fieldsplit_displacement_" * bool(self.scalars) + "mg_coarse_"
        self._levels = levels = SimpleNamespace(
            interpolation=interpolation,
            coarse=_solver(coarse, coarse_prefix),
            coarse_vectors=coarse.createVecs(),
            smoother=Smoother(matrix, self.residual.fields[0]),
        )
        if self.scalars:
            moving, pressures = self.index_sets().values()
            schur = matrix.createSubMatrix(pressures, pressures)
            add_fixed_stress(self.residual, schur)
            levels.pressures = _solver(schur, f"{prefix}fieldsplit_pressures_")
            self._attach_scalars(levels.pressures.getPC())
            levels.coupling = matrix.createSubMatrix(moving, pressures)
            levels.vectors = (*schur.createVecs(), levels.coupling.createVecLeft())
        ksp.setUp()

    def apply(self, pc: PETSc.PC, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        levels, left, moving = self._levels, self._left, self._moving
        assert levels
        right_side.copy(left)
        solution.zeroEntries()
        if self.scalars:
            pressures, imbalance, forces = levels.vectors
            imbalance.array[:] = left.array_r[moving.stop :]
            levels.pressures.solve(imbalance, pressures)
            solution.array[moving.stop :] = pressures.array_r
            levels.coupling.mult(pressures, forces)
            left.array[moving] -= forces.array_r
        for _ in range(_SWEEPS):
            levels.smoother.improve(solution.array, left.array)
        correction, coarse_left = levels.coarse_vectors
        levels.interpolation.multTranspose(left, coarse_left)
        levels.coarse.solve(coarse_left, correction)
        levels.interpolation.multAdd(correction, solution, solution)


def _solver(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    return ksp
