"""Turn the ranks' triangles into one picture, whose size does not depend on the mesh."""

from typing import Any

import numpy as np
from mpi4py import MPI

from unsat_fenicsx.fem.types import Floats


class Raster:
    """Finds the nearest triangle behind each pixel. Collective.

    `corners` has, for each triangle and corner: column, row, and nearness to the eye.
    """

    def __init__(self, comm: Any, corners: Floats, shape: tuple[int, int]) -> None:
        self.comm = comm
        self.shape = shape
        pixels, triangles, weights = _cover(corners[..., :2], shape)
        nearness = (weights * corners[triangles, :, 2]).sum(axis=1)
        front = np.full(shape[0] * shape[1], -np.inf)
        np.maximum.at(front, pixels, nearness)
        comm.Allreduce(MPI.IN_PLACE, front, MPI.MAX)
        seen = nearness == front[pixels]
        self._pixels = pixels[seen]
        self._triangles = triangles[seen]
        self._weights = weights[seen]
        self._counts = self._sum(np.ones(len(self._pixels)))

    def picture(self, values: Floats) -> Floats:
        """Interpolate values at the corners, a row a triangle. NaN where there is none."""
        sums = self._sum(np.einsum("ij,ij->i", self._weights, values[self._triangles]))
        return np.divide(sums, self._counts, out=np.full_like(sums, np.nan), where=self._counts > 0)

    def _sum(self, values: Floats) -> Floats:
        sums = np.bincount(self._pixels, values, self.shape[0] * self.shape[1]).astype(float)
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums.reshape(self.shape)


def _cover(corners: Floats, shape: tuple[int, int]) -> tuple[Any, Any, Floats]:
    """Each pair of pixel and triangle that covers its centre, with barycentric weights."""
    following = np.roll(corners, -1, axis=1)
    last = np.roll(corners, -2, axis=1)
    # A corner's weight is (a × column + b × row + c) / area.
    a = following[..., 1] - last[..., 1]
    b = last[..., 0] - following[..., 0]
    c = following[..., 0] * last[..., 1] - following[..., 1] * last[..., 0]
    area = c.sum(axis=1)
    flat = abs(area) < 1e-7
    a, b, c = (x / np.where(flat, 1.0, area)[:, None] for x in (a, b, c))
    heights = corners[..., 1]
    triangles, rows = _spans(heights.min(axis=1), np.where(flat, -1, heights.max(axis=1)), shape[0])
    slopes = a[triangles]
    offsets = b[triangles] * rows[:, None] + c[triangles]
    zeros = -(offsets + 1e-9) / np.where(slopes == 0, 1.0, slopes)
    left = np.where(slopes > 0, zeros, -np.inf).max(axis=1)
    right = np.where(slopes < 0, zeros, np.inf).min(axis=1)
    spans, columns = _spans(left, right, shape[1])
    weights = slopes[spans] * columns[:, None] + offsets[spans]
    return rows[spans] * shape[1] + columns, triangles[spans], weights


def _spans(low: Floats, high: Floats, size: int) -> tuple[Any, Any]:
    """The whole numbers below `size` in each range, with the index of their range."""
    first = np.ceil(np.clip(low - 1e-6, 0, size)).astype(int)
    counts = np.maximum(np.floor(np.clip(high + 1e-6, -1, size - 1)).astype(int) - first + 1, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]
