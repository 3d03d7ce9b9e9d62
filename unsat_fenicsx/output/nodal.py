"""The active soil as quadratic cells, with every quantity at their nodes."""

from collections.abc import Sequence
from typing import Any

import dolfinx
import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import geometry_element
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.viewing.cells import SHAPES, nearest


class NodalMesh:
    """This rank's active cells, undeformed, with their nodes in VTK's order. Collective.

    Cells share a node only if they lie in the same regions, so no value is averaged across two.
    """

    def __init__(self, quantities: Quantities, active: Indices | None = None) -> None:
        problem = quantities.problem
        self.quantities = quantities
        self.comm = problem.comm
        self.active = problem.active_mesh.cells if active is None else active
        self.shape = SHAPES[problem.mesh.topology.cell_type.name]
        self.reference = self.shape.nodes
        if problem.displacement:
            space = problem.displacement.space
        else:
            space = dolfinx.fem.functionspace(problem.mesh, ("Lagrange", 2))
        self._index_map = space.dofmap.index_map
        order = nearest(space.element.basix_element.points, self.reference)
        parts, self._part_count = _parts(problem.domain, len(problem.active_mesh.active))
        self.parts = parts[self.active]
        """For each cell, a number that it shares with the cells of the same regions."""
        self._size = self._index_map.size_local + self._index_map.num_ghosts
        keys = self.parts[:, None] * self._size + space.dofmap.list[self.active][:, order]
        unique, cells = np.unique(keys, return_inverse=True)
        self.cells = cells.reshape(keys.shape)
        self._node_parts, self._nodes = np.divmod(unique, max(self._size, 1))
        basis = geometry_element(problem.mesh).tabulate(0, self.reference)[0, :, :, 0]
        corners = problem.original_positions[problem.mesh.geometry.dofmaps[0][self.active]]
        self.points = np.empty((len(unique), problem.dimension))
        self.points[self.cells] = basis @ corners
        self._shared = dolfinx.la.vector(self._index_map)
        self._cell_counts = self._sum(np.ones(keys.shape))

    @property
    def soils(self) -> Indices:
        """For each cell, the place of its soil in the case, from 1."""
        return self.quantities.soils[self.active]

    def values(self, names: Sequence[str]) -> Floats:
        """A column for each quantity, in single precision. Collective."""
        columns = np.empty((len(self.points), len(names)), dtype=np.float32)
        for column, name in zip(columns.T, names, strict=True):
            samples = self.quantities.sample(name, self.active, self.reference)
            if (field := self.quantities[name].field) and field.is_continuous:
                column[self.cells] = samples
            else:
                column[:] = self._sum(samples) / self._cell_counts
        return columns  # type: ignore[return-value]

    def interpolate(self, field: Field, values: Floats) -> Floats:
        """One value for each node of a field, brought to these nodes."""
        column = np.empty(len(self.points))
        column[self.cells] = values[field.cell_nodes[self.active]] @ field.basis(self.reference).T
        return column

    def vectors(self, movement: Floats) -> Floats:
        """An array like the displacement's, a row a node."""
        return movement.reshape(-1, self.points.shape[1])[self._nodes]

    def _sum(self, samples: Floats) -> Floats:
        """Over the cells around each node, on whichever rank they are."""
        sums = np.bincount(self.cells.ravel(), samples.ravel(), len(self.points)).astype(float)
        for part in range(self._part_count if self.comm.size > 1 else 0):
            chosen = self._node_parts == part
            shared = self._shared
            shared.array[:] = 0.0
            shared.array[self._nodes[chosen]] = sums[chosen]
            shared.scatter_reverse(dolfinx.la.InsertMode.add)
            shared.scatter_forward()
            sums[chosen] = shared.array[self._nodes[chosen]]
        return sums


def _parts(domain: Domain, cell_count: int) -> tuple[Any, int]:
    """Number the combinations of regions, which may overlap, alike on all ranks."""
    parts = np.zeros(cell_count, dtype=np.int64)
    count = 1
    for cells in domain.regions.values():
        parts *= 2
        parts[cells] += 1
        present = np.unique(np.concatenate(domain.mesh.comm.allgather(np.unique(parts))))
        parts = np.searchsorted(present, parts)
        count = len(present)
    return parts, count
