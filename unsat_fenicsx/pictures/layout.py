"""Where a model's soils, conditions and probes lie in each stage, gathered for its picture."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Schedule
from unsat_fenicsx.conditions.phreatic import as_function, is_polyline
from unsat_fenicsx.fem.extents import ranged_boxes
from unsat_fenicsx.fem.places import EVERYWHERE, ActiveMesh, Box, Place, extent, sides_of
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.files.wording import stage_name
from unsat_fenicsx.output.nodal import NodalMesh
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.probes.probe import Probe
from unsat_fenicsx.probes.sections import plane_of
from unsat_fenicsx.solver.discrete.materials import region_cells
from unsat_fenicsx.solver.stages.analysis import Analysis
from unsat_fenicsx.viewing.curves import spread
from unsat_fenicsx.viewing.markup import figures
from unsat_fenicsx.viewing.sketch import Ground, Mark, Panel, Sketch, stacked

_MOST_PANELS = 12
_AROUND = {2: [0, 1], 3: [0, 1, 2], 4: [0, 1, 3, 2]}
"""A side's corners in the order that goes round it."""


def sketch(
    analysis: Analysis, quantities: Quantities, probes: Mapping[str, Probe]
) -> Sketch | None:
    """Collective; only rank 0 gets it. It changes nothing, and holds at any time of a run."""
    problem = analysis.problem
    cells = region_cells(problem.domain, EVERYWHERE)
    mesh = NodalMesh(quantities, cells)
    gather = problem.comm.gather
    active_meshes = [*analysis.active_meshes()]
    views = [*_views(analysis)]
    panels: list[Panel] = []
    for number in spread(len(views), _MOST_PANELS):
        title, index, boundaries = views[number]
        active_mesh = active_meshes[index]
        before = analysis.masks[max(index - 1, 0)]
        conditions = [_condition(x, active_mesh, problem.original_positions) for x in boundaries]
        marks = [_probe(name, probe, active_mesh) for name, probe in probes.items()]
        levels = [x for boundary in boundaries for x in _levels(boundary, active_mesh)]
        levels += [] if number else _initial_levels(analysis, active_mesh)
        own = active_mesh.active, active_mesh.active & ~before, problem.ground.owners[index] + 1
        if by_rank := gather([x[cells] for x in own]):
            present, placed, soils = map(np.concatenate, zip(*by_rank, strict=True))
            panels.append(Panel(title, present, placed, soils, conditions, marks, levels))
    if not (pieces := gather((mesh.points, mesh.cells, mesh.parts))):
        return None
    points, nodes, parts = zip(*pieces, strict=True)
    starts = np.cumsum([0, *map(len, points)])
    nodes = tuple(own + start for own, start in zip(nodes, starts, strict=False))
    ground = Ground(mesh.shape, *map(np.concatenate, (points, nodes, parts)))
    return Sketch(
        ground, [x.name for x in problem.ground.gauss.zones], panels, len(views) - len(panels)
    )


def _views(analysis: Analysis) -> Iterator[tuple[str, int, Sequence[Boundary]]]:
    """A title, the number of a mask, and conditions. Stages that look alike share one."""
    problem = analysis.problem
    model = analysis.model
    stages = model.stages
    if problem.boundaries.seepage or stages[0].activate or stages[0].deactivate or stages[0].soils:
        yield "initial state", 0, problem.boundaries.seepage or problem.boundaries.lasting
    firsts = [
        index
        for index, stage in enumerate(stages)
        if not index
        or stage.activate
        or stage.deactivate
        or stage.soils
        or problem.boundaries.staged[index]
        or problem.boundaries.staged[index - 1]
    ]
    for first, following in zip(firsts, [*firsts[1:], len(stages)], strict=True):
        names = dict.fromkeys(stage_name(model, x) for x in (first, following - 1))
        yield (
            " to ".join(names),
            first + 1,
            (*problem.boundaries.lasting, *problem.boundaries.staged[first]),
        )


def _condition(boundary: Boundary, active_mesh: ActiveMesh, positions: Floats) -> Mark:
    condition = boundary.condition
    values = [
        f"{key} {_amount(schedule, _unit(boundary, key))}".removeprefix("value ")
        for key, value in condition
        for schedule in [x for x in boundary.schedules if x.value is value][:1]
        if key in condition.model_fields_set
    ]
    label = ", ".join([condition.tag or type(condition).__name__, *values])
    if condition.fills_regions and (cells := active_mesh.volume(condition.on)) is not None:
        inside = np.isin(np.arange(len(active_mesh.active)), cells)
        body = ActiveMesh(active_mesh.domain, inside, positions)
        return Mark(f"{label}, throughout", *_faces(body, EVERYWHERE), is_inner=True)
    # A condition that supplies nothing holds only the nodes of sides that lie wholly within.
    buried = getattr(condition, "buried", False)
    cut = bool(boundary.forms)
    return Mark(label, *_faces(active_mesh, condition.on, buried=buried, cut=cut), is_inner=buried)


def _unit(boundary: Boundary, key: str) -> str | None:
    state = boundary.state
    unit = boundary.condition.unit_of(key)
    return "kN/m" if unit == "kN" and state.dimension == 2 and not state.axisymmetric else unit


def _amount(schedule: Schedule, unit: str | None) -> str:
    """A ramp's two ends, or else the least and the greatest value."""
    if schedule.function:
        return "by a function"
    ends = schedule.values if len(schedule.values) < 3 else np.sort(schedule.values)[[0, -1]]
    if unit == "m/s":
        ends = 86_400_000 * ends
        unit = "mm/day"
    return f"{' to '.join(dict.fromkeys(map(figures, ends)))} {unit or ''}".rstrip(" -")


def _faces(
    active_mesh: ActiveMesh, place: Place, *, buried: bool = False, cut: bool = True
) -> tuple[Floats, Floats, Floats]:
    """The `faces`, `normals` and `centres` of a place's mark, from all ranks."""
    whole = active_mesh.select(place, buried=buried)
    sides = [sides_of(whole)]
    faces = [_rings(active_mesh, sides_of(whole))]
    for box in ranged_boxes(place) if cut else ():
        crossed = sides_of(active_mesh.crossed(box, buried=buried) & ~whole)
        for side, ring in zip(crossed, _rings(active_mesh, crossed), strict=True):
            if len(piece := _clipped(ring, box, active_mesh.slack)):
                sides.append(side[None])
                faces.append(piece[None])
    every = np.concatenate(sides)
    own = stacked(faces), active_mesh.normals(every), active_mesh.corners(every).mean(axis=1)
    pieces, normals, centres = zip(*active_mesh.mesh.comm.allgather(own), strict=True)
    return stacked(pieces), np.concatenate(normals), np.concatenate(centres)


def _rings(active_mesh: ActiveMesh, sides: Indices) -> Floats:
    corners = active_mesh.corners(sides)
    return corners[:, _AROUND[corners.shape[1]]]


def _clipped(ring: Floats, box: Box, slack: float) -> Floats:
    """The part of a segment or a polygon within a box's ranges (Sutherland and Hodgman)."""
    is_segment = len(ring) == 2
    for axis, limits in box.ranges.items():
        for limit, sign in zip(limits, (1, -1), strict=True):
            depths = sign * (ring[:, axis] - limit)
            kept = []
            depths[abs(depths) < slack] = 0.0
            for index, depth in enumerate(depths):
                before = depths[index - 1]
                if before * depth < 0 and (index or not is_segment):
                    kept.append((ring[index] * before - ring[index - 1] * depth) / (before - depth))
                if depth >= 0:
                    kept.append(ring[index])
            ring = np.reshape(kept, (-1, ring.shape[1]))
    return ring


def _probe(name: str, probe: Probe, active_mesh: ActiveMesh) -> Mark:
    faces = np.zeros((0, 1, active_mesh.dimension))
    if probe.at or probe.along:
        faces = np.array([probe.along or [probe.at]])
    elif probe.on is not None and not len(faces := _faces(active_mesh, probe.on)[0]):
        faces = _section(probe.on, active_mesh)
    return Mark(name, faces, np.zeros_like(faces[:, 0]), faces.mean(axis=1))


def _section(place: Place, active_mesh: ActiveMesh) -> Floats:
    """A plane through the soil, as far as its ranges or the soil reach; or inner faces."""
    if not (plane := plane_of(place, active_mesh.dimension)):
        return _faces(active_mesh, place, buried=True)[0]
    (axis, level) = plane
    nodes = active_mesh.cell_positions()[active_mesh.cells]
    heights = nodes[..., axis] - level
    met = (heights.min(axis=1) <= active_mesh.slack) & (heights.max(axis=1) >= -active_mesh.slack)
    low, high = extent(active_mesh.mesh.comm, nodes[met].reshape(-1, active_mesh.dimension))
    for limited, (first, last) in place.limits.items():
        low[limited], high[limited] = max(low[limited], first), min(high[limited], last)
    low[axis] = high[axis] = level
    across = np.arange(len(low)) == (axis + 1) % len(low)
    corners = np.array([low, np.where(across, high, low), high, np.where(across, low, high)])
    return corners[None, :: 4 - len(low)][: int((low <= high).all())]


def _levels(boundary: Boundary, active_mesh: ActiveMesh) -> Iterator[tuple[str, Floats]]:
    """The highest level of a reservoir or a water table, over the place where it acts."""
    condition = boundary.condition
    if condition.tag not in ("reservoir", "water-table"):
        return
    schedule = boundary.schedules[0]
    level = condition.level
    faces = _faces(active_mesh, condition.on, buried=getattr(condition, "buried", False))[0]
    if len(faces) and (is_polyline(level) or not schedule.function):
        corners = np.concatenate(faces)
        level = level if is_polyline(level) else schedule.values.max()
        if condition.tag == "reservoir":
            corners = _submerged(faces, level)
        if len(corners):
            low, high = corners.min(axis=0), corners.max(axis=0)
            spare = max(0.06 * active_mesh.size - (high[0] - low[0]), 0) / 2  # for upright faces
            yield "highest water level", _along(level, low - spare, high + spare)


def _submerged(faces: Floats, level: float) -> Floats:
    """The corners below a level, and the points where edges cross it."""
    starts, ends = (x.reshape(-1, faces.shape[2]) for x in (faces, np.roll(faces, 1, axis=1)))
    first, last = level - starts[:, -1:], level - ends[:, -1:]
    crosses = (first * last < 0)[:, 0]
    crossings = (ends * first - starts * last)[crosses] / (first - last)[crosses]
    return np.concatenate([starts[first[:, 0] >= 0], crossings])


def _initial_levels(analysis: Analysis, active_mesh: ActiveMesh) -> list[tuple[str, Floats]]:
    initial = analysis.model.initial
    problem = analysis.problem
    found = []
    for name, state in [(EVERYWHERE, initial), *initial.regions.items()]:
        if state.water_table is not None and not problem.boundaries.seepage:
            nodes = active_mesh.cell_positions()[region_cells(problem.domain, name)]
            low, high = extent(problem.comm, nodes.reshape(-1, problem.dimension))
            found.append(("initial water table", _along(state.water_table, low, high)))
    return found


def _along(level: Any, low: Floats, high: Floats) -> Floats:
    """A level across a box; in 3-D, on its front."""
    turns = [x for x, _ in level if low[0] < x < high[0]] if is_polyline(level) else []
    line = np.tile(low, (len(turns) + 2, 1))
    line[:, 0] = [low[0], *turns, high[0]]
    line[:, -1] = as_function(level)(line.T) if is_polyline(level) else level
    return line
