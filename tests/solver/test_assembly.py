"""Our own loop over the cells gives what DOLFINx and PETSc assemble."""

import numpy as np
import pytest
import scipy.sparse
import ufl
from mpi_helper import run_script

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.solver.linear.smoother import Smoother

SILT = unsat.Soil(
    void_ratio=0.7,
    mechanical=laws.LinearElastic(youngs_modulus=1e4, poissons_ratio=0.3),
    retention=laws.VanGenuchten(alpha=0.02, n=1.6),
    water_permeability=laws.MualemWater(saturated=1e-6),
)


class Leak(conditions.Condition):
    """It couples two fields that no term within the soil does, so the matrix must grow."""

    def apply(self, s, boundary):
        boundary.supply("water_pressure", -1e-8 * s.tracer**2)


def spreading(s, test):
    return (s.rate("tracer") * test + 1e-5 * ufl.dot(ufl.grad(s.tracer), ufl.grad(test))) * s.dx


def stirring(s, test):
    """Its velocity is in an element whose values DOLFINx has to turn in each cell."""
    from dolfinx import fem  # only after mpi4py

    velocity = fem.Function(fem.functionspace(s.mesh, ("RT", 2)))
    velocity.interpolate(lambda x: 1e-6 * x[1::-1])
    return ufl.dot(velocity, ufl.grad(s.tracer)) * test * s.dx


def block(simplices, *terms):
    loads = [
        conditions.Pressure(on="strip", value=100),
        conditions.Climate(on="top", rain=1e-7),
        conditions.FreeDrainage(on="bottom"),
        conditions.FieldValue(field="tracer", on="top", value=2),
    ]
    return unsat.Case(
        mesh=unsat.Mesh(geometry="block", parameters={"n": 4, "simplices": simplices}),
        physics=unsat.Physics(gravity=True),
        soils={"soil": SILT},
        equations=[unsat.Equation(field="tracer", terms=[spreading, *terms])],
        initial=unsat.Initial(suction=30, net_stress=20, fields={"tracer": 1.0}),
        conditions=[conditions.Fixed(on="bottom"), *loads],
        stages=[
            unsat.Stage(duration=1e4, steps=1),
            unsat.Stage(duration=1e4, steps=1, conditions=[Leak(on="right")]),
        ],
    )


def solved(case):
    analysis = Run(case).analysis
    analysis.start()
    analysis.step()
    analysis.step()
    assert analysis.at_end
    return analysis.newton.jacobian


def assembled(jacobian):
    residual = jacobian.residual
    residual.begin(residual.loads)
    residual.visit(residual.unknowns.values())
    jacobian.assemble(afresh=True)
    return [*jacobian.matrix.getValuesCSR(), residual.rows.imbalance.copy()]


@pytest.mark.parametrize(("simplices", "terms"), [(0, []), (1, []), (1, [stirring])])
def test_residual_and_jacobian_are_those_of_dolfinx(simplices, terms):
    jacobian = solved(block(simplices, *terms))
    ours = assembled(jacobian)
    integrals = [x.block(y) for x in jacobian.residual.forms for y in (None, *jacobian.unknowns)]
    integrals = [x for x in integrals if isinstance(x, Integral)]
    assert sum(x.loop is None for x in integrals) == 2 * len(terms)
    fallbacks = jacobian.problem.work.fallbacks
    assert [x["replacement"] for x in fallbacks] == ["DOLFINx's assembly"] * len(terms)
    for integral in integrals:
        integral.loop = None
    *pattern, entries, imbalance = assembled(jacobian)
    for found, expected in zip(ours, pattern, strict=False):
        np.testing.assert_array_equal(found, expected)
    rows = np.repeat(np.maximum.reduceat(abs(entries), pattern[0][:-1]), np.diff(pattern[0]))
    np.testing.assert_allclose(ours[2] / rows, entries / rows, rtol=0, atol=1e-13)
    weights = jacobian.residual.rows.weights
    np.testing.assert_allclose(ours[3] * weights, imbalance * weights, atol=1e-12)


def test_entries_that_the_matrix_gains_between_assemblies_misplace_nothing():
    """As when a bound is put on the diagonal of an equation that has none."""
    jacobian = solved(block(0))
    matrix, size = jacobian.matrix, jacobian.unknowns.size

    def dense():
        starts, columns, entries, _ = assembled(jacobian)
        return scipy.sparse.csr_array((entries, columns, starts), (size, size)).toarray()

    expected = dense()
    matrix.setValues(0, range(size), np.ones(size))
    matrix.assemble()
    np.testing.assert_allclose(dense(), expected, rtol=1e-12, atol=1e-15 * abs(expected).max())


def test_a_coefficient_on_another_mesh_is_never_read_as_if_on_ours():
    def foreign(s, test):
        from dolfinx import fem, mesh

        other = mesh.create_unit_square(s.mesh.comm, 1, 1, mesh.CellType.quadrilateral)
        return fem.Function(fem.functionspace(other, ("P", 1))) * test * s.dx

    with pytest.raises(unsat.InputError, match="another mesh"):
        solved(block(0, foreign))


def test_the_smoother_is_symmetric_gauss_seidel_by_nodes_and_knows_what_it_leaves():
    jacobian = solved(block(0))
    matrix, field = jacobian.matrix, jacobian.unknowns.moving[0]
    jacobian.assemble()
    jacobian.scale()
    size, first = field.owned, matrix.getOwnershipRange()[0]
    starts, columns, entries = matrix.getValuesCSR()
    rows = scipy.sparse.csr_array(
        (entries, columns, starts), (jacobian.unknowns.size, matrix.getSize()[1])
    )
    own = rows.toarray()[:size, first : first + size]
    spans = field.comm.allgather(np.arange(first, first + size))
    coupling = abs(rows.toarray()[:size, np.concatenate(spans)]).sum(axis=1) - abs(own).sum(axis=1)
    own = own + np.diag(0.2 * coupling)
    side = np.subtract.outer(np.arange(size) // 2, np.arange(size) // 2)
    given = np.random.default_rng(0).normal(size=jacobian.unknowns.size)
    forward = np.linalg.solve(own * (side >= 0), given[:size])
    expected = np.linalg.solve(own * (side <= 0), (own * (side == 0)) @ forward)
    (solution, product), left = matrix.createVecs(), given.copy()
    Smoother(matrix, field).improve(solution.array, left)
    np.testing.assert_allclose(solution.array[:size], expected, atol=1e-5 * abs(expected).max())
    matrix.mult(solution, product)
    np.testing.assert_allclose(left[:size], (given - product.array)[:size], atol=1e-4)


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_on_several_ranks(ranks):
    run_script(ranks, __file__)


if __name__ == "__main__":
    test_residual_and_jacobian_are_those_of_dolfinx(0, [])
    test_the_smoother_is_symmetric_gauss_seidel_by_nodes_and_knows_what_it_leaves()
