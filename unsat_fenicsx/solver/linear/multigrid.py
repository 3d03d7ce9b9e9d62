"""Multigrid for the skeleton's stiffness: quadratic elements, linear ones, then aggregates."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.options import prefixed

AGGREGATION: dict[str, Any] = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.0,  # dropping weak links makes the K0 procedure's levels dense
    "pc_gamg_coarse_eq_limit": 500,
}
"""The options of PETSc's algebraic multigrid, for any field."""


class Multigrid:
    """Aggregates of quadratic elements are costly and poor, so linear elements come between."""

    options = {
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
        "mg_coarse_ksp_type": "gmres",
        "mg_coarse_ksp_rtol": 0.05,
        "mg_coarse_ksp_max_it": 10,
    } | prefixed("mg_coarse_", AGGREGATION)

    def __init__(self, residual: Residual) -> None:
        (self.field,) = residual.unknowns.moving
        self.residual = residual
        self.linear = residual.problem.fields["water_pressure"]
        self._rows = _interpolation(self.linear, self.field)

    def attach(self, pc: PETSc.PC) -> None:
        """Give its coarse level to a preconditioner of the displacement block."""
        if pc.getType() == "mg":
            interpolation, matrix = self.coarse_level(pc.getOperators()[1])
            pc.setMGInterpolation(1, interpolation)
            pc.getMGCoarseSolve().setOperators(matrix)

    def coarse_level(self, stiffness: PETSc.Mat) -> tuple[PETSc.Mat, PETSc.Mat]:
        """Its interpolation and its matrix. Rows after those of the displacement are ignored."""
        size = stiffness.getLocalSize()[0]
        bounded = self.residual.rows.bounded[:size]
        weights = self.residual.rows.weights[:size]
        width = self.field.width
        starts, columns, shares = self._rows
        starts = np.pad(starts, (0, size + 1 - len(starts)), "edge")
        interpolation = PETSc.Mat().createAIJ(
            ((size, None), (width * self.linear.owned, None)),
            bsize=(stiffness.getBlockSize(), width),
            csr=(starts, columns, shares),
            comm=stiffness.comm,
        )
        coarse, fine = interpolation.createVecs()
        # A held vertex is held on the coarse level too, where it keeps its diagonal.
        stiffness.getDiagonal(fine)
        fine.array[:] *= (bounded & (np.diff(starts) == 1)) / weights**2
        held = coarse.duplicate()
        interpolation.multTranspose(fine, held)
        # Dividing by the weights leaves the coarse level in metres, as its rigid-body modes are.
        fine.array[:] = ~bounded / weights
        coarse.array[:] = held.array_r == 0
        interpolation.diagonalScale(fine, coarse)
        matrix = stiffness.ptap(interpolation)
        matrix.setDiagonal(held, PETSc.InsertMode.ADD_VALUES)
        coarse.array[:] = self.linear.coordinates[: self.linear.owned].ravel()
        modes = PETSc.NullSpace().createRigidBody(coarse)
        matrix.setNearNullSpace(modes)
        for temporary in (coarse, fine, held):
            temporary.destroy()
        return interpolation, matrix


def _interpolation(linear: Field, quadratic: Field) -> tuple[Any, Any, Any]:
    """Compressed rows, from vectors at the vertices to the quadratic nodes, with no zeros."""
    width = quadratic.width
    cell_nodes = quadratic.cell_nodes
    first = np.unique(cell_nodes, return_index=True)[1][: quadratic.owned // width]
    cells, places = np.divmod(first, cell_nodes.shape[1])
    shares = linear.basis(quadratic.space.element.interpolation_points)[places]
    vertices = linear.space.dofmap.index_map.local_to_global(linear.cell_nodes[cells].ravel())
    order = np.argsort(vertices := vertices.reshape(shares.shape), axis=1)
    shares = np.take_along_axis(shares, order, 1).repeat(width, axis=0)
    columns = width * np.take_along_axis(vertices, order, 1)[:, None] + np.arange(width)[:, None]
    kept = shares > 1e-9
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))]).astype(PETSc.IntType)
    return starts, columns.reshape(kept.shape)[kept].astype(PETSc.IntType), shares[kept]
