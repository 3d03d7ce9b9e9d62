"""A piece of one field's residual, with its exact Jacobian."""

from collections.abc import Iterable, Sequence
from typing import Any

import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.forms.compiling import compile_form
from unsat_fenicsx.forms.fields import Field
from unsat_fenicsx.forms.quadrature import SUBDOMAIN
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.forms.types import CompiledForm, Floats, Indices


def linearise(form: ufl.Form, state: State, field: Field) -> ufl.Form | None:
    """The derivative with respect to a field, directly and through every output of the laws."""
    used = set(form.coefficients())
    directions = {field.function: field.trial} if field.function in used else {}
    drivers = state.strain_components(field.trial) if field.width > 1 else [field.trial]
    for points in state.flow_points:
        for name, output in points.functions.items():
            if output in used and (name, field.name) in points.tangents:
                tangent, places = points.tangents[name, field.name]
                slopes = list(tangent) if tangent.ufl_shape else [tangent]
                change = [ufl.zero()] * points.widths[name]
                for slope, (row, column) in zip(slopes, places, strict=True):
                    change[row] += slope * drivers[column]
                directions[output] = ufl.as_vector(change) if output.ufl_shape else change[0]
    if not directions:
        return None
    return ufl.derivative(form, tuple(directions), tuple(directions.values()))


class ResidualForm:
    """One form, integrated over cells or facets that can change between stages.

    `supplies` marks a form of the right-hand side.
    """

    def __init__(
        self, state: State, field: Field, form: ufl.Form, *, supplies: bool = False
    ) -> None:
        self.state, self.field, self.ufl_form, self.supplies = state, field, form, supplies
        self._compiled: dict[str | None, CompiledForm | None] = {}
        self._bound: dict[str | None, dolfinx.fem.Form] = {}
        self._entities: Indices = np.zeros(0, dtype=np.int32)

    def restrict(self, entities: Indices) -> None:
        """Integrate over these cells, or these pairs of cell and local facet."""
        self._entities, self._bound = entities, {}

    def assemble(self) -> Floats:
        """The form's value for each test function, summed over all ranks."""
        values = np.zeros_like(self.field.values)
        dolfinx.fem.assemble_vector(values, self.block(None))
        return self.field.add_shared(values)

    def block(
        self, column: Field | None, entities: Indices | None = None
    ) -> dolfinx.fem.Form | None:
        """The DOLFINx form of the residual's derivative by a field, or None if that is zero."""
        key = column.name if column else None
        if key not in self._compiled:
            form = self.ufl_form
            if column:
                form = linearise(-form if self.supplies else form, self.state, column)
            self._compiled[key] = form and compile_form(form, self.state.mesh)
        if self._compiled[key] is None:
            return None
        if entities is None and key in self._bound:
            return self._bound[key]
        spaces = [field.space for field in (self.field, column) if field]
        if entities is not None:
            return bind(self._compiled[key], spaces, entities)
        self._bound[key] = bind(self._compiled[key], spaces, self._entities)
        return self._bound[key]


def bind(
    compiled: CompiledForm, spaces: Sequence[dolfinx.fem.FunctionSpace], entities: Indices
) -> dolfinx.fem.Form:
    """Tie a form to its cells, or its pairs of cell and local facet."""
    form = compiled.ufl_form
    kind = getattr(dolfinx.fem.IntegralType, form.integrals()[0].integral_type())
    return dolfinx.fem.create_form(
        compiled,
        spaces,
        spaces[0].mesh,
        {kind: [(SUBDOMAIN, entities.ravel())]},
        {coefficient: coefficient for coefficient in form.coefficients()},
        {constant: constant for constant in form.constants()},
    )


def imbalance_of(field: Field | None, forms: Iterable[ResidualForm]) -> Any:
    """The terms of a field's equation less its supplies, at each entry."""
    return sum((-1 if x.supplies else 1) * x.assemble() for x in forms if x.field is field)
