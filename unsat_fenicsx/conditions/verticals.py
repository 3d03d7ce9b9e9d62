"""Vertical lines down from a surface, and the cells that they pass through.

Starting from the surface, and not from the cells, finds a layer however thin it is. All lengths are
those of the undeformed mesh.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import basix
import numpy as np

from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import ActiveMesh, sides_of
from unsat_fenicsx.fem.quadrature import geometry_element
from unsat_fenicsx.fem.types import Floats, Indices

_CELLS_AT_ONCE = 2000
_ASIDE = 1e-9 * np.array([0.618, 0.271])
"""A shift, over the mesh's size. A line within a face would count in both its cells, or neither."""


class Verticals(NamedTuple):
    """Lines from the integration points of some sides."""

    sides: Indices
    """For each line, the place of its side in the list."""
    reference: Floats
    """Where it starts in that side's cell."""
    tops: Floats
    areas: Floats
    """The plan area that it stands for."""


class Pieces(NamedTuple):
    """Parts of lines, each within one cell."""

    lines: Indices
    cells: Indices
    upper: Floats
    lower: Floats
    """The depths of its ends."""
    origin: Floats
    slope: Floats
    """In the cell's reference coordinates, the line is about origin + slope × depth."""
    corners: Floats
    """Of the cell, from the top of the line."""

    def shapes(self, linear: Field, depths: Floats) -> Floats:
        """The shape functions of the cell's vertices, at one depth on each piece."""
        reference = self.origin + self.slope * depths[:, None]
        element = linear.space.element.basix_element
        dimension = reference.shape[1]
        if self.corners.shape[1] > dimension + 1:  # a Newton step, as the cell's map is not affine
            mapped = np.einsum("kpv,pvi->pik", element.tabulate(1, reference)[..., 0], self.corners)
            mapped[:, -1, 0] += depths
            is_regular = np.linalg.det(mapped[..., 1:]) != 0
            steps = np.linalg.solve(mapped[is_regular, :, 1:], mapped[is_regular, :, :1])
            reference[is_regular] -= steps[..., 0]
        return linear.basis(reference.clip(0.0, 1.0))


def upward_sides(extent: Extent) -> Indices:
    """Those that have some plan area."""
    sides = sides_of(extent.touched)
    return sides[extent.active_mesh.normals(sides)[:, -1] > 1e-9]


def verticals(extent: Extent, sides: Indices, *, axisymmetric: bool) -> Verticals:
    """The lines under the part of some sides that lies in an extent."""
    active_mesh = extent.active_mesh
    dimension = active_mesh.dimension
    cell = active_mesh.mesh.basix_cell()
    numbers, blends, weights = _integration_points(extent, sides)
    corners = basix.geometry(cell)[np.array(basix.topology(cell)[-2])[sides[numbers, 1]]]
    reference = np.einsum("pv,pvi->pi", blends, corners)
    # The areas follow curved sides, but the lines are traced through straightened cells.
    tops = np.einsum("pv,pvi->pi", blends, active_mesh.corners(sides)[numbers])
    if not len(numbers):
        return Verticals(numbers, reference, tops, weights)
    basis = geometry_element(active_mesh.mesh).tabulate(1, reference)[..., 0]
    plan = active_mesh.cell_positions()[sides[:, 0], :, :-1][numbers]
    mapped = np.einsum("kpn,pni->pki", basis, plan)
    tangents = (corners[:, 1:dimension] - corners[:, :1]) @ mapped[:, 1:]
    areas = weights * abs(np.linalg.det(tangents))
    if axisymmetric:
        areas *= 2 * np.pi * mapped[:, 0, 0]
    return Verticals(numbers, reference, tops, areas)


def _integration_points(extent: Extent, sides: Indices) -> tuple[Indices, Floats, Floats]:
    """Each point's side, its blend of that side's corners, and its weight."""
    shape = basix.cell.subentity_types(extent.active_mesh.mesh.basix_cell())[-2][0]
    # More than a polynomial needs, since the cells below need not line up with the sides.
    points, weights = basix.make_quadrature(shape, 31 if shape == basix.CellType.interval else 7)
    linear = basix.create_element(basix.ElementFamily.P, shape, 1)
    blends = linear.tabulate(0, points)[0, ..., 0]
    is_whole = extent.whole[*sides.T]
    whole = np.flatnonzero(is_whole)
    parts = [
        (whole.repeat(len(points)), np.tile(blends, (len(whole), 1)), np.tile(weights, len(whole)))
    ]
    for number in np.flatnonzero(~is_whole):
        blends, weights = extent.points_within(sides[number])
        parts.append((np.full(len(weights), number), blends, weights))
    numbers, blends, weights = map(np.concatenate, zip(*parts, strict=True))
    return numbers, blends, weights


def pieces(active_mesh: ActiveMesh, tops: Floats, depth: float) -> Iterator[Pieces]:
    """The parts, in this rank's active cells, of the lines that go down from `tops` by `depth`."""
    from scipy.spatial import KDTree

    if not len(tops) or not len(active_mesh.cells):
        return
    vertices = basix.geometry(active_mesh.mesh.basix_cell())
    corners = active_mesh.cell_positions()[active_mesh.cells, : len(vertices)]
    low, high = corners.min(axis=1), corners.max(axis=1)
    high[:, -1] += depth  # a line that meets the cell starts within this box
    middles = (low + high) / 2
    halves = 0.5001 * (high - low)
    scale = np.median(halves, axis=0)
    tree = KDTree(tops / scale)
    radii = (halves / scale).max(axis=1)
    aside = np.r_[_ASIDE[: tops.shape[1] - 1], 0.0] * active_mesh.size
    for first in range(0, len(corners), _CELLS_AT_ONCE):
        batch = slice(first, first + _CELLS_AT_ONCE)
        near = tree.query_ball_point(middles[batch] / scale, radii[batch], p=np.inf)
        cells = first + np.arange(len(near)).repeat([len(x) for x in near])
        lines = np.fromiter(itertools.chain(*near), dtype=np.int32)
        may_meet = (abs(tops[lines] - middles[cells]) <= halves[cells]).all(axis=1)
        lines = lines[may_meet]
        (cells, index) = np.unique(cells[may_meet], return_inverse=True)
        for simplex in _simplices(vertices):
            own = corners[cells][:, simplex]
            at_top, shift, slope = _barycentric(own, index.astype(np.int32), tops[lines], aside)
            upper, lower = _span(at_top + shift, slope, depth)
            met = upper < lower
            local = vertices[simplex]
            found = lines[met], active_mesh.cells[cells[index[met]]], upper[met], lower[met]
            around = corners[cells[index[met]]] - tops[lines[met], None]
            if met.any():
                yield Pieces(*found, at_top[met] @ local, slope[met] @ local, around)


def _simplices(vertices: Floats) -> list[list[int]]:
    """A square or a cube is split along the paths from its first vertex to its last."""
    count, dimension = vertices.shape
    if count == dimension + 1:
        return [[*range(count)]]
    orders = itertools.permutations(2**axis for axis in range(dimension))
    return [[*itertools.accumulate(order, initial=0)] for order in orders]


def _barycentric(
    corners: Floats, index: Indices, points: Floats, aside: Floats
) -> tuple[Floats, Floats, Floats]:
    """Coordinates of each point in its simplex, and their changes for a move aside and 1 m down."""
    edges = corners[:, 1:] - corners[:, :1]
    is_solid = np.linalg.det(edges) != 0
    inverses = np.full_like(edges, np.nan)
    inverses[is_solid] = np.linalg.inv(edges[is_solid])
    gradients = np.concatenate([-inverses.sum(axis=2, keepdims=True), inverses], axis=2)[index]
    coordinates = np.einsum("pi,piv->pv", points - corners[index, 0], gradients)
    coordinates[:, 0] += 1
    return coordinates, aside @ gradients, -gradients[:, -1]


def _span(at_top: Floats, slope: Floats, depth: float) -> tuple[Floats, Floats]:
    """The depths between which no barycentric coordinate is negative."""
    zeros = np.divide(-at_top, slope, out=np.zeros_like(slope), where=slope != 0)
    upper = np.where(slope > 0, zeros, 0.0).max(axis=1, initial=0.0)
    lower = np.where(slope < 0, zeros, depth).min(axis=1, initial=depth)
    passes_by = ~((abs(slope) > 0) | (at_top > 0)).all(axis=1)  # as it does a flat simplex
    return upper, np.where(passes_by, 0.0, lower)
