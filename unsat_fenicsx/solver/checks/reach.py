"""Conditions that do less than they say: cancelled by others, or on less than their place."""

from collections.abc import Iterator

import numpy as np

from unsat_fenicsx import conditions
from unsat_fenicsx.conditions import Pressure, Reservoir, Traction, WaterTable
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import ActiveMesh, sides_of
from unsat_fenicsx.fem.types import Indices
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Loads

_NOTABLE_LOSS = 0.05
"""The share of a place's area that a condition may leave out with no warning."""


class Reach:
    """Watches the conditions through the stages. Collective."""

    def __init__(self) -> None:
        self._effective: set[Boundary] = set()
        self._overruled: dict[Boundary, set[str]] = {}
        self._covered: dict[Boundary, float] = {}

    def watch(self, loading: Loading, duration: float) -> None:
        """Take note of the conditions of a stage, as it begins, halfway and as it ends."""
        problem = loading.problem
        for boundary in loading.boundaries:
            covered = _covered(problem.active_mesh, boundary, problem.unknowns)
            self._covered[boundary] = min(covered, self._covered.get(boundary, 1.0))
        # Users' code is not asked ahead of time: it may depend on the run so far.
        known = [(x, origin) for x, origin in loading.timed if not _runs_users_code(x)]
        loading = Loading(problem, known, loading.start)
        for time in loading.start + duration * np.array([0.0, 0.5, 1.0]):
            loads = loading.over(time, time)
            for boundary, origin in loading.timed:
                if boundary not in self._effective:
                    own = {*_overrulers(loading, boundary, loads, time, origin)}
                    found = problem.comm.allgather(own)
                    if None in (owners := set().union(*found)):
                        self._effective.add(boundary)
                    keys = {loading.boundaries[x].key for x in owners if x is not None}
                    self._overruled[boundary] = self._overruled.get(boundary, set()) | keys

    def warnings(self) -> Iterator[str]:
        for boundary, keys in self._overruled.items():
            if boundary not in self._effective and keys - {boundary.key}:
                yield (
                    f"{boundary.key} acts nowhere: all of its place is held by "
                    f"{' and '.join(sorted(keys - {boundary.key}))}. Remove one, or change a place"
                )
        for boundary, share in self._covered.items():
            if share < 1 - _NOTABLE_LOSS:
                yield (
                    f"{boundary.key} acts on whole faces only, which make up {share:.0%} of its "
                    "place; give the mesh nodes where the place ends"
                )


def _runs_users_code(boundary: Boundary) -> bool:
    is_ours = type(boundary.condition).__module__.startswith(conditions.__name__)
    return not is_ours or any(schedule.function for schedule in boundary.schedules)


def _overrulers(
    loading: Loading, boundary: Boundary, loads: Loads, time: float, origin: float
) -> Iterator[int | None]:
    """The boundaries that hold its entries against it; and None if it has its way at any."""
    problem = loading.problem
    for limit in boundary.limits:
        if limit.field not in problem.unknowns and boundary.volume is None:
            continue
        bounds = loads.bounds[limit.field.name]
        entries = limit.entries
        lower, upper = loading.range_of(limit, time, time, origin)
        is_same = (lower == upper) & np.isclose(lower, bounds.lower[entries])
        has_its_way = ~bounds.held[entries] | is_same
        yield from [None] if has_its_way.any() else bounds.owner[entries].tolist()
    for form in boundary.forms.values():
        if form.field in problem.unknowns and not form.in_cells:
            bounds = loads.bounds[form.field.name]
            entries = _supplied_entries(problem.active_mesh, boundary, form.field)
            yield from bounds.owner[entries].tolist() if bounds.held[entries].all() else [None]


def _supplied_entries(active_mesh: ActiveMesh, boundary: Boundary, field: Field) -> Indices:
    condition = boundary.condition
    nodes = active_mesh.nodes(field, boundary.sides)
    axes = np.ones((len(nodes), field.width), dtype=bool)
    if isinstance(condition, Pressure | Reservoir):
        axes = abs(active_mesh.normals(boundary.sides)) > 1e-6
    elif isinstance(condition, Traction):
        axes[:] = [x != 0 for x in (condition.x, condition.y, condition.z)][: field.width]
    entries = nodes[..., None] * field.width + np.arange(field.width, dtype=np.int32)
    return entries[np.broadcast_to(axes[:, None], entries.shape)]


def _covered(active_mesh: ActiveMesh, boundary: Boundary, unknowns: Unknowns) -> float:
    """Bounds hold at nodes, and a function of position is asked only there."""
    extent = boundary.extent
    place = boundary.condition.on
    if isinstance(boundary.condition, WaterTable):  # it stands for the far field
        return 1.0
    if callable(place):
        sides = sides_of(active_mesh.select("all"))
        corners = active_mesh.corners(sides)
        blends = np.random.default_rng(0).dirichlet(np.ones(corners.shape[1]), 20)
        with together(active_mesh.mesh.comm):
            inside = place((blends @ corners).reshape(-1, active_mesh.dimension).T)
            inside = np.asarray(inside, dtype=bool).reshape(len(sides), len(blends)).mean(axis=1)
        shares = np.maximum(inside, extent.whole[*sides.T])
    elif any(x.field in unknowns and not boundary.feeds(x.field) for x in boundary.limits):
        sides = boundary.sides
        shares = extent.shares()[extent.touched]
    else:
        return 1.0
    areas = np.linalg.norm(active_mesh.areas(sides), axis=1)
    whole, asked = active_mesh.mesh.comm.allreduce(areas @ np.c_[extent.whole[*sides.T], shares])
    return whole / asked if asked else 1.0
