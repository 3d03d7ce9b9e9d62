"""Values between the nodes of a stored frame."""

import numpy as np

from unsat_fenicsx.viewing.cells import Floats, Shape
from unsat_fenicsx.viewing.frame import Frame

_SLACK = 1e-6
"""Of a cell's size: a point so near counts as inside."""
_BULGE = 0.25
"""Of a cell's size: how far a curved side may pass beyond its nodes."""


def sample(frame: Frame, quantity: str, positions: Floats, soil: int | None = None) -> Floats:
    """A row a position: the mean over the cells that hold it, or NaN if none does."""
    values = frame[quantity]
    cells = frame.cells if soil is None else frame.cells[frame.soils == soil]
    nodes = frame.points[cells]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    low, high = low - _BULGE * (high - low), high + _BULGE * (high - low)
    found = np.full((len(positions), *values.shape[1:]), np.nan)
    for index, position in enumerate(positions):
        near = np.flatnonzero(((low <= position) & (position <= high)).all(axis=1))
        reference = _pull_back(frame.shape, nodes[near] - position)
        if (inside := frame.shape.excess(reference) <= _SLACK).any():
            weights = frame.shape.basis(reference[inside]) / inside.sum()
            found[index] = np.tensordot(weights, values[cells[near[inside]]], axes=2)
    return found


def _pull_back(shape: Shape, nodes: Floats) -> Floats:
    """Newton's method for the reference point that each cell maps to the origin; else NaN."""

    def mapped(reference: Floats) -> Floats:
        return np.einsum("cn,cni->ci", shape.basis(reference), nodes)

    reference = np.tile(shape.nodes.mean(axis=0), (len(nodes), 1))
    for _ in range(20):
        # A central difference is exact, since the map is quadratic along each axis.
        slopes = [
            mapped(reference + x) - mapped(reference - x) for x in np.eye(shape.dimension) / 2
        ]
        change = (np.linalg.pinv(np.stack(slopes, axis=2)) @ mapped(reference)[..., None])[..., 0]
        reference = np.clip(reference - change, -0.5, 1.5)
        if abs(change).max(initial=0.0) < 1e-10:
            break
    return np.where(abs(change).max(axis=1, keepdims=True) < _SLACK, reference, np.nan)
