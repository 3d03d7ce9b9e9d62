"""Read what a user has given, as numbers, tables or functions, at points or nodes of the mesh."""

import abc
from collections.abc import Iterable
from typing import Any

import numpy as np

from unsat_fenicsx.conditions.curves import evaluate
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import format_position
from unsat_fenicsx.fem.polynomials import Polynomials
from unsat_fenicsx.fem.quadrature import Points, geometry_element
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.kernels.kernel import PerPoint
from unsat_fenicsx.laws.mesh_function import MeshFunction, mesh_functions
from unsat_fenicsx.laws.variation import FunctionParameter
from unsat_fenicsx.solver.initial import Profile

_INWARDS = 1e-5
"""The share of its way to the cell's centre, by which a point on the cell's edge is moved."""


class MeshData:
    """The DOLFINx functions in some tables, as they are when this is made. Collective."""

    def __init__(self, mesh: Any, tables: Iterable[Any]) -> None:
        self.mesh = mesh
        self._first_nodes = mesh.geometry.x[:, : mesh.geometry.dim].copy()
        self.functions = {
            function: [
                Polynomials.on_mesh(mesh, x) if hasattr(x, "ufl_shape") else float(x)
                for x in function.parts
            ]
            for table in tables
            for function in mesh_functions(table)
        }

    def at(self, function: MeshFunction, cells: Indices, reference: Floats) -> Floats:
        """A row for each of the reference points in each cell, and a column for each component."""
        count = len(cells) * len(reference)
        return np.hstack(
            [
                x.at(cells, reference) if isinstance(x, Polynomials) else np.full((count, 1), x)
                for x in self.functions[function]
            ]
        )

    def centres(self, cells: Indices) -> "CellSites":
        """Those of some cells, before the mesh has moved."""
        element = geometry_element(self.mesh)
        reference = element.points.mean(axis=0, keepdims=True)
        nodes = self._first_nodes[self.mesh.geometry.dofmaps[0][cells]]
        positions = element.tabulate(0, reference)[0, 0, :, 0] @ nodes
        return CellSites(self, cells, reference, positions)

    def points(self, points: Points, cells: Indices, positions: Floats) -> "CellSites":
        """A rule's points in some cells. `positions` are those of all its points."""
        own = positions[points.of_cells(cells)]
        return CellSites(self, cells, points.reference, own, on_edges=points.vertices)


class Sites(abc.ABC):
    """Places at which values are wanted. Reading does not communicate."""

    positions: Floats
    _inside: Floats
    """Where a function of position is asked."""

    def read(self, value: Any) -> Floats:
        """One number for each site."""
        columns = self.read_components(value)
        if columns.shape[1] != 1:
            raise InputError(f"needs one number at each point, and has {columns.shape[1]}")
        return columns[:, 0]

    def read_components(self, value: Any) -> Floats:
        """A row for each site."""
        count = len(self.positions)
        if isinstance(value, FunctionParameter):
            if callable(value.function):
                return value.at(self._inside)[:, None]
            value = value.function
        if isinstance(value, MeshFunction):
            return self._known(self._of_mesh_function(value))
        if isinstance(value, Profile):
            return np.interp(self.positions[:, -1:], value.heights, value.values)
        if isinstance(value, PerPoint):
            return value.at(self.positions)[:, None]
        if not callable(value):
            return np.full((count, np.size(value)), value, dtype=float)
        values = evaluate(value, self._inside)
        return values[:, None] if values.ndim == 1 else values

    @abc.abstractmethod
    def _of_mesh_function(self, function: MeshFunction) -> Floats: ...

    def _known(self, values: Floats) -> Floats:
        if (missing := ~np.isfinite(values).all(axis=1)).any():
            where = format_position(tuple(self.positions[missing][0]))
            raise InputError(
                f"a DOLFINx function has no finite value at {where}; "
                "it must cover all the soil that it is for"
            )
        return values


class CellSites(Sites):
    """The same reference points in each of some cells. A jump between cells stays a jump."""

    def __init__(
        self,
        data: MeshData,
        cells: Indices,
        reference: Floats,
        positions: Floats,
        *,
        on_edges: bool = False,
    ) -> None:
        self._data = data
        self._cells = cells
        self._reference = reference
        self.positions = self._inside = positions
        if on_edges:
            by_cell = positions.reshape(len(cells), len(reference), positions.shape[1])
            inwards = by_cell.mean(axis=1, keepdims=True) - by_cell
            self._inside = positions + _INWARDS * inwards.reshape(positions.shape)

    def _of_mesh_function(self, function: MeshFunction) -> Floats:
        return self._data.at(function, self._cells, self._reference)


class NodeSites(Sites):
    """Some nodes of a continuous field. A function that jumps gives its mean over `cells`.

    Making one is collective, and reads the DOLFINx functions in `tables`.
    """

    def __init__(
        self, data: MeshData, field: Field, cells: Indices, nodes: Indices, tables: Any
    ) -> None:
        self.positions = self._inside = field.coordinates[nodes]
        self._means: dict[MeshFunction, Floats] = {}
        in_cells = field.cell_nodes[cells]
        for function in mesh_functions(tables):
            columns = data.at(function, cells, field.reference_nodes).T
            counts, *sums = (
                field.gather(in_cells, x.reshape(in_cells.shape))[:: field.width][nodes]
                for x in (np.ones(in_cells.size), *columns)
            )
            self._means[function] = np.transpose(sums) / counts[:, None]

    def _of_mesh_function(self, function: MeshFunction) -> Floats:
        return self._means[function]


def field_sites(data: MeshData, field: Field, cells: Indices, tables: Any) -> tuple[Indices, Sites]:
    """A field's nodes in some cells, with any that other ranks' cells share. Collective."""
    if field.is_continuous:
        nodes = field.nodes_among(field.cell_nodes[cells])
        return nodes, NodeSites(data, field, cells, nodes, tables)
    nodes = field.cell_nodes[cells].ravel()
    positions = field.coordinates[nodes]
    return nodes, CellSites(data, cells, field.reference_nodes, positions, on_edges=True)


def field_values(field: Field, sites: Sites, value: Any) -> Floats:
    """A row for each site. One number stands for every component."""
    values = sites.read_components(value)
    if values.shape[1] not in (1, field.width):
        raise InputError(
            f"'{field.name}' has {field.width} components, and its value has {values.shape[1]}"
        )
    return values
