"""Sets of points in each cell at which the laws are evaluated and integrals are taken."""

from collections.abc import Mapping
from dataclasses import dataclass

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.cell_loop import CellLoop, Nodal
from unsat_fenicsx.fem.compiling import compile_expression
from unsat_fenicsx.fem.fields import Past
from unsat_fenicsx.fem.types import Expr, Floats, Indices
from unsat_fenicsx.laws.tensors import from_components

SUBDOMAIN = 1
"""Every integral runs over this one id, whose cells or facets change without recompiling."""


@dataclass(frozen=True)
class Named:
    """Stands in a measure for a group of the mesh."""

    name: str

    def ufl_id(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class Measure:
    """A UFL measure that includes the factor 2πr in axisymmetry."""

    measure: ufl.Measure
    thickness: Expr

    def __call__(self, group: str) -> "Measure":
        """Over one region only, or for facets over one boundary."""
        if not isinstance(group, str):
            raise InputError(f"a measure takes the name of a group of the mesh, not {group!r}")
        return Measure(self.measure(subdomain_data=Named(group)), self.thickness)

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self.thickness * self.measure


class Points:
    """One integration rule. The laws' outputs are its attributes, as in `points.saturation`.

    `widths` gives the number of components of each output, and 0 for one that is always zero.
    """

    def __init__(
        self,
        mesh: dolfinx.mesh.Mesh,
        widths: Mapping[str, int],
        rate_factor: dolfinx.fem.Constant,
        *,
        axisymmetric: bool,
        vertices: bool,
    ) -> None:
        self.mesh = mesh
        self.widths = widths
        self.rate_factor = rate_factor
        self.axisymmetric = axisymmetric
        self.vertices = vertices
        cell = mesh.basix_cell()
        self.simplex = cell in (basix.CellType.triangle, basix.CellType.tetrahedron)
        self.degree = 2 if self.simplex else 4
        if vertices:
            self.reference = basix.geometry(cell)
            self.weights = np.full(
                len(self.reference), basix.cell.volume(cell) / len(self.reference)
            )
            self.rule = {"quadrature_rule": "vertex", "quadrature_degree": 1}
        else:
            self.reference, self.weights = basix.make_quadrature(cell, self.degree)
            self.rule = {"quadrature_rule": "default", "quadrature_degree": self.degree}
        self.per_cell = len(self.weights)
        self.cells = len(mesh.geometry.dofmaps[0])
        self.count = self.per_cell * self.cells
        self._spaces: dict[int, dolfinx.fem.FunctionSpace] = {}
        self.functions: dict[str, dolfinx.fem.Function] = {}
        """The outputs that some form uses."""
        self.pasts: dict[str, Past] = {}
        self.tangents: dict[
            tuple[str, str], tuple[dolfinx.fem.Function, list[tuple[int, int]]]
        ] = {}
        """By output and field: a function of the nonzero derivatives, and their places."""
        self.solid_fraction = self.new_function(1)
        """Solids per volume of mesh: 1/v as placed, and rescaled when the mesh moves."""
        self.solids: Floats = self.solid_fraction.x.array
        """Its values."""
        self.numbers: Indices = self.solid_fraction.function_space.dofmap.list
        """Of the points, a row a cell."""
        is_straight = geometry_element(mesh).degree == 1
        self.is_plain = is_straight and not axisymmetric and cell != basix.CellType.hexahedron
        """Whether equal weights at the vertices integrate volumes and uniform flows exactly."""
        self.thickness: Expr = 1.0
        self._turning: dolfinx.fem.Function | None = None
        if vertices and not self.is_plain:
            self.thickness = self.new_function(1)
            if not (self.simplex and is_straight):
                self._turning = self.new_function(mesh.geometry.dim**2)
        elif axisymmetric:
            self.thickness = 2 * np.pi * ufl.SpatialCoordinate(mesh)[0]
        self.dx = Measure(ufl.dx(SUBDOMAIN, domain=mesh, metadata=self.rule), self.thickness)
        self.measure_geometry()

    def __getattr__(self, name: str) -> Expr:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.widths:
            raise InputError(f"a term reads an {unknown('quantity', name, self.widths)}")
        if not self.widths[name]:
            return ufl.zero()
        if name not in self.functions:
            self.functions[name] = self.new_function(self.widths[name])
        function = self.functions[name]
        if self.widths[name] == 1:
            return function
        return ufl.as_matrix(from_components(list(function)).tolist())

    def rate(self, name: str) -> Expr:
        """The material derivative of a scalar output: the points move with the skeleton."""
        value = getattr(self, name)
        if name not in self.functions:
            return value
        if name not in self.pasts:
            self.pasts[name] = Past(value)
        return self.rate_factor * (value - self.pasts[name].base)

    def new_function(self, width: int) -> dolfinx.fem.Function:
        """A function with `width` values at each point, stored point after point."""
        if width not in self._spaces:
            cell = self.mesh.basix_cell()
            shape = (width,) if width > 1 else ()
            if self.vertices:  # unlike a quadrature element, this one has values on facets
                element = basix.ufl.element("Lagrange", cell, 1, shape=shape, discontinuous=True)
            else:
                element = basix.ufl.quadrature_element(cell, shape, degree=self.degree)
            space = self._spaces[width] = dolfinx.fem.functionspace(self.mesh, element)
            assert np.array_equal(space.dofmap.list.ravel(), np.arange(self.count))
        return dolfinx.fem.Function(self._spaces[width])

    def evaluator(self, vector: Expr) -> CellLoop:
        """A loop that adds a vector's values to an array with a row a point. Collective."""
        kernel = internals.expression_kernel(compile_expression(vector, self.reference, self.mesh))
        layout = Nodal(self.numbers, len(vector))
        return CellLoop(kernel, self.mesh, np.arange(self.cells, dtype=np.int32), [layout])

    def of_cells(self, cells: Indices) -> Indices:
        """The numbers of the points in these cells."""
        return np.add.outer(cells * self.per_cell, range(self.per_cell), dtype=np.int32).ravel()

    def gradient(self, test: Expr) -> Expr:
        """A test function's gradient, such that the rule carries uniform flow exactly."""
        return ufl.grad(test) if self._turning is None else self._turn() * ufl.grad(test)

    def to_reference(self, flux: Expr) -> Expr:
        """The flux that does with reference gradients what this one does with `gradient`."""
        turned = flux if self._turning is None else self._turn().T * flux
        return ufl.JacobianInverse(self.mesh) * turned

    def _turn(self) -> Expr:
        size = self.mesh.geometry.dim
        return ufl.as_matrix(
            np.array(list(self._turning), dtype=object).reshape(size, size).tolist()
        )

    def measure_geometry(self) -> None:
        """Find each point's position, Jacobian determinant and share of the volume."""
        positions, jacobians = self._map(self.reference)
        self.positions: Floats = positions.reshape(self.count, self.mesh.geometry.dim)
        self.determinants: Floats = _determinant(jacobians)
        volumes = abs(self.determinants) * self.weights
        if self.vertices and not self.is_plain:
            shares = self._share_among_vertices(jacobians)
            self.thickness.x.array[:] = (shares / volumes).ravel()
            volumes = shares
        elif self.axisymmetric:
            volumes = volumes * 2 * np.pi * positions[..., 0]
        self.volumes: Floats = volumes.ravel()

    def _map(self, reference: Floats) -> tuple[Floats, Floats]:
        """Positions, and their derivatives with a row a reference axis, by cell and point."""
        geometry = self.mesh.geometry
        basis = geometry_element(self.mesh).tabulate(1, reference)[..., 0]
        nodes = geometry.x[geometry.dofmaps[0], : geometry.dim]
        return basis[0] @ nodes, np.stack([slope @ nodes for slope in basis[1:]], axis=2)

    def _share_among_vertices(self, at_vertices: Floats) -> Floats:
        """Give each vertex the integral of its shape function, and its mean of the cell's map.

        The mean turns test gradients so that the fluxes between vertices cross the true areas.
        """
        cell = self.mesh.basix_cell()
        points, weights = basix.make_quadrature(cell, 4)
        positions, jacobians = self._map(points)
        volumes = abs(_determinant(jacobians)) * weights
        if self.axisymmetric:
            volumes *= 2 * np.pi * positions[..., 0]
        shapes = basix.ufl.element("Lagrange", cell, 1).basix_element.tabulate(0, points)[0, ..., 0]
        shares = volumes @ shapes
        if self._turning is not None:
            inverses = volumes[..., None, None] * np.linalg.inv(jacobians)
            means = np.einsum("qv,cqij->cvij", shapes, inverses) / shares[..., None, None]
            self._turning.x.array[:] = (means @ at_vertices).ravel()
        return shares

    def cell_means(self, values: Floats) -> Floats:
        """The mean over each cell of one value a point."""
        volumes = self.volumes.reshape(self.cells, self.per_cell)
        return (values.reshape(volumes.shape) * volumes).sum(axis=1) / volumes.sum(axis=1)


def geometry_element(mesh: dolfinx.mesh.Mesh) -> basix.finite_element.FiniteElement:
    """The Basix element that maps the reference cell."""
    return mesh.ufl_domain().ufl_coordinate_element().basix_element


def _determinant(matrices: Floats) -> Floats:
    rows = np.moveaxis(matrices, -2, 0)
    if len(rows) == 2:
        return rows[0, ..., 0] * rows[1, ..., 1] - rows[0, ..., 1] * rows[1, ..., 0]
    return (np.cross(rows[0], rows[1]) * rows[2]).sum(axis=-1)
