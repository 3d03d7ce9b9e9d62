"""Find the faults in a mesh that would otherwise show only as a wrong or failed analysis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh.positions import format_point, format_span

TOLERANCE = 1e-9
CHUNK = 20_000  # cells whose Jacobians are held at once
JOIN_THEM = (
    "unless that is meant, make the parts share their boundary "
    "(Coherence or BooleanFragments in Gmsh)"
)


def number_rows(rows: NDArray) -> NDArray[np.int64]:
    """Number the distinct rows from 0. Many times faster than `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    numbers = np.zeros(len(rows), np.int64)
    numbers[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return numbers


def position(nodes: NDArray[np.float64]) -> str:
    """The middle of some nodes, for a message."""
    return format_point(nodes.mean(axis=0))


def check_plane(points: NDArray[np.float64], dim: int) -> None:
    """Coordinates are numbers, and those of a 2-D mesh have z = 0."""
    if not np.isfinite(points).all():
        raise InputError("a node's coordinate is not a finite number; mesh it again")
    if dim == 2 and np.abs(points[:, 2]).max() > TOLERANCE * np.ptp(points, axis=0).max():
        raise InputError(
            "a 2-D mesh must lie in the x–y plane, but z runs from "
            f"{format_span(points[:, 2].min(), points[:, 2].max())}; draw it at z = 0 with y "
            "upward, or for a 3-D mesh add a Volume and a Physical Volume"
        )


def cell_orientations(points: NDArray, cells: NDArray, element: Any) -> NDArray[np.float64]:
    """The sign of each cell's Jacobian. Either sign is valid, but a cell cannot have both."""
    corners = element.points[: len(element.entity_dofs[0])]
    probes = np.vstack([corners.mean(axis=0), element.points])
    gradients = element.tabulate(1, probes)[1:, :, :, 0].transpose(1, 0, 2)
    signs = []
    for chunk in np.array_split(cells, len(cells) // CHUNK + 1):
        jacobians = gradients @ (points[chunk] - points[chunk[:, :1]])[:, None]
        volumes = np.linalg.det(jacobians)
        least = TOLERANCE * np.linalg.norm(jacobians[:, 0], axis=-1).prod(axis=-1)
        signs.append(np.sign(volumes[:, 0]))
        faults = {
            "is degenerate (flat, or with a repeated node)": (np.abs(volumes[:, 0]) <= least)
            | (np.diff(np.sort(chunk)) == 0).any(axis=1),
            "is inverted (twisted or not convex)": (signs[-1] * volumes.T).min(axis=0) < -least,
        }
        for fault, found in faults.items():
            if found.any():
                raise InputError(
                    f"the cell at {position(points[chunk[found.argmax()]])} {fault}; "
                    "refine or smooth the mesh there, or use triangles or tetrahedra"
                )
    return np.concatenate(signs)


def check_no_folds(
    points: NDArray, facets: NDArray, numbers: NDArray, signs: NDArray, reference: NDArray
) -> None:
    """Two cells that share a facet lie on opposite sides of it.

    `facets` holds the corners of each facet of each cell, `numbers` identifies them, `signs` are
    the cells' orientations, and `reference` has the facets' coordinates on the reference cell.
    """
    outward = reference.mean(axis=1) - reference.mean(axis=(0, 1))
    senses = np.outer(signs, np.sign((normals_of(reference) * outward).sum(axis=1))).ravel()
    normals = senses[:, None] * normals_of(points[facets])
    order = np.argsort(numbers)
    shared = np.flatnonzero(np.diff(numbers[order]) == 0)
    first, second = order[shared], order[shared + 1]
    folded = (normals[first] * normals[second]).sum(axis=1) > 0
    folded |= np.bincount(numbers)[numbers[first]] > 2
    if folded.any():
        raise InputError(
            f"cells overlap at {position(points[facets[first[folded.argmax()]]])}, because one is "
            "inverted or a part is drawn twice; mend the geometry there and mesh it again"
        )


def normals_of(facets: NDArray[np.float64]) -> NDArray[np.float64]:
    """Quadrilaterals may be warped, so theirs come from the diagonals."""
    span = facets[:, -1] - facets[:, 0]
    if facets.shape[1] == 2:
        return span[:, ::-1] * [1, -1]
    return np.cross(span, facets[:, 2] - facets[:, 1])


def doubled_node(points: NDArray[np.float64]) -> str | None:
    """A place where two nodes coincide, if there is one."""
    numbers = number_rows(np.round(points / (TOLERANCE * np.ptp(points, axis=0).max())))
    doubled = np.bincount(numbers)[numbers] > 1
    return position(points[doubled][:1]) if doubled.any() else None
