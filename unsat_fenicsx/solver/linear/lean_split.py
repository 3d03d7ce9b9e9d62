"""The block preconditioner, with the skeleton's block copied in single precision only."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.field_split import FieldSplit, PressureBlock
from unsat_fenicsx.solver.linear.multigrid import Multigrid
from unsat_fenicsx.solver.linear.smoother import Smoother

_SWEEPS = 5
_DRIFT = 0.15
"""The root mean square change of the stiffness's diagonal, up to which a coarse level is kept."""


class LeanSplit(FieldSplit):
    """The same blocks and options as PETSc's field split, applied by our own loop."""

    name = "lean split"

    def __init__(self, jacobian: Jacobian) -> None:
        super().__init__(jacobian)
        self._left = jacobian.matrix.createVecLeft()
        self._stages: list[_Pressures | _Skeleton | _Coarse] = []
        self._coarse: _Coarse | None = None

    def release(self) -> bool:
        self._stages = []
        return True

    def set_up(self, ksp: PETSc.KSP) -> None:
        assert self.skeleton
        jacobian = self.jacobian
        prefix = ksp.getOptionsPrefix()
        self._stages = []
        if self._coarse and not self._coarse.serves(jacobian):
            self._coarse = None
        PETSc.garbage_cleanup(ksp.comm)
        delegate(ksp.getPC(), self.apply)
        if self.pressures:
            self._stages.append(
                _Pressures(jacobian, self.pressures, f"{prefix}fieldsplit_pressures_")
            )
            prefix += "fieldsplit_displacement_"
        self._coarse = self._coarse or _Coarse(jacobian, self.skeleton, f"{prefix}mg_coarse_")
        self._stages += [_Skeleton(jacobian.matrix, self.skeleton.field), self._coarse]
        ksp.setUp()

    def apply(self, pc: PETSc.PC, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        right_side.copy(self._left)
        solution.zeroEntries()
        for stage in self._stages:
            stage.improve(solution, self._left)


class _Pressures:
    """Solves for the pressures at fixed stress, and leaves their forces to the skeleton."""

    def __init__(self, jacobian: Jacobian, block: PressureBlock, prefix: str) -> None:
        unknowns = jacobian.unknowns
        self._solver = _solver(block.schur(), prefix)
        block.attach(self._solver.getPC())
        self._coupling = jacobian.matrix.createSubMatrix(
            unknowns.index_set(unknowns.moving), unknowns.index_set(unknowns.others)
        )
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

    def __init__(self, matrix: PETSc.Mat, field: Field) -> None:
        self._smoother = Smoother(matrix, field)

    def improve(self, solution: PETSc.Vec, left: PETSc.Vec) -> None:
        for _ in range(_SWEEPS):
            self._smoother.improve(solution.array, left.array)


class _Coarse:
    """The correction on linear elements. It is the dearest part to set up, and the last to age."""

    def __init__(self, jacobian: Jacobian, multigrid: Multigrid, prefix: str) -> None:
        self._interpolation, coarse = multigrid.coarse_level(jacobian.matrix)
        self._solver = _solver(coarse, prefix)
        self._correction, self._left = coarse.createVecs()
        self._made_for = _marks(jacobian)

    def serves(self, jacobian: Jacobian) -> bool:
        """Whether the same rows are held, in the same scale, by much the same stiffness."""
        (*setting, old) = self._made_for
        (*now, new) = _marks(jacobian)
        is_same = all(map(np.array_equal, setting, now))
        change = (new - old) / np.maximum(abs(old), 1e-300)
        sums = np.array([change @ change if is_same else np.inf, np.count_nonzero(~now[0])])
        squares, free = summed(jacobian.problem.comm, sums)
        return bool(squares <= _DRIFT**2 * free)

    def improve(self, solution: PETSc.Vec, left: PETSc.Vec) -> None:
        self._interpolation.multTranspose(left, self._left)
        self._solver.solve(self._left, self._correction)
        self._interpolation.multAdd(self._correction, solution, solution)


def _marks(jacobian: Jacobian) -> list[Any]:
    """Of the displacement's rows: which are held, their weights, and their diagonal."""
    rows = jacobian.residual.rows
    moving = jacobian.unknowns.span(jacobian.unknowns.moving)
    diagonal = jacobian.matrix.getDiagonal()
    marks = [x[moving].copy() for x in (rows.bounded, rows.weights, diagonal.array_r)]
    diagonal.destroy()
    return marks


def _solver(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    return ksp
