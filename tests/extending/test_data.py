"""Parameters and initial values as functions. These tests also run on several ranks."""

from mpi4py import MPI  # noqa: F401  (DOLFINx needs its library)

# isort: split
import dolfinx
import numpy as np
import pytest
import ufl
from small_cases import ELASTIC, SILT, column, pressuremeter
from solute_cases import block, level

import unsat_fenicsx as unsat
from unsat_fenicsx import laws

LAYERS = 8
SHAPES = [
    ("quadrilateral", [2, LAYERS]),
    ("triangle", [2, LAYERS]),
    pytest.param("hexahedron", [2, 2, LAYERS], marks=pytest.mark.slow),
    pytest.param("tetrahedron", [2, 2, LAYERS], marks=pytest.mark.slow),
]


def interpolated(mesh, element, formula):
    function = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, element))
    function.interpolate(formula)
    return function


def discharge(domain, permeability, **soil):
    """Per unit area, under a unit gradient."""
    base = level(domain, 0)
    soil |= {"void_ratio": 0.6, "water_permeability": laws.ConstantWater(saturated=permeability)}
    case = unsat.Case(
        mesh=domain,
        physics={"mode": "flow"},
        soils={"all": soil},
        conditions=[
            {"type": "water-pressure", "on": base, "value": 9.81},
            {"type": "water-pressure", "on": level(domain, 1), "value": 0},
        ],
        stages=[{"duration": 1, "steady": True}],
        probes={"q": {"quantity": "water_inflow", "on": base}},
    )
    return unsat.run(case).history["q"][-1] / 0.1 ** (domain.mesh.geometry.dim - 1)


@pytest.mark.parametrize(("shape", "cells"), SHAPES)
@pytest.mark.parametrize("seed", range(2))
def test_layers_give_the_harmonic_mean(shape, cells, seed):
    domain = block(shape, cells)
    layers = 1e-7 * np.random.default_rng(seed).lognormal(sigma=2, size=LAYERS)

    def by_layer(x):
        return layers[np.minimum((x[len(cells) - 1] * LAYERS).astype(int), LAYERS - 1)]

    coarser = block(shape, [1] * (len(cells) - 1) + [LAYERS]).mesh
    for given in (
        by_layer,
        interpolated(domain.mesh, ("DG", 0), by_layer),
        interpolated(coarser, ("DG", 0), by_layer),
    ):
        assert discharge(domain, given) == pytest.approx(1 / np.mean(1 / layers), rel=1e-7)


def test_so_do_layers_of_anisotropy():
    domain = block("quadrilateral", [2, LAYERS])
    ratio = interpolated(domain.mesh, ("DG", 0), lambda x: np.where(x[1] < 0.5, 0.1, 1.0))
    assert discharge(domain, 1e-6, anisotropy={"ratio": ratio}) == pytest.approx(1e-6 / 5.5)


def test_a_modulus_in_each_cell_gives_the_sum_of_the_layers_settlements():
    domain = column().mesh.load()
    modulus = interpolated(domain.mesh, ("DG", 0), lambda x: 1e4 * (1 + np.floor(4 * x[1])))
    soil = SILT | {"mechanical": ELASTIC | {"youngs_modulus": modulus, "poissons_ratio": 0}}
    load = {"type": "pressure", "on": "top", "value": 100}
    case = column(load, mesh=domain, soils={"soil": soil}, physics={"mode": "drained"}, initial={})
    expected = sum(100 / (1e4 * x) / 4 for x in (1, 2, 3, 4))
    assert unsat.run(case).history["settlement"][-1] == pytest.approx(expected)
    modulus.x.array[:] *= 2  # as in a loop over samples
    assert unsat.run(case).history["settlement"][-1] == pytest.approx(expected / 2)


@pytest.mark.parametrize("degree", [1, 2])
def test_an_initial_value_is_read_from_a_mesh_that_does_not_match(degree):
    other = block("triangle", [3, 7], size=[0.2, 1.1], seed=0).mesh
    suction = interpolated(other, ("Lagrange", degree), lambda x: 10 + 5 * x[0] + x[1] ** degree)
    with unsat.Simulation(column(initial={"suction": suction})) as simulation:
        found = simulation.result.function("suction")
    x, y, _ = found.function_space.tabulate_dof_coordinates().T
    assert found.x.array == pytest.approx(10 + 5 * x + y**degree)


def test_plastic_soil_goes_on_from_an_earlier_result_as_from_a_stage():
    def stage(start, end):
        load = {"type": "pressure", "on": "top", "value": {"start": start, "end": end}}
        return {"duration": 600, "steps": 4, "conditions": [load, wetting]}

    wetting = {"type": "water-pressure", "on": "top", "value": -250}
    table = {
        "soils": {"soil": {"preset": "speswhite-kaolin"}},
        "initial": {"net_stress": 100, "suction": 300},
        "physics": {"specific_volume": "current"},
    }
    first = unsat.run(column(stages=[stage(100, 200)], **table))
    both = unsat.run(column(stages=[stage(100, 200), stage(200, 300)], **table))

    def kept(name):
        return first.function(name, gauss_points=True)

    table["initial"] = unsat.Initial(
        water_pressure=first.function("water_pressure"),
        net_stress=[kept(f"net_stress_{axes}") for axes in ("xx", "yy", "zz", "xy")],
        void_ratio=kept("void_ratio"),
        preconsolidation=kept("preconsolidation"),
    )
    second = unsat.run(column(stages=[stage(200, 300)], **table))
    whole = both.history["settlement"]
    assert second.history["settlement"] == pytest.approx(whole[4:] - whole[4], rel=1e-5)


def test_a_result_on_a_moved_mesh_is_read_where_its_soil_began():
    case = pressuremeter()
    earlier = unsat.run(case).function("water_pressure")
    later = case.replace(
        initial=case.initial.replace(suction=None, water_pressure=earlier, preconsolidation=1e3)
    )
    with unsat.Simulation(later) as simulation:
        found = simulation.result.function("water_pressure")
    assert found.x.array == pytest.approx(earlier.x.array)


class Marked(laws.LinearElastic):
    variables = {"mark": "-"}

    def update(self, strain, point):
        return laws.StressUpdate(super().update(strain, point).stress, point.old.variables)


def test_a_plugins_variable_varies_in_space():
    domain = column().mesh.load()
    soil = SILT | {"mechanical": Marked(youngs_modulus=1e4, poissons_ratio=0.3)}
    probes = {"mark": {"quantity": "mark", "along": [[0, 0], [0, 1]], "points": 3}}
    for given in (
        lambda x: 1 + 2 * x[1],
        {"heights": [0, 1], "values": [1, 3]},
        interpolated(domain.mesh, ("Lagrange", 1), lambda x: 1 + 2 * x[1]),
    ):
        initial = {"suction": 30, "variables": {"mark": given}}
        result = unsat.run(
            column(mesh=domain, soils={"soil": soil}, initial=initial, probes=probes)
        )
        assert result.lines["mark"]["value"][-1] == pytest.approx([1, 2, 3])


CHANGES = {
    "nothing": None,
    "constant": "a term of the equation of water_pressure",
    "literal": "a term of the equation of water_pressure",
    "data": "a function in soils.soil",
    "law": "your code in soils",
    "load": "your code in stages[0]",
    "later load": None,
}


@pytest.mark.parametrize("changed", CHANGES)
def test_resuming_warns_of_code_or_data_that_has_changed(changed, shared_folder):
    def case_of(change):
        def source(s, test):
            supply = s.constant(2e-6 if change == "constant" else 1e-6)
            return supply * (2 if change == "literal" else 1) * test * s.dx

        def permeability(x):
            return 1e-6 * (1 + (1 - x[1] if change == "data" else x[1]))

        def stage(size):
            load = {"type": "pressure", "on": "top", "value": lambda x, time: size * time}
            return {"duration": 100, "steps": 2, "conditions": [load]}

        power = 4 if change == "law" else 3

        class Power(laws.WaterPermeabilityLaw):
            def relative(self, point):
                return point.saturation**power

        return column(
            equations=[unsat.WATER.with_source(source)],
            soils={"soil": SILT | {"water_permeability": Power(saturated=permeability)}},
            stages=[stage(1 + (change == x)) for x in ("load", "later load")],
            output={"report": False},
        )

    with unsat.Simulation(case_of("nothing"), shared_folder) as simulation:
        simulation.step()
    warnings = unsat.run(case_of(changed), shared_folder, resume=True).summary["warnings"]
    subject = CHANGES[changed]
    assert [x.startswith(subject) for x in warnings] == [True] * bool(subject)


def test_what_cannot_be_read_is_refused():
    mesh = block("quadrilateral", [1, 4]).mesh
    half = block("quadrilateral", [1, 4], size=[0.1, 0.5]).mesh
    scalar = interpolated(mesh, ("DG", 0), lambda x: x[1] - 0.2)

    def permeable(value):
        law = laws.MualemWater(saturated=value)
        return column(soils={"soil": SILT | {"water_permeability": law}})

    for make, message in (
        (lambda: permeable(scalar), r"at \(.*saturated: must be greater than 0"),
        (lambda: permeable(2 * scalar), "no UFL expression"),
        (lambda: permeable(np.ones(4)), "takes no array"),
        (lambda: permeable(interpolated(half, ("DG", 0), lambda x: 1 + x[1])), "must cover"),
        (lambda: permeable(interpolated(mesh, ("DG", 0, (2,)), lambda x: x[:2])), "has 2"),
        (lambda: permeable(interpolated(mesh, ("RTCF", 1), lambda x: x[:2])), "Lagrange"),
        (lambda: column(fluids={"henry": scalar}), "cannot vary"),
        (lambda: column(initial={"suction": ufl.sin(scalar)}), "no UFL expression"),
        (lambda: column({"type": "pressure", "on": "top", "value": scalar}), "takes no DOLFINx"),
    ):
        with pytest.raises(unsat.InputError, match=message):
            unsat.check(make())
