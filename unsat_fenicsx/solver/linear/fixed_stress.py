"""The storage that a deforming skeleton adds to the fluids' equations, cell by cell.

It stands for −A_pu A_uu⁻¹ A_up in the Schur complement. With the total stress fixed, a change in
pressure j compresses the soil by −(∂σ/∂p_j)/M, and fluid i gains the capacity

    −(∂stored_i/∂ε) (∂σ/∂p_j) / M    [1/kPa]

where M is the tangent constrained modulus, and each factor is a mean over the normal directions.
In saturated, elastic soil that is Biot's α²/(λ + 2μ).
"""

import itertools
from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.problem import PRESSURES, Problem
from unsat_fenicsx.solver.discrete.residual import Residual

_SOFTEST = 1e-3
"""Of a soil's greatest modulus. A point with no stiffness left is still held by its neighbours."""


def add_fixed_stress(residual: Residual, matrix: PETSc.Mat) -> None:
    """Add to `matrix`, which is the scaled Jacobian's block of all the scalar fields."""
    problem, points = residual.problem, residual.problem.gauss.points
    cells, rate_factor = problem.active_mesh.cells, problem.rate_factor
    fluids = [field for field in residual.fields if field.name in PRESSURES]
    compliance = rate_factor * points.solids * points.volumes * _compliance(problem)
    first = matrix.getOwnershipRange()[0] - residual.blocks["displacement"].stop
    numbers, scales = {}, {}
    for field in fluids:
        rows = residual.blocks[field.name]
        numbers[field] = _by_cell(field, first + np.r_[rows])[cells].astype(PETSc.IntType)
        scales[field] = _by_cell(field, residual.weights[rows] * ~residual.bounded[rows])[cells]
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
    for row, column in itertools.product(fluids, repeat=2):
        release = -_normal_mean(problem, problem.conserved[row.name].stored, "displacement")
        capacity = release * _normal_mean(problem, "stress", column.name) * compliance
        basis = row.basis(points.reference)
        masses = np.tensordot(
            capacity.reshape(points.cells, points.per_cell)[cells],
            basis[:, :, None] * basis[:, None],
            axes=1,
        )
        masses *= scales[row][:, :, None] * scales[column][:, None]
        if len(cells):
            values = masses.reshape(len(cells), -1)
            matrix.setValuesRCV(numbers[row], numbers[column], values, PETSc.InsertMode.ADD_VALUES)
    matrix.assemble()


def _compliance(problem: Problem) -> Floats:
    """1/M at each active Gauss point."""
    moduli = _normal_mean(problem, "stress", "displacement")
    compliance = np.zeros_like(moduli)
    for zone in problem.gauss.zones:
        if floor := _SOFTEST * problem.largest(moduli[zone.points]):
            compliance[zone.points] = 1 / np.maximum(moduli[zone.points], floor)
    return compliance


def _normal_mean(problem: Problem, output: str, field: str) -> Floats:
    """A tangent at each Gauss point, averaged over the normal components of stress and strain."""
    gauss = problem.gauss
    if (output, field) not in gauss.points.tangents:
        return np.zeros(gauss.points.count)
    values, places = gauss.tangent(output, field)
    square = (output, field) == ("stress", "displacement")
    normal = [max(i, j) < problem.dimension and (i == j or not square) for i, j in places]
    return values @ np.divide(normal, problem.dimension)


def _by_cell(field: Field, owned: Any) -> Floats:
    """Values of the owned nodes, at the nodes of each cell."""
    values = np.zeros_like(field.values)
    values[: field.owned] = owned
    return field.add_shared(values)[field.cell_nodes]
