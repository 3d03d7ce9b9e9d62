"""Warn of a mesh that can be solved on, but is unlikely to be the one that was meant."""

import contextlib
import re
from collections.abc import Iterable

import numpy as np

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.conditions import Climate, Fixed, Roller
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.places import ActiveMesh, Place, extent, format_position, sides_of
from unsat_fenicsx.fem.types import Floats, Mask
from unsat_fenicsx.mesh import Domain, Mesh
from unsat_fenicsx.mesh.checks import JOIN_THEM
from unsat_fenicsx.mesh.contact import unjoined_place
from unsat_fenicsx.mesh.positions import format_coordinate

_TALLEST = 1000.0
"""In m. Hardly any soil is so tall, but a drawing of 1 m in mm is."""
_TOP = re.compile(r"^surface$|(?<![a-z])(top|crest|ground)(?![a-z])", re.IGNORECASE)
_BOTTOM = re.compile(r"(?<![a-z])(bottom|base|bedrock)(?![a-z])", re.IGNORECASE)
"""The names of boundaries that should face up, and down."""


def mesh_mistakes(case: Case, domain: Domain) -> list[str]:
    """The same warnings on any number of ranks. Collective."""
    warnings = [_unjoined(domain)]
    if not (isinstance(case.mesh, Mesh) and case.mesh.geometry):
        mesh = domain.mesh
        cells = mesh.topology.index_map(mesh.topology.dim)
        owned = np.arange(cells.size_local + cells.num_ghosts) < cells.size_local
        whole = ActiveMesh(domain, owned, mesh.geometry.x[:, : mesh.geometry.dim])
        warnings += [_on_its_side(case, whole), _in_millimetres(case, whole)]
    return [*filter(None, warnings)]


def _unjoined(domain: Domain) -> str | None:
    if not (place := unjoined_place(domain.mesh)):
        return None
    return (
        f"pieces of the mesh touch or overlap near {format_position(place)} but are not joined, "
        f"so no force or water passes between them and their faces count as exposed; {JOIN_THEM}"
    )


def _on_its_side(case: Case, whole: ActiveMesh) -> str | None:
    given = case.mesh.up if isinstance(case.mesh, Mesh) else None
    conditions = [*case.conditions, *(x for stage in case.stages for x in stage.conditions)]
    up_matters = (
        case.physics.gravity
        or any(isinstance(x, Climate) for x in conditions)
        or any(x.quantity == "settlement" for x in case.probes.values())
    )
    if whole.dimension == 2 or given == "z" or not up_matters:
        return None
    sky = np.array([0, -1 if given else 1, 0])  # a needless turn lays z along −y
    names = _names_that_face(whole, sky)
    if _names_that_face(whole, np.array([0, 0, 1])):
        return None
    if names:
        sign = f"'{names[0]}' faces along y"
    elif _is_held_as_if(whole, (x.on for x in conditions if isinstance(x, Fixed | Roller)), sky):
        sign = "it is held all round but for one side, which faces along y"
    else:
        return None
    if given:
        return f'the mesh seems to lie on its side after mesh.up = "y": {sign}; remove that key'
    remedy = 'set mesh.up = "y" to turn it, or "z" if it is right'
    return (
        f"the mesh seems to be drawn with y upward: {sign}. In 3-D, gravity, rain and settlement "
        f"are along z; {remedy if isinstance(case.mesh, Mesh) else 'turn the mesh'}"
    )


def _facing(whole: ActiveMesh, sides: Mask, direction: Floats) -> tuple[float, float]:
    """The area that some sides show in a direction, and in the opposite one."""
    shown = whole.areas(sides_of(sides)) @ direction
    return tuple(whole.mesh.comm.allreduce(np.maximum([shown, -shown], 0.0).sum(axis=1)))


def _names_that_face(whole: ActiveMesh, sky: Floats) -> list[str]:
    """The boundaries whose names would be right if `sky` were up."""
    names = []
    for name in whole.domain.boundaries:
        if rise := bool(_TOP.search(name)) - bool(_BOTTOM.search(name)):
            sides = whole.select(name)
            shown = np.array([np.subtract(*_facing(whole, sides, axis)) for axis in np.eye(3)])
            if rise * shown @ sky > 0.8 * np.linalg.norm(shown):
                names.append(name)
    return names


def _is_held_as_if(whole: ActiveMesh, supports: Iterable[Place], sky: Floats) -> bool:
    """Whether the side towards `sky` is free, while its opposite and the top along z are held."""
    surface = whole.select(lambda x: np.ones(x.shape[1], dtype=bool))
    free = surface.copy()
    for place in supports:
        with contextlib.suppress(InputError):  # the analysis has a better message for it
            free &= ~whole.select(place)
    (above, below), (along_z, _) = (_facing(whole, free, x) for x in (sky, np.array([0, 0, 1])))
    return above > 0.5 * _facing(whole, surface, sky)[0] and max(below, along_z) < 1e-6 * above


def _in_millimetres(case: Case, whole: ActiveMesh) -> str | None:
    if isinstance(case.mesh, Mesh) and "scale" in case.mesh.model_fields_set:
        return None
    mesh = whole.mesh
    physics = case.physics
    low, high = extent(mesh.comm, mesh.geometry.x[:, : whole.dimension])
    height = high[-1] - low[-1]
    may_be_a_plan = whole.dimension == 2 and physics.mode == "flow" and not physics.gravity
    if height >= _TALLEST and not may_be_a_plan:
        sign = f"it is {format_coordinate(height)} m high"
    elif _probes_fit_a_thousandth(case, whole, low, high):
        sign = f"it is {format_coordinate(height)} m high, yet every probe lies by its origin"
    else:
        return None
    remedy = 'set mesh.scale = "1 mm", or "1 m" if it is right'
    return (
        f"the mesh may be drawn in millimetres: {sign}; "
        f"{remedy if isinstance(case.mesh, Mesh) else 'if so, scale its coordinates to metres'}"
    )


def _probes_fit_a_thousandth(case: Case, whole: ActiveMesh, low: Floats, high: Floats) -> bool:
    """A sample in mm is as large as a site in m. But its probes, in m, crowd into one cell."""
    given = (x for probe in case.probes.values() for x in (probe.at, *(probe.along or ())) if x)
    points = np.array([x for x in given if len(x) == whole.dimension and any(x)])
    if not len(points):
        return False
    slack = 1e-6 * whole.size
    fits = np.all((low - slack <= 1e3 * points) & (1e3 * points <= high + slack))
    corners = whole.mesh.geometry.x[whole.mesh.geometry.dofmaps[0]]
    least = np.ptp(corners, axis=1).max(axis=1).min(initial=np.inf)
    return bool(fits and np.abs(points).max() < 0.5 * min(whole.mesh.comm.allgather(least)))
