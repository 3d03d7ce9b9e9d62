"""Which cells are present in each stage, and how the ground gets from one to the next."""

import itertools
from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.parts import OpenWater
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.places import EVERYWHERE, ActiveMesh
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.types import Floats, Mask
from unsat_fenicsx.forms.residual_form import imbalance_of
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.initial_state import InitialState
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.materials import region_cells
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.soil_change import change_soils
from unsat_fenicsx.solver.model import Model


def plan_construction(model: Model, domain: Domain, cell_count: int) -> list[Mask]:
    """Masks of the active cells: at time zero, and then in each stage.

    A cell is absent at first if the first thing that happens to it is to be activated.
    """
    events = []
    for index, stage in enumerate(model.stages):
        for key in ("deactivate", "activate"):
            for name in getattr(stage, key):
                with in_context(f"stages[{index}].{key}"):
                    events.append((index, key, name, region_cells(domain, name)))
    masks = [np.zeros(cell_count, dtype=bool)]
    masks[0][region_cells(domain, EVERYWHERE)] = True
    for _, key, _, cells in reversed(events):
        masks[0][cells] = key == "deactivate"
    total = domain.mesh.comm.allreduce
    for index in range(len(model.stages)):
        masks.append(active := masks[-1].copy())
        before = masks[-2]
        for _, key, name, cells in (event for event in events if event[0] == index):
            if not total(int(np.sum(active[cells] != (key == "activate")))):
                raise InputError(f"stages[{index}].{key}: '{name}' is already {key}d; remove it")
            if key == "activate" and total(int(np.sum(before[cells] & ~active[cells]))):
                raise InputError(f"stages[{index}]: digs and places the same soil; use two stages")
            active[cells] = key == "activate"
        if not total(int(active.sum())):
            raise InputError(f"stages[{index}].deactivate: no soil is left")
    return masks


def enter_stage(problem: Problem, index: int, active: Mask) -> Loading:
    """Change, place and dig soil until the cells of a mask are left, and take up the conditions.

    What that unbalances comes on over the stage: the soil's weight and support, and with them the
    loads that move with the surface.
    """
    field = problem.displacement
    stage = problem.model.stages[index]
    timed = problem.boundaries.in_stage(index)
    start = problem.boundaries.starts[index]
    imbalance: Floats | float = 0.0
    if stage.activate or stage.deactivate or stage.soils:
        loads = [(x, origin) for x, origin in timed if _moves_with_surface(problem, x, active)]
        before = _out_of_balance(Loading(problem, loads, start))
        idle = {name: x.idle for name, x in problem.fields.items()}
        fill = active & ~problem.active_mesh.active
        change_soils(problem, index, active & ~fill)
        problem.activate(active)
        for at in problem.ground.point_sets:
            at.clear(np.flatnonzero(fill).astype(np.int32))
        placed = InitialState(problem, fill)
        placed.set_fields(free=idle)
        placed.start_points(as_compacted=True)
        placed.check(stress_is_given=True)
        problem.ground.records.begin(fill, problem.fields["water_pressure"])
        if field:
            field.values[idle[field.name]] = field.past.value[idle[field.name]] = 0.0
            loading = Loading(problem, loads, start)
            stress = problem.ground.gauss.arrays["stress"]
            placed_stress = stress.copy()
            stress[:, :3] += _submerging(loading, stage.activate)[:, None]
            imbalance = _out_of_balance(loading) - before
            stress[:] = placed_stress
        problem.ledger.book_placed()
    if stage.reset_displacement and field:
        field.values[:] = field.past.value[:] = problem.ground.records.strain[:] = 0.0
    return Loading(problem, timed, start, imbalance)


def _moves_with_surface(problem: Problem, boundary: Boundary, active: Mask) -> bool:
    """Whether it is a load on faces that go or are dug free. One put on fill just acts at once."""
    if not problem.displacement or not boundary.feeds(problem.displacement):
        return False
    now = problem.active_mesh
    then = ActiveMesh(problem.domain, active, problem.original_positions)
    changed = (
        Extent(now, boundary.condition.on).touched ^ Extent(then, boundary.condition.on).touched
    )
    return bool(boundary.parts_of(OpenWater)) or anywhere(problem.comm, changed[now.active].any())


def _out_of_balance(loading: Loading) -> Floats | float:
    """The force left at each node as a stage begins."""
    problem = loading.problem
    loads = loading.over(loading.start, loading.start)
    loads.set_coefficients()
    return imbalance_of(problem.displacement, (*problem.forms, *loads.stage.forms))


def _submerging(loading: Loading, regions: Sequence[str]) -> Floats:
    """At each Gauss point of fill, the pressure of open water beyond that in its pores.

    Water presses on fill from all round at once. Only the buoyant weight can come on gradually.
    """
    problem = loading.problem
    gauss = loading.problem.ground.gauss
    pores = np.maximum(gauss.arrays["water_pressure"], gauss.arrays["air_pressure"])[:, 0]
    excess = np.zeros_like(pores)
    for (boundary, origin), name in itertools.product(loading.timed, regions):
        cells = region_cells(problem.domain, name)
        time = loading.start - origin
        for water in boundary.parts_of(OpenWater):
            if anywhere(problem.comm, boundary.mask[cells].any()):
                points = gauss.points.of_cells(cells)
                with together(problem.comm), in_context(boundary.key):
                    pressure = water.pressure(time, gauss.points.positions[points])
                excess[points] = np.maximum(excess[points], pressure - pores[points])
    return excess
