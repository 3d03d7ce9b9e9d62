"""Our own loop over FFCx's kernels, in cell_loop.c.

It reads the coefficients in place, and adds to a matrix at offsets that are found once. DOLFINx
packs them anew in each call, and PETSc then searches each row for each entry.
"""

import ctypes
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import dolfinx
import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.fem.internals import ElementKernel, Sparse, address, matrix_library
from unsat_fenicsx.fem.types import Floats, Indices

_ELSEWHERE = np.iinfo(np.uint16).max


class Nodal(NamedTuple):
    """The layout of an array: each cell's nodes, and the number of values at a node."""

    nodes: Indices
    width: int

    @classmethod
    def of(cls, space: dolfinx.fem.FunctionSpace) -> "Nodal":
        return cls(space.dofmap.list, space.dofmap.bs)


@functools.cache
def library() -> ctypes.CDLL:
    """Load it first where the ranks can share an error."""
    return matrix_library(Path(__file__), add_to_vector=2, locate=5, add_to_matrix=5)


class CellLoop:
    """A kernel on some cells, or pairs of cell and local facet. `results` lay out its tensor."""

    def __init__(
        self,
        kernel: ElementKernel,
        mesh: dolfinx.mesh.Mesh,
        entities: Indices,
        results: Sequence[Nodal],
    ) -> None:
        self.entities = np.ascontiguousarray(entities, np.int32)
        self.results = results
        self._kernel = kernel
        self._add_to_vector = library().add_to_vector
        self._alive: list[NDArray[Any]] = []
        inputs = [[self._address(x.value), 0, 1, x.value.size] for x in kernel.constants]
        for function, is_read in zip(kernel.coefficients, kernel.reads, strict=True):
            layout = Nodal.of(function.function_space)
            inputs.append(self._describe(layout, function.x.array if is_read else None))
        inputs.append(self._describe(Nodal(mesh.geometry.dofmaps[0], 3), mesh.geometry.x))
        self._loop = self._struct(
            kernel.address,
            self._address(self.entities),
            len(entities),
            entities.ndim,
            self._struct(*inputs),
            len(kernel.constants),
            len(kernel.coefficients),
            sum(count * width for _, _, count, width in inputs),
            self._struct(self._describe(results[0])),
            self._struct(self._describe(results[-1])),
        )

    def _address(self, array: NDArray[Any]) -> int:
        self._alive.append(array)
        return array.ctypes.data

    def _struct(self, *members: Any) -> int:
        """Every member of the C structures is as wide as a pointer."""
        return self._address(np.array(members, dtype=np.uintp))

    def _describe(self, layout: Nodal, values: Floats | None = None) -> list[int]:
        start = 0 if values is None else self._address(values)
        nodes = np.ascontiguousarray(layout.nodes, np.int32)
        if start and np.array_equal(nodes.ravel(), np.arange(nodes.size)):
            return [start, 0, nodes.shape[1], layout.width]
        return [start, self._address(nodes), nodes.shape[1], layout.width]

    def add_to(self, vector: Floats) -> None:
        """Add to a contiguous array with the first layout."""
        self._add_to_vector(self._loop, address(vector))


class MatrixLoop:
    """Adds a bilinear form to one block of a matrix, for as long as the matrix gains no entries.

    `rows` and `columns` are those of the block that this rank owns.
    """

    def __init__(self, loop: CellLoop, matrix: Sparse, rows: slice, columns: slice) -> None:
        self._owner = loop
        shape = [x.nodes.shape[1] for x in loop.results]
        spans = [(x.start, x.stop - x.start) for x in (rows, columns)]
        self._offsets = np.empty((len(loop.entities), *shape), dtype=np.uint16)
        self._where = loop._loop, loop._struct(*spans)
        self._first_offset = self._offsets.ctypes.data
        library().locate(*self._where, matrix.starts, matrix.indices, self._first_offset)
        self.left_out: Indices = loop.entities[self._offsets[:, 0, 0] == _ELSEWHERE]
        """The entities with nodes of other ranks, or with entries that the matrix lacks."""

    def add_to(self, matrix: Sparse) -> None:
        library().add_to_matrix(*self._where, matrix.starts, matrix.entries, self._first_offset)
