"""A compiled form on its cells or facets."""

import functools
from collections.abc import Sequence

import dolfinx

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.cell_loop import CellLoop, Nodal
from unsat_fenicsx.fem.quadrature import SUBDOMAIN
from unsat_fenicsx.fem.types import CompiledForm, Floats, Indices


class Integral:
    """`entities` are cells, or pairs of cell and local facet; `spaces` are the arguments'."""

    def __init__(
        self, compiled: CompiledForm, spaces: Sequence[dolfinx.fem.FunctionSpace], entities: Indices
    ) -> None:
        self.compiled = compiled
        self.spaces = spaces
        self.entities = entities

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
        kind = getattr(dolfinx.fem.IntegralType, form.integrals()[0].integral_type())
        return dolfinx.fem.create_form(
            self.compiled,
            self.spaces,
            self.spaces[0].mesh,
            {kind: [(SUBDOMAIN, self.entities.ravel())]},
            {coefficient: coefficient for coefficient in form.coefficients()},
            {constant: constant for constant in form.constants()},
        )

    def add_to(self, vector: Floats) -> None:
        """Add this rank's part of a linear form."""
        if self.loop:
            self.loop.add_to(vector)
        else:
            dolfinx.fem.assemble_vector(vector, self.form)
