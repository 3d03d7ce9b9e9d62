"""The storage that a deforming skeleton adds to the fluids' equations, cell by cell.

It stands for −A_pu A_uu⁻¹ A_up in the Schur complement. With the total stress fixed, a change in
pressure j compresses the soil by −(∂σ/∂p_j)/M, and fluid i gains the capacity

    −(∂stored_i/∂ε) (∂σ/∂p_j) / M    [1/kPa]

where M is the tangent constrained modulus, and each factor is a mean over the normal directions.
In saturated, elastic soil that is Biot's α²/(λ + 2μ).
"""

import itertools

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.discrete.problem import Problem

_SOFTEST = 1e-3
"""Of a soil's greatest modulus. A point with no stiffness left is still held by its neighbours."""


class FixedStress:
    """For the scaled Jacobian's block of all but the movements. Collective."""

    def __init__(self, jacobian: Jacobian) -> None:
        self._jacobian = jacobian
        block = Unknowns(jacobian.unknowns.others)
        self._numbers = {x: block.numbers(x) for x in block if x.role is Role.PRESSURE}

    def add_to(self, block: PETSc.Mat) -> None:
        """From the laws' last tangents. The block gains no entries."""
        problem = self._jacobian.problem
        rows = self._jacobian.residual.rows
        points = problem.ground.gauss.points
        cells = problem.active_mesh.cells
        weight = problem.regime.rate_factor * points.solids * points.volumes * _compliance(problem)
        free = rows.weights * ~rows.bounded
        nodes = {x: x.cell_nodes[cells] for x in self._numbers}
        numbers = {x: self._numbers[x][nodes[x]] for x in nodes}
        scales = {x: self._jacobian.unknowns.spread(x, free)[nodes[x]] for x in nodes}
        block.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
        for row, column in itertools.product(nodes, repeat=2) if len(cells) else ():
            assert row.conserved
            release = -_normal_mean(problem, row.conserved.stored, "displacement")
            capacity = release * _normal_mean(problem, "stress", column.name) * weight
            basis = row.basis(points.reference)
            masses = np.tensordot(
                capacity.reshape(points.cells, points.per_cell)[cells],
                basis[:, :, None] * basis[:, None],
                axes=1,
            )
            masses *= scales[row][:, :, None] * scales[column][:, None]
            values = masses.reshape(len(cells), -1)
            block.setValuesRCV(numbers[row], numbers[column], values, PETSc.InsertMode.ADD_VALUES)
        block.assemble()


def _compliance(problem: Problem) -> Floats:
    """1/M at each active Gauss point."""
    moduli = _normal_mean(problem, "stress", "displacement")
    compliance = np.zeros_like(moduli)
    for zone in problem.ground.gauss.zones:
        if floor := _SOFTEST * largest(problem.comm, moduli[zone.points]):
            compliance[zone.points] = 1 / np.maximum(moduli[zone.points], floor)
    return compliance


def _normal_mean(problem: Problem, output: str, field: str) -> Floats:
    """A tangent at each Gauss point, averaged over the normal components of stress and strain."""
    gauss = problem.ground.gauss
    if (output, field) not in gauss.points.tangents:
        return np.zeros(gauss.points.count)
    values, places = gauss.tangent(output, field)
    square = (output, field) == ("stress", "displacement")
    normal = [max(i, j) < problem.dimension and (i == j or not square) for i, j in places]
    return values @ np.divide(normal, problem.dimension)
