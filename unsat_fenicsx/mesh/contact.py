"""Find pieces of a mesh that touch or overlap without sharing their nodes.

Just outside a true surface there is no soil. So each face of the surface is probed there.
"""

from typing import Any

import basix
import dolfinx
import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.mesh.checks import CHUNK, normals_of

type Floats = NDArray[np.float64]

_REACH, _SLACK = 4e-3, 1e-6
"""How far outside a face it is probed, and how far outside a cell still counts as within.

Both are shares of the way from the cell's centre to the face, so they suit thin cells too.
"""


def unjoined_place(mesh: Any) -> tuple[float, ...] | None:
    """The middle of a face that lies against other soil, or within it. Collective."""
    dim, (centres, outward) = mesh.geometry.dim, _surface(mesh)
    points, nodes = centres + _REACH * outward, mesh.geometry.x[:, :dim]
    boxes = mesh.comm.allgather((nodes.min(0, initial=np.inf), nodes.max(0, initial=-np.inf)))
    probes = np.hstack([points, centres])
    asked = [probes[((low <= points) & (points <= high)).all(axis=1)] for low, high in boxes]
    points, centres = np.hsplit(np.concatenate(mesh.comm.alltoall(asked)), 2)
    first = min(map(tuple, centres[_in_a_cell(mesh, points)].round(7).tolist()), default=None)
    return min(filter(None, mesh.comm.allgather(first)), default=None)


def _faces(mesh: Any, cells: NDArray[np.int32]) -> tuple[Floats, Floats, Floats]:
    """For each face of each cell: its centre, the way there from the cell's, and a normal."""
    local = np.array(basix.topology(mesh.basix_cell())[-2])
    corners = mesh.geometry.x[mesh.geometry.dofmaps[0][cells][:, local], : mesh.geometry.dim]
    centres = corners.mean(axis=2)
    normals = normals_of(corners.reshape(-1, *corners.shape[2:])).reshape(centres.shape)
    return centres, centres - centres.mean(axis=1, keepdims=True), normals


def _surface(mesh: Any) -> tuple[Floats, Floats]:
    """The centres of this rank's faces that have only one cell, and the ways out to them."""
    topology, dim = mesh.topology, mesh.topology.dim
    facets = dolfinx.mesh.exterior_facet_indices(topology)
    to_cells, to_facets = topology.connectivity(dim - 1, dim), topology.connectivity(dim, dim - 1)
    cells = to_cells.array[to_cells.offsets[facets]]
    centres, outward, _ = _faces(mesh, cells)
    is_outer = to_facets.array.reshape(-1, centres.shape[1])[cells] == facets[:, None]
    return centres[is_outer], outward[is_outer]


def _in_a_cell(mesh: Any, points: Floats) -> NDArray[np.bool_]:
    """Faces count as flat. DOLFINx's own test has a fixed tolerance, and fills curved hollows."""
    inside = np.zeros(len(points), dtype=bool)
    if not len(points):
        return inside
    tree = dolfinx.geometry.bb_tree(mesh, mesh.topology.dim)
    in_space = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    near = dolfinx.geometry.compute_collisions_points(tree, in_space)
    pairs = np.column_stack([np.arange(len(points)).repeat(np.diff(near.offsets)), near.array])
    for chunk in np.array_split(pairs, len(pairs) // CHUNK + 1):
        point, cell = chunk.T
        centres, outward, normals = _faces(mesh, cell)
        beyond = np.vecdot(points[point, None] - centres, normals) / np.vecdot(outward, normals)
        inside[point[beyond.max(axis=1) <= _SLACK]] = True
    return inside
