"""Vector, quadratic and discontinuous fields, and other measures. Also run on several ranks."""

from mpi4py import MPI  # before DOLFINx, which needs its library

# isort: split
import dolfinx
import numpy as np
import pytest
import ufl
from small_cases import SILT, column
from solute_cases import block
from ufl import avg, dot, grad, inner, jump

import unsat_fenicsx as unsat
from unsat_fenicsx import Box, Equation

BASE, TOP = Box(y=0), Box(y=1)


def still(*equations, conditions=(), mesh=None, **changes):
    """Water at rest in a column, so that only the added fields do anything."""
    table = {
        "mesh": mesh or {"geometry": "column", "parameters": {"cells_x": 2, "cells_y": 8}},
        "physics": {"mode": "flow"},
        "soils": {"all": SILT},
        "equations": equations,
        "conditions": [{"type": "water-pressure", "on": BASE, "value": 0}, *conditions],
        "stages": [{"duration": 1, "steps": 1}],
    }
    return unsat.Case(**table | changes)


def at_nodes(result, name):
    function = result.function(name)
    space = function.function_space
    return space.tabulate_dof_coordinates().T, function.x.array.reshape(-1, space.dofmap.bs).T


def integral(result, name):
    return MPI.COMM_WORLD.allreduce(
        dolfinx.fem.assemble_scalar(dolfinx.fem.form(result.function(name) * ufl.dx))
    )


def poisson(s, test):
    """−∇²w = 2 for each component."""
    load = s.constant(np.full(s.w.ufl_shape, 2.0))
    return (inner(grad(s.w), grad(test)) - inner(load, test)) * s.dx


def interior_penalty(s, test):
    normal = s.normal
    penalty = s.constant(1e3) * inner(jump(s.w, normal), jump(test, normal))
    fluxes = dot(avg(grad(s.w)), jump(test, normal)) + dot(jump(s.w, normal), avg(grad(test)))
    return (penalty - fluxes) * s.dS


QUADRATIC_VECTOR = Equation(field="w", unit="m", terms=(poisson,), element=("Lagrange", 2, (2,)))
BROKEN = Equation(field="w", terms=(poisson, interior_penalty), element=("DG", 2))
HELD = {"type": "field-value", "on": BASE, "field": "w", "value": 0}


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_a_quadratic_vector_is_exact_for_a_parabola_and_is_probed_and_written(
    linear, shared_folder
):
    conditions = [
        HELD,
        {"type": "field-value", "on": TOP, "field": "w", "component": 0, "value": 3},
        {"type": "field-flux", "on": TOP, "field": "w", "component": 1, "value": 5},
    ]
    case = still(
        QUADRATIC_VECTOR,
        conditions=conditions,
        probes={"w": {"quantity": "w_y", "at": [0.03, 0.3]}},
        solver={"linear": linear},
        output={"report": linear == "direct"},
    )
    result = unsat.run(case, shared_folder)
    (_, y, _), w = at_nodes(result, "w")
    assert w == pytest.approx(np.array([4 * y - y**2, 7 * y - y**2]), abs=1e-5)
    assert result.history["w"][-1] == pytest.approx(7 * 0.3 - 0.09)
    assert result.summary["fallbacks"] == []
    written = unsat.load(shared_folder).probe("w_x", at=(0.03, 0.3))["value"][-1]
    assert written == pytest.approx(4 * 0.3 - 0.09, rel=1e-5)


@pytest.mark.parametrize(
    ("cells", "linear"), [(4, "direct"), (20, "direct"), (8, "iterative")], ids=str
)
def test_a_discontinuous_field_is_joined_across_interior_facets(cells, linear):
    mesh = {"geometry": "column", "parameters": {"cells_x": cells, "cells_y": cells, "width": 1}}
    case = still(BROKEN, conditions=[HELD], mesh=mesh, solver={"linear": linear})
    result = unsat.run(case)
    (_, y, _), (w,) = at_nodes(result, "w")
    assert w == pytest.approx(2 * y - y**2, abs=1e-4)
    assert result.summary["fallbacks"] == []


def upwind(s, test):
    """Carried by the water in cells, with the permeability that the laws give at the facets."""
    flux = dot(s.darcy_flux(s.vertices.water_permeability), s.normal)
    outflow = (flux + ufl.sqrt(flux**2 + 1e-16)) / 2  # with no corner where nothing flows
    leaving = jump(outflow * s.w) * jump(test)
    return s.rate("w") * test * s.dx + leaving * s.dS


@pytest.mark.slow
def test_facet_terms_that_read_the_laws_have_an_exact_jacobian_and_conserve(shared_folder):
    def case_of(steps):
        return still(
            Equation(
                field="w", terms=(upwind,), element=("DG", 0), store=lambda s, t: s.w * t * s.dx
            ),
            initial={"suction": 20, "fields": {"w": lambda x: 1.0 * (x[1] < 0.25)}},
            stages=[{"duration": 1e4, "steps": 4}] * steps,
            probes={"w": {"quantity": "w", "at": [0.03, 0.3]}, "all": {"quantity": "stored_w"}},
            output={"report": False},
        )

    assert unsat.jacobian_error(case_of(1)) < 1e-5
    whole = unsat.run(case_of(2))
    assert whole.history["all"] == pytest.approx(0.025)
    assert whole.history["w"][-1] > 0.05
    unsat.run(case_of(1), shared_folder)
    resumed = unsat.run(case_of(2), shared_folder, resume=True)
    assert resumed.history["w"] == pytest.approx(whole.history["w"])


def counting(term):
    """A field whose integral is that of a term with a test function of 1."""
    return Equation(field="w", terms=(lambda s, t: s.w * t * s.dx,), sources=(term,))


def tagged(mesh, dimension, where):
    entities = dolfinx.mesh.locate_entities(mesh, dimension, where)
    return dolfinx.mesh.meshtags(mesh, dimension, entities, 7)


def own_measure(kind, dimension, where):
    return lambda s: ufl.Measure(kind, s.mesh, subdomain_data=tagged(s.mesh, dimension, where))(7)


@pytest.mark.parametrize(
    ("measure", "size"),
    [
        (own_measure("dx", 2, lambda x: x[1] < 0.26), 0.025),
        (own_measure("ds", 1, lambda x: x[1] > 0.74), 0.6),
        (own_measure("dS", 1, lambda x: abs(x[1] - 0.5) < 0.01), 0.1),
        (lambda s: ufl.ds(domain=s.mesh), 2.2),
        (lambda s: s.ds("top"), 0.1),
        (lambda s: s.dx("soil"), 0.1),
        (lambda s: s.dS, 1.7),
    ],
)
def test_a_measure_covers_its_own_cells_or_facets(measure, size):
    def source(s, test):
        found = measure(s)
        is_inner = getattr(found, "measure", found).integral_type() == "interior_facet"
        return (avg(test) if is_inner else test) * found

    assert integral(unsat.run(still(counting(source))), "w") == pytest.approx(size)


@pytest.mark.slow
def test_measures_follow_the_soil_that_is_dug():
    mesh = block("quadrilateral", [2, 8]).mesh
    upper = tagged(mesh, 2, lambda x: x[1] > 0.49)
    domain = unsat.Domain.from_dolfinx(mesh, cell_tags=upper, region_names={"upper": 7})
    faces = counting(lambda s, t: t * s.ds + avg(t) * s.dS).replace(
        store=lambda s, t: s.w * t * s.dx
    )
    stages = [{"duration": 1, "steps": 1}, {"duration": 1, "steps": 1, "deactivate": ["upper"]}]
    case = still(faces, mesh=domain, stages=stages, probes={"all": {"quantity": "stored_w"}})
    assert unsat.run(case).history["all"][1:] == pytest.approx([2.2 + 1.7, 1.2 + 0.8])


def test_a_wide_vector_starts_from_its_components():
    decaying = Equation(
        field="w",
        terms=(lambda s, t: dot(s.rate("w") + s.w, t) * s.dx,),
        element=("DG", 0, (4,)),
    )
    initial = {"fields": {"w": lambda x: (2, 4, 6, 8 + 0 * x[1])}}
    case = still(decaying, initial=initial, probes={"w": {"quantity": "w_4", "at": [0, 0]}})
    with unsat.Simulation(case) as simulation:
        simulation.step()
        assert (
            pytest.approx(
                np.broadcast_to([1, 2, 3, 4], at_nodes(simulation.result, "w")[1].T.shape)
            )
            == at_nodes(simulation.result, "w")[1].T
        )
        simulation.set("w", [0, 0, 0, 9])
        assert simulation.result.function("w_4").x.array == pytest.approx(9)
    assert simulation.result.history["w"] == pytest.approx([8, 4])


def test_what_cannot_work_is_refused():
    other = block("quadrilateral", [1, 2]).mesh
    foreign = dolfinx.fem.Function(dolfinx.fem.functionspace(other, ("DG", 0)))

    def documented(s, t):
        stored = (s.rate("water") * s.w + s.water * s.rate("w")) / (1 + s.void_ratio)
        return (stored * t - dot(s.water_flux * s.w, grad(t))) * s.dx

    for make, message in (
        (lambda: counting(lambda s, t: t * ufl.dx(2, domain=s.mesh)), "id 2, but no tags"),
        (lambda: counting(lambda s, t: t * ufl.dx(1, domain=s.mesh)), "id 1, but no tags"),
        (lambda: counting(lambda s, t: t * own_measure("dx", 2, lambda x: x[1] > 9)(s)), "lack"),
        (lambda: counting(lambda s, t: t * own_measure("dx", 1, lambda x: x[1] > 0)(s)), "wrong"),
        (lambda: counting(lambda s, t: t * s.ds("tpo")), "did you mean 'top'"),
        (lambda: counting(lambda s, t: s.saturation * t * s.ds), "at the Gauss points"),
        (lambda: counting(lambda s, t: foreign * t * s.dx), "another mesh"),
        (lambda: counting(lambda s, t: s.w * s.dx), "linear in the test function"),
        (lambda: counting(lambda s, t: t), "must return a form"),
        (lambda: Equation(field="w", terms=(documented,)), r"Use s.advect\(s.w, test\)"),
        (lambda: BROKEN.with_term(lambda s, t: s.advect(s.w, t)), "linear, continuous scalar"),
        (lambda: BROKEN.replace(element=("N1curl", 1)), "families"),
        (lambda: BROKEN.replace(element=("Lagrange", 0)), "degree"),
        (lambda: BROKEN.replace(field="time"), "s.time as something else"),
        (lambda: unsat.WATER.replace(element=("Lagrange", 2)), "for added fields"),
    ):
        with pytest.raises(unsat.InputError, match=message):
            unsat.check(still(make()))
    if MPI.COMM_WORLD.size > 1:
        with pytest.raises(unsat.InputError, match="needs ghost cells"):
            unsat.check(still(BROKEN, mesh=column().mesh.load()))
