"""The triangles and lines on which the page draws a frame, at some level of detail."""

from collections.abc import Mapping, Sequence

import numpy as np

from unsat_fenicsx.viewing.frame import Frame
from unsat_fenicsx.viewing.skin import Skin, distinct, proper, scattered

ARROWS = 220


class Visible:
    """What a window shows of a frame."""

    def __init__(self, frame: Frame, window: Mapping[str, Sequence[float]]) -> None:
        self.points, kept = frame.points, np.ones(len(frame.cells), dtype=bool)
        for axis, (low, high) in window.items():
            places = frame.points[frame.cells, "xyz".index(axis)]
            slack = 1e-6 * np.ptp(places)  # cells that only touch the window stay out
            if frame.shape.dimension == 2:  # the page crops the ragged edge
                slack = -0.15 * min(b - a for a, b in window.values())
            kept &= (places.max(axis=1) > low + slack) & (places.min(axis=1) < high - slack)
        self.skin = Skin(frame.shape, frame.points, frame.cells[kept])
        self.sides, self.outline = self.skin.sides(frame.soils[kept])
        self.soils = np.zeros(len(frame.points), dtype=int)
        """That of each node."""
        self.soils[frame.cells] = frame.soils[:, None]

    def node_counts(self) -> tuple[int, int]:
        """All that can be seen, and the corners among them."""
        return len(distinct(self.skin.faces)), len(distinct(self.skin.rings[:, ::2]))


class Patch:
    """The triangles through every node, through the corners, or through about `most` of those."""

    def __init__(self, visible: Visible, *, fine: bool, most: int) -> None:
        triangles = visible.skin.triangles(fine=fine)
        used, stand_in = distinct(triangles), np.arange(len(visible.points))
        self.is_thinned = len(used) > most
        if self.is_thinned:
            stand_in = visible.skin.stand_ins(most, visible.soils, visible.outline)
        self.nodes = distinct(stand_in[used])
        """The frame's number of each node that is drawn."""
        self.points, self.soils = visible.points[self.nodes], visible.soils[self.nodes]
        numbers = np.searchsorted(self.nodes, stand_in)
        pairs = [[0, 1], [1, 2]] if fine else [[0, 2]]
        outline = visible.outline[:, pairs].reshape(-1, 2)
        self.triangles, self.outline = (
            x[proper(x)] for x in (numbers[triangles], numbers[outline])
        )
        sides = visible.sides[:0] if self.is_thinned else visible.sides
        self.sides = numbers[sides[:, pairs].reshape(-1, 2)]
        self.arrows = distinct(scattered(self.points, ARROWS)) if len(used) else self.nodes
        """The nodes at which flow is shown."""
