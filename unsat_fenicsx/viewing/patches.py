"""The triangles and lines on which the page draws a frame, at some level of detail."""

from collections.abc import Mapping, Sequence

import numpy as np

from unsat_fenicsx.viewing.cells import Indices
from unsat_fenicsx.viewing.frame import Frame
from unsat_fenicsx.viewing.skin import Skin, scattered

ARROWS = 220


class Visible:
    """What a window shows of a frame."""

    def __init__(self, frame: Frame, window: Mapping[str, Sequence[float]]) -> None:
        self.points, kept = frame.points, np.ones(len(frame.cells), dtype=bool)
        for axis, (low, high) in window.items():
            places = frame.points[frame.cells, "xyz".index(axis)]
            slack = 1e-6 * np.ptp(places)  # cells that only touch the window stay out
            kept &= (places.max(axis=1) > low + slack) & (places.min(axis=1) < high - slack)
        self.skin = Skin(frame.shape, frame.points, frame.cells[kept])
        self.sides, self.outline = self.skin.sides(frame.soils[kept])
        self.soils = np.zeros(len(frame.points), dtype=int)
        """That of each node."""
        self.soils[frame.cells] = frame.soils[:, None]

    def node_count(self, *, fine: bool) -> int:
        return len(np.unique(self.skin.triangles(fine=fine)))


class Patch:
    """The triangles through every node, through the corners, or through about `most` of those."""

    def __init__(self, visible: Visible, *, fine: bool, most: int) -> None:
        triangles = visible.skin.triangles(fine=fine)
        used, stand_in = np.unique(triangles), np.arange(len(visible.points))
        self.is_thinned = len(used) > most
        if self.is_thinned:
            on_outline = np.isin(used, visible.outline).astype(int)  # or the body would shrink
            kept = scattered(visible.points[used], most, visible.soils[used], on_outline)
            stand_in[used] = used[kept]
        self.nodes = np.unique(stand_in[used])
        """The frame's number of each node that is drawn."""
        self.points, self.soils = visible.points[self.nodes], visible.soils[self.nodes]
        numbers = np.searchsorted(self.nodes, stand_in)
        pairs = [[0, 1], [1, 2]] if fine else [[0, 2]]
        self.triangles = _proper(numbers[triangles])
        self.outline = _proper(numbers[visible.outline[:, pairs].reshape(-1, 2)])
        sides = visible.sides[:0] if self.is_thinned else visible.sides
        self.sides = numbers[sides[:, pairs].reshape(-1, 2)]
        self.arrows = np.unique(scattered(self.points, ARROWS)) if len(used) else self.nodes
        """The nodes at which flow is shown."""


def _proper(rows: Indices) -> Indices:
    """Those that thinning has not collapsed."""
    return rows[(rows != np.roll(rows, 1, axis=1)).all(axis=1)]
