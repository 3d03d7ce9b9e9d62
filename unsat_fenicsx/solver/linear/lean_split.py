"""The block preconditioner, with the skeleton's block copied in single precision only."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.field_split import FieldSplit
from unsat_fenicsx.solver.linear.smoother import Smoother

_SWEEPS = 5
_DRIFT = 0.15
"""The root mean square change of the stiffness's diagonal, up to which a coarse level is kept."""


class LeanSplit(FieldSplit):
    """It goes over to PETSc's own field split if it does not converge."""

    rough_limit = 200

    def __init__(self, residual: Residual) -> None:
        super().__init__(residual)
        self.is_rough, self._left = True, residual.matrix.createVecLeft()
        self._stages: list[_Pressures | _Skeleton | _Coarse] = []
        self._coarse: _Coarse | None = None

    def sharpen(self, ksp: PETSc.KSP) -> None:
        self.is_rough, self._stages, self._coarse = False, [], None

    def release(self) -> None:
        """Free what the next set-up would replace."""
        self._stages = []

    def set_up(self, ksp: PETSc.KSP) -> None:
        if not self.is_rough:
            super().set_up(ksp)
            return
        self._stages, prefix = [], ksp.getOptionsPrefix()
        if self._coarse and not self._coarse.serves(self.residual):
            self._coarse = None
        PETSc.garbage_cleanup(ksp.comm)
        if ksp.getPC().getType() != "python":
            delegate(ksp.getPC(), self.apply)
        if self.scalars:
            self._stages.append(_Pressures(self, f"{prefix}fieldsplit_pressures_"))
            prefix += "fieldsplit_displacement_"
        self._coarse = self._coarse or _Coarse(self, f"{prefix}mg_coarse_")
        self._stages += [_Skeleton(self.residual), self._coarse]
        ksp.setUp()

    def apply(self, pc: PETSc.PC, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        right_side.copy(self._left)
        solution.zeroEntries()
        for stage in self._stages:
            stage.improve(solution, self._left)


class _Pressures:
    """Solves for the scalar fields at fixed stress, and leaves their forces to the skeleton."""

    def __init__(self, split: FieldSplit, prefix: str) -> None:
        moving, scalars = split.index_sets().values()
        self._solver = _solver(split.schur(scalars), prefix)
        split.attach_scalars(self._solver.getPC())
        self._coupling = split.residual.matrix.createSubMatrix(moving, scalars)
        self._pressures, self._forces = self._coupling.createVecs()
        self._imbalance = self._pressures.duplicate()

    def improve(self, solution: PETSc.Vec, left: PETSc.Vec) -> None:
        first = self._forces.getLocalSize()
        self._imbalance.array[:] = left.array_r[first:]
        self._solver.solve(self._imbalance, self._pressures)
        solution.array[first:] = self._pressures.array_r
        self._coupling.mult(self._pressures, self._forces)
        left.array[:first] -= self._forces.array_r


class _Skeleton:
    """Smooths only before the coarse correction, whose size would swamp single precision."""

    def __init__(self, residual: Residual) -> None:
        self._smoother = Smoother(residual.matrix, residual.fields[0])

    def improve(self, solution: PETSc.Vec, left: PETSc.Vec) -> None:
        for _ in range(_SWEEPS):
            self._smoother.improve(solution.array, left.array)


class _Coarse:
    """The correction on linear elements. It is the dearest part to set up, and the last to age."""

    def __init__(self, split: FieldSplit, prefix: str) -> None:
        assert split.multigrid
        self._interpolation, coarse = split.multigrid.coarse_level(split.residual.matrix)
        self._solver = _solver(coarse, prefix)
        self._correction, self._left = coarse.createVecs()
        self._made_for = _marks(split.residual)

    def serves(self, residual: Residual) -> bool:
        """Whether the same rows are held, in the same scale, by much the same stiffness."""
        (*setting, old), (*now, new) = self._made_for, _marks(residual)
        is_same = all(map(np.array_equal, setting, now))
        change = (new - old) / np.maximum(abs(old), 1e-300)
        sums = np.array([change @ change if is_same else np.inf, np.count_nonzero(~now[0])])
        squares, free = summed(residual.problem.comm, sums)
        return bool(squares <= _DRIFT**2 * free)

    def improve(self, solution: PETSc.Vec, left: PETSc.Vec) -> None:
        self._interpolation.multTranspose(left, self._left)
        self._solver.solve(self._left, self._correction)
        self._interpolation.multAdd(self._correction, solution, solution)


def _marks(residual: Residual) -> list[Any]:
    """Of the displacement's rows: which are held, their weights, and their diagonal."""
    rows, diagonal = residual.blocks["displacement"], residual.matrix.getDiagonal()
    marks = [x[rows].copy() for x in (residual.bounded, residual.weights, diagonal.array_r)]
    diagonal.destroy()
    return marks


def _solver(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    return ksp
