"""Turn Gmsh's blocks of elements into checked mesh arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh import checks
from unsat_fenicsx.mesh.arrays import Legend, MeshArrays, lagrange
from unsat_fenicsx.mesh.domain import SOLE_REGION

CELL_TYPES = {
    "Triangle 3": ("triangle", 1),
    "Triangle 6": ("triangle", 2),
    "Quadrilateral 4": ("quadrilateral", 1),
    "Quadrilateral 8": ("quadrilateral", 2),
    "Quadrilateral 9": ("quadrilateral", 2),
    "Tetrahedron 4": ("tetrahedron", 1),
    "Tetrahedron 10": ("tetrahedron", 2),
    "Hexahedron 8": ("hexahedron", 1),
    "Hexahedron 20": ("hexahedron", 2),
    "Hexahedron 27": ("hexahedron", 2),
}
ENTITIES = ("Point", "Curve", "Surface", "Volume")

type Labelled = tuple[NDArray[np.int32], dict[str, list[int]]]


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
    """Keep the elements of the highest dimension as cells, in Gmsh's order."""
    import basix

    dim = max((block.dim for block in blocks), default=0)
    solids = [block for block in blocks if block.dim == dim]
    shape, degree = _cell_type(solids, dim)
    cells, (cell_labels, regions) = _distinct_cells(solids)
    checks.check_plane(points[np.unique(cells)], dim)
    points, cells = _in_dolfinx_order(points[:, :dim], cells, shape, degree)
    signs = checks.cell_orientations(points, cells, lagrange(shape, degree))

    local = np.array(basix.topology(basix.CellType[shape])[dim - 1])
    facets = cells[:, local].reshape(-1, local.shape[1])
    sides = [block for block in blocks if block.dim == dim - 1 and block.groups]
    numbers, (facet_labels, boundaries) = _match_facets(points, facets, sides)
    reference = basix.geometry(basix.CellType[shape])[local]
    checks.check_no_folds(points, facets, numbers, signs, reference)

    used, cells = np.unique(cells, return_inverse=True)
    legend = Legend(shape, degree, regions, boundaries)
    return MeshArrays(
        legend, points[used], cells, cell_labels, facet_labels[numbers].reshape(len(cells), -1)
    )


def _cell_type(solids: list[Block], dim: int) -> tuple[str, int]:
    if dim < 2:
        raise InputError(
            "holds no 2-D or 3-D cells; define a surface or a volume, and put it in a Physical "
            "Surface or Physical Volume (Gmsh saves only the groups, once there is any)"
        )
    types = sorted({block.type for block in solids})
    if unusable := [name for name in types if name not in CELL_TYPES]:
        raise InputError(
            f"has cells of the type '{unusable[0]}'; use triangles, quadrilaterals, tetrahedra "
            "or hexahedra of order 1 or 2 (to avoid prisms, extrude triangles without Recombine)"
        )
    if len(types) > 1:
        raise InputError(
            f"mixes cells of the types '{types[0]}' and '{types[1]}'; use one type: remove "
            f"Recombine, or set Mesh.SubdivisionAlgorithm = {dim - 1} to split every cell into "
            + ("quadrilaterals" if dim == 2 else "hexahedra")
        )
    return CELL_TYPES[types[0]]


def _distinct_cells(solids: list[Block]) -> tuple[NDArray[np.int64], Labelled]:
    """MSH 2.2 repeats a cell for each group that it is in."""
    listed = np.concatenate([block.nodes for block in solids])
    numbers = checks.number_rows(np.sort(listed))
    firsts = np.sort(np.unique(numbers, return_index=True)[1])
    labels, regions = _label(len(firsts), numbers, solids)
    if not regions:
        return listed[firsts], (labels, {SOLE_REGION: [0]})
    for block, own in zip(solids, _by_block(numbers, solids), strict=True):
        if not labels[own].all():
            kind = ENTITIES[block.dim]
            raise InputError(
                f"{kind} {block.entity} has cells in no Physical {kind}, so they can have no "
                f"soil; add them to one, or delete the {kind.lower()} if it is a hole"
            )
    return listed[firsts], (labels[numbers[firsts]], regions)


def _in_dolfinx_order(
    points: NDArray[np.float64], cells: NDArray[np.int64], shape: str, degree: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Reorder each cell's nodes, and add the central ones that 8- and 20-node cells lack."""
    import basix
    from dolfinx.io.gmsh import cell_perm_array
    from dolfinx.mesh import CellType

    element = lagrange(shape, degree)
    lacking = element.dim - cells.shape[1]
    cells = np.pad(cells, [(0, 0), (0, lacking)])[:, cell_perm_array(CellType[shape], element.dim)]
    if not lacking:
        return points, cells
    parts = basix.cell.sub_entity_connectivity(basix.CellType[shape])
    for dim, edge_weight in ((2, 0.5), (3, 0.25))[: points.shape[1] - 1]:
        corners = cells[:, [part[0] for part in parts[dim]]].reshape(-1, 2**dim)
        edges = cells[:, len(parts[0]) + np.array([part[1] for part in parts[dim]])]
        # The serendipity shape functions, at the centre of a face or of a hexahedron.
        centres = edge_weight * points[edges.reshape(len(corners), -1)].sum(axis=1)
        centres -= points[corners].sum(axis=1) / 4
        numbers = checks.number_rows(np.sort(corners))
        cells[:, np.ravel(element.entity_dofs[dim])] = len(points) + numbers.reshape(len(cells), -1)
        points = np.vstack([points, centres[np.unique(numbers, return_index=True)[1]]])
    return points, cells


def _match_facets(
    points: NDArray[np.float64], facets: NDArray[np.int64], sides: list[Block]
) -> tuple[NDArray[np.int64], Labelled]:
    """Number the cells' facets, and label those numbers with the groups of Gmsh's facets."""
    width = facets.shape[1]
    rows = [
        block.nodes[:, :width] if block.corners == width else np.full((len(block.nodes), width), -1)
        for block in sides
    ]
    numbers = checks.number_rows(np.sort(np.concatenate([facets, *rows])))
    own, marked = np.split(numbers, [len(facets)])
    for block, found in zip(sides, _by_block(np.isin(marked, own), sides), strict=True):
        if not found.all():
            raise InputError(
                f"the boundary '{block.groups[0]}' does not follow the sides of cells at "
                f"{checks.position(points[block.nodes[found.argmin()]])}; make it part of a "
                f"{ENTITIES[block.dim + 1].lower()}'s outline, embed it, or leave it out"
            )
    return own, _label(int(own.max()) + 1, marked, sides)


def _by_block(values: NDArray, blocks: list[Block]) -> list[NDArray]:
    return np.split(values, np.cumsum([len(block.nodes) for block in blocks], dtype=int))[:-1]


def _label(count: int, numbers: NDArray[np.int64], blocks: list[Block]) -> Labelled:
    """Label `count` entities by their set of groups (0: none), and list each group's labels.

    `numbers` gives the entity of each element of the blocks in turn.
    """
    parts: dict[str, list[NDArray]] = {}
    for block, own in zip(blocks, _by_block(numbers, blocks), strict=True):
        for name in block.groups:
            parts.setdefault(name, []).append(own)
    members = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    labels = np.zeros(count, np.int32)
    for chosen in members.values():
        labels[chosen] = np.unique(labels[chosen], return_inverse=True)[1] + labels.max() + 1
    return labels, {name: np.unique(labels[chosen]).tolist() for name, chosen in members.items()}
