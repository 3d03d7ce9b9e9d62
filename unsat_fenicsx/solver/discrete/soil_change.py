"""Soil that takes other laws as a stage begins, and goes on from the state that it is in."""

import itertools

import numpy as np

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints, Zone
from unsat_fenicsx.solver.discrete.problem import Problem


def change_soils(problem: Problem, stage: int, staying: Mask) -> None:
    """Give the cells the soils of a stage, from 0, and restart those of a mask that change.

    They keep their total stress and pore pressures, and the hardening that both laws know. They
    keep their void ratio too, unless the new soil states another than the old one did.
    """
    before, after = problem.ground.owners[stage : stage + 2]
    problem.ground.use_soils(stage + 1)
    zones = problem.ground.gauss.zones
    changed = staying & (before != after)
    for (i, old), (j, new) in itertools.permutations(enumerate(zones), 2):
        cells = np.flatnonzero(changed & (before == i) & (after == j)).astype(np.int32)
        if problem.comm.allreduce(len(cells)):
            with together(problem.comm), in_context(new.key):
                _restart(problem, cells, old, new)


def _restart(problem: Problem, cells: Indices, old: Zone, new: Zone) -> None:
    gauss = problem.ground.gauss
    points = gauss.points.of_cells(cells)
    keeps_voids = new.soil.void_ratio in (None, old.soil.void_ratio)
    shared = new.material.variable_units.keys() & old.material.variable_units.keys()
    carried = ["saturation", *sorted(shared), *["void_ratio"] * keeps_voids]
    given = _present(gauss, points)
    if problem.displacement:
        pores = np.maximum(given["water_pressure"], given["air_pressure"])
        given["net_stress"] = given["stress"] - pores * (np.arange(2 * problem.dimension) < 3)
    solids = gauss.points.solids[points]
    _start(gauss, new, cells, given, carried)
    if np.any(gauss.arrays["status"][points] == Status.FAILED):
        raise InputError("the soil has no valid state at the stress and suction that it takes over")
    voids = gauss.points.cell_means(gauss.arrays["void_ratio"])[cells]
    first = given["first_void_ratio"][:: gauss.points.per_cell, 0] if keeps_voids else voids
    gauss.settle(new, cells, first, solids if keeps_voids else None)
    for vertices in problem.ground.point_sets[1:]:
        _restart_vertices(problem, vertices, cells, (old, new), first, keeps_voids)


def _restart_vertices(
    problem: Problem,
    vertices: MaterialPoints,
    cells: Indices,
    change: tuple[Zone, Zone],
    first_void_ratio: Floats,
    keeps_solids: bool,
) -> None:
    gauss = problem.ground.gauss
    points = vertices.points.of_cells(cells)

    def means(values: Floats) -> Floats:
        return np.repeat(gauss.points.cell_means(values)[cells], vertices.points.per_cell)

    old, new = (next((x for x in vertices.zones if x.key == y.key), None) for y in change)
    given = _present(vertices, points) | {"void_ratio": means(gauss.arrays["void_ratio"])}
    solids = vertices.points.solids[points] if old and keeps_solids else means(gauss.points.solids)
    if not old:
        given["saturation"] = means(gauss.arrays["saturation"])
    _start(vertices, new, cells, given, ["saturation", "void_ratio"])
    if new:
        vertices.settle(new, cells, first_void_ratio, solids)


def _present(at: MaterialPoints, points: Indices) -> dict[str, Floats]:
    return {name: array[points] for name, array in at.arrays.items()}


def _start(
    at: MaterialPoints,
    zone: Zone | None,
    cells: Indices,
    given: dict[str, Floats],
    carried: list[str],
) -> None:
    at.clear(cells)
    if zone:
        at.start(zone, cells, SoilHistory(), given, carried)
