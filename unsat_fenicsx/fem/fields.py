"""Nodal fields, and the memory that time derivatives need."""

import functools

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.corners import Corners
from unsat_fenicsx.fem.elements import Element
from unsat_fenicsx.fem.roles import Conserved, Role
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.parallel import summed


class Past:
    """A function's last committed value and increment, for backward differences in time."""

    def __init__(self, function: dolfinx.fem.Function) -> None:
        self.function = function
        self.present: Floats = function.x.array
        self.committed = dolfinx.fem.Function(function.function_space)
        self.value: Floats = self.committed.x.array
        self.change = dolfinx.fem.Function(function.function_space)
        self.increment: Floats = self.change.x.array
        self.base = dolfinx.fem.Function(function.function_space)
        self.base_values: Floats = self.base.x.array

    def begin_step(self, memory: float) -> None:
        """The rate is (function − base) / span; `memory` is zero for backward Euler."""
        self.base_values[:] = self.value + memory * self.increment if memory else self.value

    def commit(self) -> None:
        np.subtract(self.present, self.value, out=self.increment)
        self.value[:] = self.present


class Field:
    """The nodal values of an unknown, or of a quantity that is prescribed."""

    def __init__(
        self,
        domain: Domain,
        name: str,
        unit: str,
        element: Element,
        role: Role,
        conserved: Conserved | None = None,
    ) -> None:
        self.name = name
        self.unit = unit
        self.element = element
        self.role = role
        self.conserved = conserved
        self.comm = domain.comm
        self.space = dolfinx.fem.functionspace(domain.mesh, tuple(element))
        self.function = dolfinx.fem.Function(self.space, name=name)
        self.test = ufl.TestFunction(self.space)
        self.trial = ufl.TrialFunction(self.space)
        self.past = Past(self.function)
        self.values: Floats = self.function.x.array
        self.width: int = self.space.dofmap.bs
        """The number of its components, and so of its entries at each node."""
        self.owned: int = self.space.dofmap.index_map.size_local * self.width
        """How many of the entries are this rank's own. The rest are ghosts."""
        self.cell_nodes: Indices = self.space.dofmap.list
        topology = domain.mesh.topology
        self.all_cells = np.arange(topology.index_map(topology.dim).size_local, dtype=np.int32)
        """Those of its mesh that this rank owns."""
        self.cells: Indices = self.all_cells
        """Those in which it is active."""
        self.idle: Mask = np.zeros(len(self.values), dtype=bool)
        """The entries that no active cell touches. They keep their values."""
        self.corners: Corners | None = None
        """Its values at each cell's corners, if some term reads those."""
        self.neighbours: Indices | None = None
        """The pairs of cells between which terms on interior facets join its entries."""
        self._shared = dolfinx.la.vector(self.space.dofmap.index_map, self.width)

    @property
    def is_continuous(self) -> bool:
        return self.element.is_continuous

    @property
    def component_names(self) -> list[str]:
        """As probes and files know them: by the axes, or else by numbers from 1."""
        if self.width == 1:
            return [self.name]
        has_axes = self.width == self.space.mesh.geometry.dim
        return [f"{self.name}_{'xyz'[i] if has_axes else i + 1}" for i in range(self.width)]

    @property
    def reference_nodes(self) -> Floats:
        """Where its nodes lie in the reference cell."""
        return self.space.element.basix_element.points

    @functools.cached_property
    def nodes_on_sides(self) -> Indices:
        """For each local facet, the cell's nodes on it. A cell with one node has it on all."""
        cell = self.space.mesh.basix_cell()
        if not self.element.degree:
            return np.zeros((len(basix.topology(cell)[-2]), 1), dtype=np.int32)
        joined = basix.ufl.element("Lagrange", cell, self.element.degree)
        return np.array(joined.entity_closure_dofs[-2], dtype=np.int32)

    def at_corners(self) -> Corners:
        """`corners`, which it makes if need be."""
        if self.element != Element():
            raise InputError(
                f"'{self.name}' must be a linear, continuous scalar to be lumped or carried; "
                "leave its element out"
            )
        self.corners = self.corners or Corners(self.function, self.past.committed, self.past.base)
        return self.corners

    def activate(self, cells: Indices) -> None:
        """Make it active in these cells only. Collective."""
        self.cells = cells
        self.idle = self.gather(self.cell_nodes[cells]) == 0

    def entries_in(self, cells: Indices) -> Indices:
        """The places in `values` of each cell's entries, a line a cell."""
        entries = self.cell_nodes[cells, :, None] * self.width + np.arange(self.width)
        return entries.reshape(len(cells), self.cell_nodes.shape[1] * self.width)

    @functools.cached_property
    def coordinates(self) -> Floats:
        """Where the nodes are, a row a node. Delete it when the mesh moves."""
        return self.space.tabulate_dof_coordinates()[:, : self.space.mesh.geometry.dim]

    def basis(self, points: Floats) -> Floats:
        """The shape functions at reference points, a row a point."""
        return self.space.element.basix_element.tabulate(0, points)[0, :, :, 0]

    def assign(self, owned: Floats) -> None:
        """Set this rank's values, and learn those of its neighbours."""
        self.values[: self.owned] = owned
        if self.comm.size > 1:
            self.function.x.scatter_forward()

    def shared(self, values: Floats) -> Floats:
        """An array that is laid out as its values, with the owners' entries for the ghosts."""
        if self.comm.size == 1:
            return values
        self._shared.array[:] = values
        self._shared.scatter_forward()
        return self._shared.array.copy()

    def add_shared(self, contributions: Floats) -> Floats:
        """Sum what the ranks hold for the nodes they share; every rank gets the totals."""
        if self.comm.size == 1:
            return contributions
        self._shared.array[:] = contributions
        self._shared.scatter_reverse(dolfinx.la.InsertMode.add)
        self._shared.scatter_forward()
        return self._shared.array.copy()

    def gather(self, nodes: NDArray[np.integer], amounts: Floats | float = 1.0) -> Floats:
        """Sum amounts at nodes over all ranks, and repeat the sum for each component."""
        weights = np.empty(nodes.shape)
        weights[...] = amounts
        sums = np.bincount(nodes.ravel(), weights.ravel(), len(self.values) // self.width)
        return self.add_shared(sums.repeat(self.width).astype(float, copy=False))

    def nodes_among(self, nodes: Indices) -> Indices:
        """The local nodes that any rank lists."""
        return np.flatnonzero(self.gather(nodes)[:: self.width]).astype(np.int32)

    def total(self, values: Floats) -> Floats:
        """The sum over all nodes of each component."""
        return summed(self.comm, np.add.reduce(values[: self.owned].reshape(-1, self.width)))
