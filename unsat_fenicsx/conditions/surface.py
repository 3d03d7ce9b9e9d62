"""Integrals over exactly the extent of a place."""

import functools
from collections.abc import Iterator

import basix.ufl
import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.conditions.parts import Coefficient, Part
from unsat_fenicsx.fem.compiling import compile_form
from unsat_fenicsx.fem.extents import Extent, ranged_boxes
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.fem.places import Place, sides_of
from unsat_fenicsx.fem.quadrature import SUBDOMAIN, Measure
from unsat_fenicsx.fem.types import Expr, Indices
from unsat_fenicsx.forms.state import State


class Surface(Part):
    """The measures of a place. Forms that use them are to be restricted to `sides`."""

    def __init__(self, state: State, place: Place) -> None:
        self.state = state
        self.place = place
        self.sides: Indices = np.zeros((0, 2), dtype=np.int32)
        self._may_cut = any(ranged_boxes(place))
        self._lumped: list[tuple[dolfinx.fem.Function, ufl.Form, ufl.Form]] = []

    @functools.cached_property
    def _indicator(self) -> dolfinx.fem.Function:
        """A quadratic for each facet of each cell. Stages share it, as they repeat their places."""
        state = self.state
        cell = self.state.mesh.basix_cell()
        if (key := repr(self.place)) not in state.indicators:
            shape = (len(basix.topology(cell)[-2]),)
            element = basix.ufl.element("Lagrange", cell, 2, shape=shape, discontinuous=True)
            state.indicators[key] = dolfinx.fem.Function(
                dolfinx.fem.functionspace(state.mesh, element)
            )
        return state.indicators[key]

    @functools.cached_property
    def ds(self) -> Measure:
        """By Gauss points."""
        mesh = self.state.mesh
        weight = self.state.gauss_points.thickness
        if self._may_cut:
            own = ufl.geometry.ReferenceNormal(mesh)
            normals = basix.cell.facet_outward_normals(mesh.basix_cell()).tolist()
            weight *= sum(
                ufl.conditional(ufl.dot(own, ufl.as_vector(normal)) > 0.99, inside, 0.0)
                for normal, inside in zip(normals, self._indicator, strict=True)
            )
        return Measure(ufl.ds(SUBDOMAIN, domain=mesh, degree=4), weight)

    def lumped(self, factor: Expr = 1.0) -> Measure:
        """By vertices, each of which gets its exact share of the integral of `factor`."""
        vertices = self.state.vertices
        rule = ufl.ds(SUBDOMAIN, domain=self.state.mesh, metadata=vertices.rule)
        if vertices.is_plain and not self._may_cut:
            return Measure(rule, 1.0)
        weight = vertices.new_function(1)
        share = factor * ufl.TestFunction(weight.function_space)
        self._lumped.append((weight, share * self.ds, share * rule))
        return Measure(rule, weight)

    def locate(self, extent: Extent) -> None:
        """Take up the sides that the place has in some stage."""
        self.sides = sides_of(extent.touched)
        if self._may_cut and "ds" in vars(self):
            space = self._indicator.function_space
            values = self._indicator.x.array.reshape(-1, space.dofmap.bs)
            dofs = space.dofmap.list
            values[dofs[self.sides[:, 0]], self.sides[:, 1:]] = 1.0
            for (cell, facet), found in extent.indicators(_quadratic(self.state.mesh)):
                values[dofs[cell], facet] = found
        self._bound = [
            (weight, [self._tie(form) for form in (exact, rough)])
            for weight, exact, rough in self._lumped
        ]

    def _tie(self, form: ufl.Form) -> Integral:
        return Integral(compile_form(form, self.state.mesh), self.sides)

    def coefficients(self, start: float, end: float) -> Iterator[Coefficient]:
        """The array behind each lumped measure, and its values with the nodes where they are."""
        for weight, forms in self._bound:
            exact, rough = np.zeros((2, len(weight.x.array)))
            for values, form in zip((exact, rough), forms, strict=True):
                form.add_to(values)
            yield weight.x.array, np.divide(exact, rough, out=np.zeros_like(exact), where=rough > 0)


def _quadratic(mesh: dolfinx.mesh.Mesh) -> basix.finite_element.FiniteElement:
    return basix.ufl.element("Lagrange", mesh.basix_cell(), 2).basix_element
