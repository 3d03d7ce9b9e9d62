"""A compiled form on its cells or facets."""

import functools

import dolfinx

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.cell_loop import CellLoop, Nodal
from unsat_fenicsx.fem.quadrature import SUBDOMAIN
from unsat_fenicsx.fem.supports import INNER_FACETS
from unsat_fenicsx.fem.types import CompiledForm, Floats, Indices


class Integral:
    """`entities` are cells, or rows of cell and local facet: two of each for an interior facet."""

    def __init__(self, compiled: CompiledForm, entities: Indices) -> None:
        self.compiled = compiled
        self.entities = entities
        form = compiled.ufl_form
        self.spaces = [argument.ufl_function_space() for argument in form.arguments()]
        self.kind: str = form.integrals()[0].integral_type()

    @functools.cached_property
    def loop(self) -> CellLoop | None:
        """The fast way to assemble it; None for the rare form that needs all of DOLFINx."""
        kernel = internals.form_kernel(self.compiled, SUBDOMAIN)
        layouts = [Nodal.of(space) for space in self.spaces]
        return kernel and CellLoop(kernel, self.spaces[0].mesh, self.entities, layouts)

    @functools.cached_property
    def form(self) -> dolfinx.fem.Form:
        """As DOLFINx assembles it."""
        form = self.compiled.ufl_form
        kind = getattr(dolfinx.fem.IntegralType, self.kind)
        return dolfinx.fem.create_form(
            self.compiled,
            self.spaces,
            self.spaces[0].mesh,
            {kind: [(SUBDOMAIN, self.entities.ravel())]},
            {coefficient: coefficient for coefficient in form.coefficients()},
            {constant: constant for constant in form.constants()},
        )

    def with_ghosts(self) -> dolfinx.fem.Form:
        """`form`, once any cells of other ranks that it reads are up to date. Collective."""
        if self.kind == INNER_FACETS:
            for coefficient in self.compiled.ufl_form.coefficients():
                coefficient.x.scatter_forward()
        return self.form

    def add_to(self, vector: Floats) -> None:
        """Add this rank's part of a linear form."""
        if self.loop:
            self.loop.add_to(vector)
        else:
            dolfinx.fem.assemble_vector(vector, self.with_ghosts())
