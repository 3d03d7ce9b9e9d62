"""The solver's core asks a field for its role and its element, and can be stepped and restored."""

import contextlib
from unittest import mock

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from mpi_helper import run_script
from small_cases import column, pressuremeter

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.solver.discrete.jacobian import Age
from unsat_fenicsx.solver.linear import choice

LOAD = {"type": "pressure", "on": "top", "value": 50}
RATE = 0.01


def growth(s, test):
    """Component i grows at (i + 1) × RATE × y, and each feeds the next, which couples them all."""
    if not test.ufl_shape:
        return (s.rate("added") - RATE * s.position[1]) * test * s.dx
    count = test.ufl_shape[0]
    sums = ufl.as_vector([sum(s.rate("added")[j] for j in range(i + 1)) for i in range(count)])
    given = ufl.as_vector([RATE * (i + 1) * (i + 2) / 2 * s.position[1] for i in range(count)])
    return ufl.dot(sums - given, test) * s.dx


@pytest.mark.parametrize("method", ["small", "two stages", "iterative"])
@pytest.mark.parametrize("element", [("Lagrange", 2), ("DG", 1), ("Lagrange", 1, (4,))], ids=str)
def test_an_added_field_of_any_element_is_solved_and_leaves_the_soil_alone(element, method):
    plain = column(LOAD, solver={"linear": "iterative" if method == "iterative" else "auto"})
    case = plain.replace(
        equations=[unsat.Equation(field="added", terms=[growth], element=element)],
        initial={"suction": 30, "fields": {"added": 2.0}},
    )
    large = mock.patch.multiple(choice, TWO_STAGES=0, DENSE_FRONTS={2: 0})
    with large if method == "two stages" else contextlib.nullcontext():
        result = unsat.run(case)
    found = result.function("added")
    heights = found.function_space.tabulate_dof_coordinates()[:, 1]
    components = 1 + np.arange(found.function_space.dofmap.bs)
    expected = 2 + RATE * 100 * np.outer(heights, components)
    assert found.x.array == pytest.approx(expected.ravel(), rel=1e-6)
    settlement = unsat.run(plain).history["settlement"]
    assert result.history["settlement"] == pytest.approx(settlement, rel=1e-6)
    assert result.summary["fallbacks"] == []
    assert result.summary["newton_iterations"] <= 8


def test_unknowns_number_each_entry_once_with_movements_first():
    problem = Run(column(LOAD, physics={"mode": "water"})).analysis.problem
    water, displacement = problem.fields["water_pressure"], problem.displacement
    unknowns = Unknowns([water, displacement])
    assert unknowns.fields == (displacement, water)
    owned = np.concatenate([unknowns.numbers(x)[: x.owned] for x in unknowns])
    assert np.concatenate(problem.comm.allgather(owned)).tolist() == [*range(unknowns.total)]
    unknowns.assign(owned.astype(float))
    for field in unknowns:
        by_cell = field.values.reshape(-1, field.width)[field.cell_nodes[field.all_cells]]
        assert unknowns.in_cells(field, field.all_cells).ravel().tolist() == [*by_cell.ravel()]


def test_a_restored_analysis_repeats_its_steps_across_a_change_of_stage():
    first = pressuremeter().stages[0].replace(steps=None)
    analysis = Run(pressuremeter().replace(stages=[first, first.replace(duration=90)])).analysis
    analysis.start()
    analysis.step()
    saved = analysis.save()

    def rest():
        times = []
        while not analysis.at_end:
            times.append(analysis.step().time)
        return times, analysis.problem.displacement.values.copy()

    times, moved = rest()
    analysis.restore(saved)
    again, moved_again = rest()
    assert again == pytest.approx(times, rel=1e-12)
    assert moved_again == pytest.approx(moved, abs=1e-6 * abs(moved).max())


def test_a_jacobian_is_scaled_once_and_only_then_used():
    analysis = Run(column(LOAD)).analysis
    analysis.start()
    analysis.step()
    jacobian = analysis.newton.jacobian
    assert jacobian.age is Age.OLD
    with pytest.raises(AssertionError):
        jacobian.scale()
    jacobian.assemble()
    with pytest.raises(AssertionError):
        jacobian.use()
    jacobian.scale()
    assert [jacobian.use(), jacobian.use()] == [True, False]


def test_on_three_ranks():
    assert run_script(3, __file__).count("checked") == 3


if __name__ == "__main__":
    assert MPI.COMM_WORLD.size > 1
    test_unknowns_number_each_entry_once_with_movements_first()
    for method in ("two stages", "iterative"):
        test_an_added_field_of_any_element_is_solved_and_leaves_the_soil_alone(
            ("Lagrange", 1, (4,)), method
        )
    print("checked")
