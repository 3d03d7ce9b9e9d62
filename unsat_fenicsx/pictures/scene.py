"""What contour plots see: a 2-D mesh from the front, or the surface of a 3-D one from above."""

from collections.abc import Sequence
from typing import Any

import basix
import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.places import EVERYWHERE, ActiveMesh, extent
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.mesh.positions import format_span
from unsat_fenicsx.output.nodal import NodalMesh
from unsat_fenicsx.output.settings import Window
from unsat_fenicsx.pictures.raster import Raster
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.viewing.cells import nearest
from unsat_fenicsx.viewing.skin import LIGHT, SLIMMEST, VIEW

_PIXELS = (560, 400)
"""The most across and up."""
_TRIANGLE = [[0, 1, 3], [1, 2, 4], [1, 4, 3], [3, 4, 6]]
_SPLITS = {
    (3, False): _TRIANGLE,
    (4, False): [*_TRIANGLE, [2, 5, 4], [4, 7, 6], [4, 5, 7], [5, 8, 7]],
    (3, True): [[0, 2, 6]],
    (4, True): [[0, 2, 6], [2, 8, 6]],
}
"""A face's triangles on a lattice of 3 × 3 points, by its corners and whether the mesh is fine."""
_MANY_FACES = 20_000
"""With more, a face spans so few pixels that its mid-side nodes add nothing."""


def limits_of(window: Window, problem: Problem) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of what a window shows of the mesh. Collective."""
    low, high = extent(problem.comm, problem.original_positions)
    for index, (axis, limits) in enumerate(window):
        if limits is None:
            continue
        if index >= problem.dimension:
            raise InputError("z: the mesh is 2-D, with y upward; remove it")
        if limits[0] >= high[index] or limits[1] <= low[index]:
            raise InputError(
                f"{axis}: shows nothing, as the mesh spans {format_span(low[index], high[index])} m"
            )
        low[index], high[index] = max(low[index], limits[0]), min(high[index], limits[1])
    return low, high


class Scene:
    """The active soil in a window. Collective."""

    def __init__(self, mesh: NodalMesh, window: Window) -> None:
        problem = mesh.quantities.problem
        self.solid = problem.dimension == 3
        self.limits = limits_of(window, problem)
        cells, self._triangles = _visible(mesh, *self.limits)
        corners = mesh.points[self._triangles]
        tones = mesh.parts[cells] * 1.0
        low, high = self.limits
        if self.solid:
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            normals /= (np.linalg.norm(normals, axis=1) * np.where(normals @ VIEW[2] < 0, -1, 1))[
                :, None
            ]
            corners = corners @ VIEW.T
            tones = 3 * tones + normals @ LIGHT
            if problem.comm.allreduce(len(corners)):
                low, high = extent(problem.comm, corners.reshape(-1, 3))
        else:
            corners = np.pad(corners, ((0, 0), (0, 0), (0, 1)))
        self.extent = (low[0], high[0], low[1], high[1])
        size = (high - low)[:2]
        shown = np.maximum(size, SLIMMEST * size.max())
        counts = np.round(shown * (_PIXELS / shown).min()).astype(int)
        corners[..., :2] = (corners[..., :2] - low[:2]) * counts / size - 0.5
        self._raster = Raster(problem.comm, corners, (counts[1], counts[0]))
        self.edges = _jumps(self._raster.picture(tones.repeat(3).reshape(-1, 3)))
        """The pixels on outlines, creases and the borders of regions."""
        soils = self._raster.picture(mesh.soils[cells].repeat(3).reshape(-1, 3) * 1.0)
        self.soils = np.nan_to_num(soils).round()
        """The number of the soil in each pixel; 0 where there is none."""

    def project(self, position: Sequence[float]) -> Floats:
        """Where a point lies in the picture, in the units of `extent`."""
        return (VIEW @ position if self.solid else np.array(position))[:2]

    def picture(self, values: Floats) -> Floats:
        """Values at the nodes as rows of pixels, from the bottom up. Collective."""
        return self._raster.picture(values[self._triangles])


def _visible(mesh: NodalMesh, low: Floats, high: Floats) -> tuple[Any, Any]:
    """The triangles of the cells, or of their exposed faces: the cell and the nodes of each."""
    problem = mesh.quantities.problem
    shape = problem.mesh.basix_cell()
    nodes = mesh.points[mesh.cells]
    slack = 1e-6 * (high - low)  # cells that only touch the window stay out
    low, high = low + slack, high - slack
    inside = ((nodes.max(axis=1) > low) & (nodes.min(axis=1) < high)).all(axis=1)
    shown = inside[:, None]
    if problem.dimension == 3:
        kept = np.zeros_like(problem.active_mesh.active)
        kept[mesh.active[inside]] = True
        active_mesh = ActiveMesh(problem.domain, kept, problem.original_positions)
        shown = active_mesh.select(EVERYWHERE)[mesh.active]
    faces = basix.geometry(shape)[np.array(basix.topology(shape)[2])]
    steps = np.array([(across, up) for up in (0, 0.5, 1) for across in (0, 0.5, 1)])
    lattices = nearest(mesh.reference, faces[:, :1] + steps @ (faces[:, 1:3] - faces[:, :1]))
    cells, sides = np.nonzero(shown)
    is_fine = problem.comm.allreduce(len(cells)) > _MANY_FACES
    local = lattices[:, _SPLITS[faces.shape[1], is_fine]]
    triangles = mesh.cells[cells[:, None, None], local[sides]]
    return cells.repeat(local.shape[1]), triangles.reshape(-1, 3)


def _jumps(tones: Floats) -> Any:
    padded = np.pad(np.nan_to_num(tones, nan=-9.0), 1, constant_values=-9.0)
    outline = np.minimum(padded[:-2, 1:-1], padded[1:-1, :-2]) == -9.0
    step = np.maximum(abs(padded[2:, 1:-1] - tones), abs(padded[1:-1, 2:] - tones))
    return ~np.isnan(tones) & (outline | (step > 0.12))
