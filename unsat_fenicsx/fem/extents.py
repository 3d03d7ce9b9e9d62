"""How much of each side lies within a place, where limits in coordinates cut through sides."""

import itertools
from collections.abc import Iterator, Sequence

import basix
import numpy as np

from unsat_fenicsx.fem.places import ActiveMesh, Box, Place, sides_of
from unsat_fenicsx.fem.types import Floats, Indices, Mask

_NODES, _WEIGHTS = (x.ravel() for x in basix.make_quadrature(basix.CellType.interval, 15))
_AS_SQUARE = {2: [0, 1, 0, 1], 3: [0, 1, 2, 2], 4: [0, 1, 2, 3]}
"""Any side is the image of a unit square, once some of its corners are repeated."""


def ranged_boxes(place: Place) -> Iterator[Box]:
    """The parts of a place that may cut through sides."""
    for part in place if isinstance(place, tuple) else (place,):
        if isinstance(part, tuple):
            yield from ranged_boxes(part)
        elif isinstance(part, Box) and part.ranges:
            yield part


class Extent:
    """The sides that a place covers, wholly or in part. The masks are by cell and local facet."""

    def __init__(
        self,
        active_mesh: ActiveMesh,
        place: Place,
        *,
        buried: bool = False,
        among: Mask | bool = True,
    ) -> None:
        self.active_mesh = active_mesh
        self.whole = active_mesh.select(place, buried=buried) & among
        self._cutting = [
            (box, active_mesh.crossed(box, buried=buried) & among & ~self.whole)
            for box in ranged_boxes(place)
        ]
        self.touched: Mask = np.any([self.whole, *(mask for _, mask in self._cutting)], axis=0)

    def shares(self, other: "Extent | None" = None) -> Floats:
        """The share of each side's area that lies in this place, and in another too if given."""
        extents = [self, other or self]
        shares = (self.whole & extents[1].whole).astype(float)
        for side in sides_of(self.touched & extents[1].touched & (shares == 0)):
            _, _, areas, inside = self._divide(side, extents)
            shares[*side] = areas[inside].sum() / areas.sum()
        return shares

    def indicators(
        self, element: basix.finite_element.FiniteElement
    ) -> Iterator[tuple[Indices, Floats]]:
        """For each side that is cut, its cell's coefficients of a stand-in for "1 inside, else 0".

        Times any of the element's polynomials it has the same integral as the true indicator, so
        the usual Gauss points give a load its exact nodal forces.
        """
        vertices = basix.geometry(element.cell_type)
        facets = basix.topology(element.cell_type)[-2]
        for side in sides_of(self.touched & ~self.whole):
            blend, weights, _, inside = self._divide(side, [self])
            dofs = element.entity_closure_dofs[-2][side[1]]
            basis = element.tabulate(0, blend @ vertices[facets[side[1]]])[0, :, :, 0][:, dofs].T
            coefficients = np.zeros(element.dim)
            coefficients[dofs] = np.linalg.solve(
                basis * weights @ basis.T, basis @ (weights * inside)
            )
            yield side, coefficients

    def points_within(self, side: Indices) -> tuple[Floats, Floats]:
        """Integration points on a cut side's part in the place: blends of corners, and weights."""
        blend, weights, _, inside = self._divide(side, [self])
        inside &= weights > 0
        return blend[inside], weights[inside]

    def _divide(
        self, side: Indices, extents: Sequence["Extent"]
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """Integration points on a side, none of whose pieces straddles a limit.

        Returns their blends of the corners, their weights on the reference side, the areas that
        they stand for, and whether they lie in all the extents.
        """
        corners = self.active_mesh.corners(side[None])[0]
        order = _AS_SQUARE[len(corners)]
        boxes = [[box for box, mask in x._cutting if mask[*side]] for x in extents]
        levels = [
            corners[order, axis] - limit
            for box in itertools.chain(*boxes)
            for axis, limits in box.ranges.items()
            for limit in limits
        ]
        u, v, weights = _split_square(np.array(levels))
        blend = np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v], axis=1)
        blend = blend @ np.eye(len(corners))[order]
        areas = weights = weights * (1 - v if len(corners) == 3 else 1.0)
        if len(corners) == 4:
            a, b, c, d = corners
            along = np.outer(1 - v, b - a) + np.outer(v, d - c)
            across = np.outer(1 - u, c - a) + np.outer(u, d - b)
            areas = weights * np.linalg.norm(np.cross(along, across), axis=1)
        positions = blend @ corners
        inside = np.ones(len(u), dtype=bool)
        slack = np.where(_is_flat(corners), self.active_mesh.slack, 0.0)
        for extent, own in zip(extents, boxes, strict=True):
            if not extent.whole[*side]:
                inside &= np.any(
                    [box.holds(positions, slack) for box in own],
                    axis=0,
                )
        return blend, weights, areas, inside


def _is_flat(corners: Floats) -> Mask:
    """The axes along which a side has next to no extent, so that limits need their slack."""
    spans = np.ptp(corners, axis=0)
    return spans < 1e-4 * spans.max()


def _split_square(levels: Floats) -> tuple[Floats, Floats, Floats]:
    """Gauss points u, v and weights on the pieces of a unit square between bilinear zero lines.

    `levels` has a row for each line: its function at the four corners.
    """
    levels = np.vstack([levels, [[0, 1, 0, 1], [-1, 0, -1, 0]]])  # the edges u = 0 and u = 1
    # Each function is a + b u, where a and b are polynomials of the first degree in v.
    a = levels[:, [2, 0]] - levels[:, [0]] * [1, 0]
    b = levels[:, [3, 1]] - levels[:, [1]] * [1, 0] - a
    crossings = [
        np.roots(np.convolve(a[i], b[j]) - np.convolve(a[j], b[i])).real
        for i, j in itertools.combinations(range(len(levels)), 2)
    ]
    v, rows = _gauss_between(np.unique(np.clip(np.concatenate([[0, 1], *crossings]), 0, 1)))
    offsets, slopes = (x[:, 1] + np.outer(v, x[:, 0]) for x in (a, b))
    zeros = np.divide(-offsets, slopes, out=np.zeros_like(offsets), where=slopes != 0)
    u, weights = _gauss_between(np.sort(np.clip(zeros, 0, 1)))
    return u.ravel(), v.repeat(u.shape[1]), (weights * rows[:, None]).ravel()


def _gauss_between(ends: Floats) -> tuple[Floats, Floats]:
    """Points and weights in each interval along the last axis."""
    lengths = np.diff(ends)[..., None]
    shape = (*ends.shape[:-1], -1)
    points = ends[..., :-1, None] + lengths * _NODES
    return points.reshape(shape), (lengths * _WEIGHTS).reshape(shape)
