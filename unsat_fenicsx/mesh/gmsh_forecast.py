"""Foresee the size of a mesh from that of its curves, before Gmsh spends hours on it.

`gmsh_child.py` runs this file, so it imports nothing of the package. The count is exact for
structured quadrilaterals and hexahedra, and as a rule too low for other meshes.
"""

import math
import os
import resource
import sys
import threading
import time
from typing import Any, NoReturn

import numpy as np

_MOST_FOR_CURVES = 500e6
"""Bytes. That is some millions of cells along the outline alone."""


def foreseen_cells(gmsh: Any, dim: int) -> float:
    """Zero if there is no telling, and infinity if even the curves are too many to count.

    A copy of the process does the work, so that the mesh that follows is numbered as ever.
    """
    reader, writer = os.pipe()
    if not (copy := os.fork()):

        def answer(count: float) -> NoReturn:
            os.write(writer, f"{count}\n".encode())
            os._exit(0)

        try:
            threading.Thread(target=_watch_memory, args=[answer], daemon=True).start()
            gmsh.option.setNumber("Mesh.ElementOrder", 1)
            gmsh.model.mesh.generate(1)
            answer(_Outline(gmsh).total(dim))
        finally:
            answer(0)
    os.close(writer)
    with open(reader) as pipe:
        count = pipe.readline()
    os.waitpid(copy, 0)
    return float(count or 0)


def _watch_memory(answer: Any) -> None:
    def peak() -> int:
        unit = 1 if sys.platform == "darwin" else 1024
        return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    start = peak()
    while peak() - start < _MOST_FOR_CURVES:
        time.sleep(0.05)
    answer(math.inf)


class _Outline:
    """A model whose curves are meshed."""

    def __init__(self, gmsh: Any) -> None:
        self.model, option = gmsh.model, gmsh.option.getNumber
        self.cad = set(self.model.occ.getEntities())
        self.follows_curves = option("Mesh.MeshSizeExtendFromBoundary") != 0
        self.largest = option("Mesh.MeshSizeMax") * option("Mesh.MeshSizeFactor")
        self.segments = {tag: self._segments(tag) for _, tag in self.model.getEntities(1)}

    def total(self, dim: int) -> float:
        cells = self._in_surface if dim == 2 else self._in_volume
        return float(sum(cells(tag) for _, tag in self.model.getEntities(dim)))

    def _segments(self, curve: int) -> Any:
        """The two ends of each of a curve's elements."""
        mesh = self.model.mesh
        return mesh.getNodesByElementType(1, curve, False)[1].reshape(-1, 2, 3)

    def _around(self, dim: int, tag: int) -> list[int]:
        return [abs(x) for _, x in self.model.getBoundary([(dim, tag)], False, True)]

    def _size_within(self, curves: Any) -> float:
        """No cell between these curves is much larger."""
        ends = np.concatenate([self.segments[x] for x in curves])
        longest = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max()
        return min(self.largest, longest) if self.follows_curves else max(self.largest, longest)

    def _in_surface(self, tag: int) -> float:
        curves = self._around(2, tag)
        counts = sorted(len(self.segments[x]) for x in curves)
        if len(counts) == 4 and counts[::2] == counts[1::2] and self.follows_curves:
            return counts[0] * counts[2]
        area = self.model.occ.getMass(2, tag) if (2, tag) in self.cad else self._area(tag)
        return area / self._size_within(curves) ** 2

    def _area(self, tag: int) -> float:
        """That within the surface's largest loop of curves, less those within the others."""
        areas, loop = [], []
        for _, curve in self.model.getBoundary([(2, tag)], False, True):
            loop.append(self.segments[curve] if curve > 0 else self.segments[-curve][::-1, ::-1])
            if (loop[0][0, 0] == loop[-1][-1, 1]).all():
                ends, loop = np.concatenate(loop) - loop[0][0, 0], []
                areas.append(np.linalg.norm(np.cross(ends[:, 0], ends[:, 1]).sum(axis=0)) / 2)
        return max(2 * max(areas, default=0.0) - sum(areas), 0.0)

    def _in_volume(self, tag: int) -> float:
        faces = {face: set(self._around(2, face)) for face in self._around(3, tag)}
        curves = set().union(*faces.values())
        for base, rim in faces.items():  # a prism is its base, in layers
            tops = [x for x in faces.values() if rim.isdisjoint(x)]
            layers = {len(self.segments[x]) for x in curves.difference(rim, *tops)}
            if len(tops) == len(layers) == 1 and len(curves) == 3 * len(rim):
                return self._in_surface(base) * layers.pop()
        if (3, tag) in self.cad:
            return self.model.occ.getMass(3, tag) / self._size_within(curves) ** 3
        return sum(map(self._in_surface, faces)) / 2
