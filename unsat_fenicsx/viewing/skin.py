"""What can be seen of a mesh: all of a 2-D one, or the surface of a 3-D one."""

from typing import Any

import numpy as np

from unsat_fenicsx.viewing.cells import Floats, Indices, Shape

_TURN, _TILT = np.radians([32, 24])
_RIGHT = np.array([np.cos(_TURN), np.sin(_TURN), 0])
_EYE = np.array([np.sin(_TURN) * np.cos(_TILT), -np.cos(_TURN) * np.cos(_TILT), np.sin(_TILT)])
VIEW = np.array([_RIGHT, np.cross(_EYE, _RIGHT), _EYE])
"""From x, y and z to right, up and towards the eye."""
LIGHT = np.array([0.55, -0.2, 0.81])
SLIMMEST = 0.12
"""A picture's short side over its long side; slimmer bodies are stretched."""
_CREASE = np.cos(np.radians(15))
_FINE = {
    6: [[0, 1, 5], [1, 2, 3], [5, 3, 4], [1, 3, 5]],
    9: [[node, (node + 1) % 8, 8] for node in range(8)],
}
_COARSE = {6: [[0, 2, 4]], 9: [[0, 2, 4], [0, 4, 6]]}
"""The triangles of a face with so many nodes: through them all, or through its corners."""


class Skin:
    """The visible faces of some cells. Cells that touch need not share their nodes."""

    def __init__(self, shape: Shape, points: Floats, cells: Indices) -> None:
        self.points, self.is_solid = points, shape.dimension == 3
        self._ring = shape.faces.shape[1] // 2 * 2
        shown = np.arange(len(cells) * len(shape.faces))
        if self.is_solid:
            centres = np.zeros((len(cells), len(shape.faces), 3))
            for corners in shape.faces.T[: self._ring : 2]:  # all at once would take much memory
                centres += points[cells[:, corners]] / (self._ring // 2)
            shown = _unshared(centres.reshape(-1, 3))
        owners, sides = np.divmod(shown, len(shape.faces))
        self.faces, self.owners = cells[owners[:, None], shape.faces[sides]], owners
        """Each face's nodes, as `Shape.faces` orders them, and its row in `cells`."""

    @property
    def rings(self) -> Indices:
        """The nodes around each face."""
        return self.faces[:, : self._ring]

    def normals(self) -> Floats:
        """Of a solid's faces, with either sign."""
        corners = self.points[self.rings[:, ::2]]
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def triangles(self, *, fine: bool) -> Indices:
        """A row of nodes a triangle."""
        return self.faces[:, (_FINE if fine else _COARSE)[self.faces.shape[1]]].reshape(-1, 3)

    def stand_ins(self, most: int, groups: Indices, outline: Indices) -> Indices:
        """For each node, the one that takes its place when only about `most` corners are kept."""
        used, found = distinct(self.rings[:, ::2]), np.arange(len(self.points))
        places = _boxes(self.points)
        # Nodes on either side of an outline come first, or the body would shrink and crack.
        on_outline = np.isin(places[used], places[outline]).astype(int)
        found[used] = used[scattered(self.points[used], most, groups[used], on_outline)]
        return found

    def sides(self, groups: Indices) -> tuple[Indices, Indices]:
        """Each side's start, middle and end; and the same for the outlines of groups of cells."""
        rings = self.rings
        sides = np.stack([rings[:, ::2], rings[:, 1::2], np.roll(rings[:, ::2], -1, 1)], axis=2)
        faces, sides = np.arange(len(rings)).repeat(sides.shape[1]), sides.reshape(-1, 3)
        _, first, same = np.unique(
            _boxes(self.points[sides[:, 1]]), return_index=True, return_inverse=True
        )
        other = faces[first[same]]
        differs = groups[self.owners[faces]] != groups[self.owners[other]]
        if self.is_solid:
            normals = self.normals()
            differs |= abs((normals[faces] * normals[other]).sum(axis=1)) < _CREASE
        is_outline = (np.bincount(same) == 1) | (np.bincount(same, differs) > 0)
        return sides[first], sides[first[is_outline]]


def rim(polygons: Floats) -> tuple[Indices, Floats]:
    """The edges that no two polygons share: the polygon of each, and its two ends."""
    edges = np.stack([polygons, np.roll(polygons, 1, axis=1)], axis=2)
    owners, corners = np.nonzero(np.ptp(edges, axis=2).any(axis=2))
    edges = edges[owners, corners]
    alone = _unshared(edges.mean(axis=1))
    return owners[alone], edges[alone]


def _unshared(points: Floats) -> Indices:
    _, first, counts = np.unique(_boxes(points), return_index=True, return_counts=True)
    return first[counts == 1]


def distinct(numbers: Indices) -> Indices:
    """Like `np.unique`, and many times faster for the numbers of nodes."""
    return np.flatnonzero(np.bincount(numbers.ravel()))


def proper(rows: Indices) -> Any:
    """Which segments or triangles thinning has not collapsed."""
    return (rows != np.roll(rows, 1, axis=1)).all(axis=1)


def _boxes(points: Floats, size: float | None = None) -> Indices:
    """The number of each point's box in a grid; by default so fine that it tells nodes apart."""
    numbers = np.zeros(len(points), dtype=int)
    for places in points.T if len(points) else ():
        step = size or (np.ptp(places) + 1e-6 * (1 + abs(places[0]))) / 2e6
        # The offset keeps round coordinates off the boxes' walls.
        numbers = (numbers << 21) + ((places - places.min()) / step + 1 / np.pi).astype(int)
    return numbers


def scattered(
    points: Floats, most: int, groups: Indices | int = 0, ranks: Indices | int = 0
) -> Indices:
    """For each point, a near one of its group that stands for it. About `most` stand for all.

    Of near points, one of the highest rank is taken.
    """
    if len(points) <= most:
        return np.arange(len(points))
    few = points[np.random.default_rng(0).permutation(len(points))[: 8 * most]]
    low, high = np.ptp(few, axis=0).max() * np.array([1e-5, 1.0])
    for _ in range(9):
        size = np.sqrt(low * high)
        count = np.count_nonzero(np.diff(np.sort(_boxes(few, size)))) + 1
        low, high = (size, high) if count > most else (low, size)
    inner = np.unique(_boxes(points, high), return_inverse=True)[1]
    _, same = np.unique(inner + len(points) * groups, return_inverse=True)
    means = [np.bincount(same, x) / np.bincount(same) for x in points.T]
    offsets = sum((x - mean[same]) ** 2 for x, mean in zip(points.T, means, strict=True))
    order = np.argsort(offsets / high**2 - 4 * ranks)
    return order[np.unique(same[order], return_index=True)[1]][same]
