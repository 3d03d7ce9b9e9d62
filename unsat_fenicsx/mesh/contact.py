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

_REACH = 1e-3
"""How far outside a face it is probed, over the face's width. A narrower gap counts as none."""


def unjoined_place(mesh: Any) -> tuple[float, ...] | None:
    """The middle of a face that lies against other soil, or within it. Collective."""
    centres, outward, widths = _surface(mesh)
    probes = np.column_stack([centres + _REACH * widths[:, None] * outward, widths, centres])
    dim, nodes = mesh.geometry.dim, mesh.geometry.x[:, : mesh.geometry.dim]
    boxes = mesh.comm.allgather((nodes.min(0, initial=np.inf), nodes.max(0, initial=-np.inf)))
    points = probes[:, :dim]
    asked = [probes[((low <= points) & (points <= high)).all(axis=1)] for low, high in boxes]
    probes = np.concatenate(mesh.comm.alltoall(asked))
    covered = probes[_in_a_cell(mesh, probes[:, :dim], 1e-3 * _REACH * probes[:, dim]), dim + 1 :]
    first = min(map(tuple, covered.round(7).tolist()), default=None)
    return min(filter(None, mesh.comm.allgather(first)), default=None)


def _faces(mesh: Any, cells: NDArray[np.int32]) -> tuple[Floats, Floats, Floats]:
    """The corners, centre and outward unit normal of each face of each cell, taken as flat."""
    local = np.array(basix.topology(mesh.basix_cell())[-2])
    corners = mesh.geometry.x[mesh.geometry.dofmaps[0][cells][:, local], : mesh.geometry.dim]
    centres = corners.mean(axis=2)
    normals = normals_of(corners.reshape(-1, *corners.shape[2:])).reshape(centres.shape)
    normals *= np.sign(np.vecdot(normals, centres - centres.mean(axis=1, keepdims=True)))[..., None]
    return corners, centres, normals / np.linalg.norm(normals, axis=-1, keepdims=True)


def _surface(mesh: Any) -> tuple[Floats, Floats, Floats]:
    """The centre, outward normal and width of this rank's faces that have only one cell."""
    topology, dim = mesh.topology, mesh.topology.dim
    facets = dolfinx.mesh.exterior_facet_indices(topology)
    to_cells, to_facets = topology.connectivity(dim - 1, dim), topology.connectivity(dim, dim - 1)
    cells = to_cells.array[to_cells.offsets[facets]]
    count = len(basix.topology(mesh.basix_cell())[-2])
    is_outer = to_facets.array.reshape(-1, count)[cells] == facets[:, None]
    corners, centres, normals = (x[is_outer] for x in _faces(mesh, cells))
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
    return centres, normals, edges.min(axis=1)


def _in_a_cell(mesh: Any, points: Floats, slack: Floats) -> NDArray[np.bool_]:
    """DOLFINx's own test has a fixed tolerance, and fills the hollows of curved cells."""
    inside = np.zeros(len(points), dtype=bool)
    if not len(points):
        return inside
    tree = dolfinx.geometry.bb_tree(mesh, mesh.topology.dim)
    in_space = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    near = dolfinx.geometry.compute_collisions_points(tree, in_space)
    pairs = np.column_stack([np.arange(len(points)).repeat(np.diff(near.offsets)), near.array])
    for chunk in np.array_split(pairs, len(pairs) // CHUNK + 1):
        point, cell = chunk.T
        _, centres, normals = _faces(mesh, cell)
        beyond = np.vecdot(points[point, None] - centres, normals).max(axis=1)
        inside[point[beyond <= slack[point]]] = True
    return inside
