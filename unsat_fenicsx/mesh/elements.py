"""Turn Gmsh's blocks of elements into checked mesh arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.mesh.arrays import Legend, MeshArrays
from unsat_fenicsx.mesh.domain import SOLE_REGION

CELL_TYPES = {
    "Triangle 3": ("triangle", 1),
    "Triangle 6": ("triangle", 2),
    "Quadrilateral 4": ("quadrilateral", 1),
    "Quadrilateral 9": ("quadrilateral", 2),
    "Tetrahedron 4": ("tetrahedron", 1),
    "Tetrahedron 10": ("tetrahedron", 2),
    "Hexahedron 8": ("hexahedron", 1),
    "Hexahedron 27": ("hexahedron", 2),
}


@dataclass(frozen=True)
class Block:
    """The elements of one type on one of Gmsh's entities. `nodes` holds rows of the points."""

    dim: int
    entity: int
    type: str
    corners: int
    groups: list[str]
    nodes: NDArray[np.int64]


def assemble(points: NDArray[np.float64], blocks: list[Block]) -> MeshArrays:
    import basix
    from dolfinx.io.gmsh import cell_perm_array
    from dolfinx.mesh import CellType

    dim = max((block.dim for block in blocks), default=0)
    solids = [block for block in blocks if block.dim == dim]
    shape, degree = CELL_TYPES[solids[0].type]
    listed = np.concatenate([block.nodes for block in solids])
    cells = listed[:, cell_perm_array(CellType[shape], listed.shape[1])]
    members: dict[str, list[NDArray]] = {}
    start = 0
    for block in solids:
        for name in block.groups or [SOLE_REGION]:
            members.setdefault(name, []).append(start + np.arange(len(block.nodes)))
        start += len(block.nodes)
    cell_labels, regions = _labels(len(cells), members)
    local = np.array(basix.topology(basix.CellType[shape])[dim - 1])
    facets = cells[:, local].reshape(-1, local.shape[1])
    sides = [block for block in blocks if block.dim == dim - 1 and block.groups]
    rows = [facets, *(block.nodes[:, : block.corners] for block in sides)]
    _, numbers = np.unique(np.sort(np.concatenate(rows)), axis=0, return_inverse=True)
    own, *marked = np.split(numbers, np.cumsum([len(part) for part in rows])[:-1])
    members = {}
    for block, found in zip(sides, marked, strict=True):
        for name in block.groups:
            members.setdefault(name, []).append(found)
    labels, boundaries = _labels(len(numbers), members)
    used, cells = np.unique(cells, return_inverse=True)
    legend = Legend(shape, degree, regions, boundaries)
    return MeshArrays(
        legend, points[used, :dim], cells, cell_labels, labels[own].reshape(len(cells), -1)
    )


def _labels(count: int, members: dict[str, list[NDArray]]) -> tuple[NDArray, dict[str, Any]]:
    """Give each combination of groups a label, and list the labels that each group has."""
    labels = np.zeros(count, np.int32)
    rows = {name: np.concatenate(parts) for name, parts in members.items()}
    for chosen in rows.values():
        labels[chosen] = np.unique(labels[chosen], return_inverse=True)[1] + labels.max() + 1
    return labels, {name: np.unique(labels[chosen]).tolist() for name, chosen in rows.items()}
