"""Our own factors solve as SciPy's do, on any mesh."""

import numpy as np
import pytest
import scipy.sparse.linalg
from small_cases import column

from unsat_fenicsx.case.running import Run
from unsat_fenicsx.solver.linear.dissection import Dissection

LOAD = {"type": "pressure", "on": "top", "value": 50}


def random_mesh(seed):
    random = np.random.default_rng(seed)
    cells = {"cells_x": random.integers(1, 14), "cells_y": random.integers(1, 14)}
    shape = {"width": random.uniform(0.05, 20), "grading": random.uniform(0.2, 5)}
    if seed == 0:
        cells = {"cells_x": 1, "cells_y": 1}
    parameters = {x: int(y) for x, y in cells.items()} | shape | {"simplices": seed % 2}
    return {"geometry": "column", "parameters": parameters}


@pytest.mark.parametrize(("real", "tolerance"), [("double", 1e-12), ("single", 1e-5)])
@pytest.mark.parametrize("seed", range(8))
def test_a_random_unsymmetric_matrix_of_the_mesh_is_solved(seed, real, tolerance):
    jacobian = Run(column(LOAD, mesh=random_mesh(seed), probes={})).analysis.newton.jacobian
    unknowns = jacobian.unknowns
    matrix, random = jacobian.matrix, np.random.default_rng(seed)
    starts, columns, _ = matrix.getValuesCSR()
    entries = random.normal(size=len(columns))
    entries[columns == np.arange(unknowns.size).repeat(np.diff(starts))] += 30
    matrix.setValuesCSR(starts, columns, entries)
    matrix.assemble()
    found, given = matrix.createVecs()
    given.array[:] = random.normal(size=unknowns.size)
    factors = Dissection(unknowns, real)
    factors.factorise(matrix)
    factors.apply(None, given, found)
    rows = scipy.sparse.csr_array((entries, columns, starts))
    expected = scipy.sparse.linalg.spsolve(rows, given.array)
    np.testing.assert_allclose(found.array, expected, atol=tolerance * abs(expected).max())
