"""A user's internal variables in an analysis: tensors, and names that clash."""

import numpy as np
import pytest
import ufl
from scipy.spatial.transform import Rotation
from small_cases import column
from traced_laws import ELASTICITY, Kinematic, soil_of

import unsat_fenicsx as unsat
from unsat_fenicsx import laws
from unsat_fenicsx.laws.tensors import COMPONENTS, to_components

SLOW = pytest.mark.slow
SOIL = soil_of(Kinematic(**ELASTICITY))


def block(dimension, stages, **changes):
    """A unit square or cube of two cells, with a probe for each component."""
    from mpi4py import MPI  # noqa: I001 (before DOLFINx, which needs its library)
    from dolfinx import mesh

    if dimension == 3:
        cells = mesh.create_unit_cube(MPI.COMM_WORLD, 1, 1, 2, mesh.CellType.hexahedron)
    else:
        cells = mesh.create_unit_square(MPI.COMM_WORLD, 1, 2, mesh.CellType.quadrilateral)
    names = [f"{x}_{y}" for x in ("back_stress", "stress") for y in [*COMPONENTS][: 2 * dimension]]
    table = {
        "mesh": unsat.Domain.from_dolfinx(cells),
        "physics": {"mode": "drained"},
        "soils": {"all": SOIL},
        "stages": stages,
        "probes": {name: {"quantity": name, "at": [0.3] * dimension} for name in names},
    }
    return unsat.Case(**table | changes)


def squeezed(dimension, *movements):
    """An oedometer, whose top moves by each amount in turn."""
    axes = "xyz"[:dimension]
    walls = [unsat.Box(**{x: 0}) for x in axes] + [unsat.Box(**{x: 1}) for x in axes[:-1]]
    top = {"type": "displacement", "on": unsat.Box(**{axes[-1]: 1})}
    stages = [
        {"duration": 1, "steps": 2, "conditions": [top | {axes[-1]: {"start": 0, "end": x}}]}
        for x in movements
    ]
    return block(dimension, stages, conditions=[{"type": "roller", "on": x} for x in walls])


def axial_back_stress(strain, sign):
    """In an oedometer q = 2Gε − 3Gεp = ±Y + H εp, and the back stress along it is 2/3 H εp."""
    return 2 / 3 * 3000 * (2 * 3600 * strain - sign * 50) / (3 * 3600 + 3000)


@SLOW
@pytest.mark.parametrize("dimension", [2, 3])
def test_kinematic_hardening_is_probed_written_and_resumed(dimension, tmp_path):
    name = "back_stress_" + "xyz"[dimension - 1] * 2
    unsat.run(squeezed(dimension, -0.03), tmp_path)
    history = unsat.run(squeezed(dimension, -0.03, 0.02), tmp_path, resume=True).history
    expected = [axial_back_stress(0.03, 1), axial_back_stress(0.01, -1)]
    assert history[name][[2, 4]] == pytest.approx(expected)
    assert history["back_stress_xx"] == pytest.approx(-history[name] / 2)
    assert any(name.encode() in x.read_bytes() for x in tmp_path.rglob("*.vtu"))


@SLOW
def test_a_change_of_soil_keeps_a_tensor():
    case = squeezed(2, -0.03, 0.0)
    stronger = {"all": soil_of(Kinematic(**ELASTICITY, radius=80))}
    case = case.replace(stages=[case.stages[0], case.stages[1].replace(soils=stronger)])
    history = unsat.run(case).history
    assert history["back_stress_xx"][-1] == pytest.approx(-axial_back_stress(0.03, 1) / 2)


@SLOW
@pytest.mark.parametrize("axis", [[0, 0, 1], [2 / 3, -1 / 3, 2 / 3]], ids=["2-D", "3-D"])
def test_a_tensor_turns_with_the_soil(axis):
    dimension = 3 if axis[0] else 2
    steps = 100

    def turn(time):
        return Rotation.from_rotvec(time * np.array(axis)).as_matrix()

    class Turning(unsat.conditions.Condition):
        fills_regions = True

        def apply(self, s, boundary):
            first = s.fields["displacement"].coordinates.copy()
            for i in range(dimension):

                def bounds(positions, start, end, i=i):
                    nodes = first[boundary.limits[i].nodes]
                    return (nodes @ turn(end)[i, :dimension] - nodes[:, i],) * 2

                boundary.limit("displacement", bounds, i)

    back = np.array([[9.0, 4, 0], [4, -7, 0], [0, 0, -2]])
    given = {f"back_stress_{x}": back[COMPONENTS[x]] for x in ("xx", "yy", "zz", "xy")}
    case = block(
        dimension,
        [{"duration": 1, "steps": steps}],
        physics={"mode": "drained", "update_mesh": True},
        soils={"all": soil_of(Kinematic(youngs_modulus=1e-3, poissons_ratio=0))},
        initial={"net_stress": to_components(back, 4), "variables": given},
        conditions=[Turning(on="all")],
    )
    history = unsat.run(case).history
    # The mesh follows each step as the next begins.
    turned = turn(1 - 1 / steps)
    expected = to_components(turned @ back @ turned.T, 2 * dimension)
    for axes, value in zip(COMPONENTS, expected, strict=False):
        assert history[f"back_stress_{axes}"][-1] == pytest.approx(value, abs=1e-3)
        assert history[f"back_stress_{axes}"] == pytest.approx(history[f"stress_{axes}"], abs=1e-4)


def counting(name):
    class Counting(laws.LinearElastic):
        variables = {name: "-"}

        def update(self, strain, point):
            counted = {name: point.old.variables[name] + 1}
            return laws.StressUpdate(super().update(strain, point).stress, counted)

    probes = {"count": {"quantity": name, "at": [0, 0.7]}}
    soils = {"soil": soil_of(Counting(**ELASTICITY))}
    return column(physics={"mode": "drained"}, soils=soils, initial={}, probes=probes)


@pytest.mark.parametrize("name", ["water", "stored_water", "first_void_ratio", "pore_energy"])
def test_a_variable_may_not_take_the_name_of_an_array(name):
    with pytest.raises(unsat.InputError, match=f"soils.soil: the law's variable '{name}' has a"):
        unsat.run(counting(name))


@SLOW
@pytest.mark.parametrize("name", ["p", "suction"])
def test_a_variable_takes_the_place_of_a_result_of_its_name(name):
    assert unsat.run(counting(name)).history["count"] == pytest.approx([0, 1, 2])


@pytest.mark.parametrize(
    "name", ["weight", "water_conductance", *(pytest.param(x, marks=SLOW) for x in ("q", "head"))]
)
def test_a_field_may_not_take_the_name_of_an_array_or_a_result(name):
    def diffusion(s, test):
        return (s.rate(name) * test + ufl.dot(ufl.grad(getattr(s, name)), ufl.grad(test))) * s.dx

    with pytest.raises(unsat.InputError, match=f"field '{name}' has a.*: rename it"):
        unsat.run(column(equations=[unsat.Equation(field=name, terms=[diffusion])]))
