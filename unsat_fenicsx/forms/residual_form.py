"""A piece of one field's residual, with its exact Jacobian."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import ufl

from unsat_fenicsx.fem.compiling import compile_form
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.fem.supports import Support
from unsat_fenicsx.fem.types import CompiledForm, Floats, Indices
from unsat_fenicsx.forms.state import State


def linearise(form: ufl.Form, state: State, field: Field) -> ufl.Form | None:
    """The derivative with respect to a field, directly and through every output of the laws."""
    used = set(form.coefficients())
    trial = field.trial
    directions = {field.function: trial} if field.function in used else {}
    if (corners := field.corners) and corners.values in used:  # a form has only one trial function
        form = ufl.replace(form, {field.function: ufl.dot(corners.shapes, corners.values)})
        trial = ufl.dot(corners.shapes, corners.trial)
        directions = {corners.values: corners.trial}
    strains = field is state.fields.get("displacement")
    drivers = state.strain_components(trial) if strains else [trial]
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

    `supplies` marks a form of the right-hand side. `support` is for the terms of an equation.
    """

    def __init__(
        self,
        state: State,
        field: Field,
        form: ufl.Form,
        support: Support | None = None,
        *,
        supplies: bool = False,
    ) -> None:
        self.state = state
        self.field = field
        self.ufl_form = form
        self.support = support or Support()
        self.supplies = supplies
        self._compiled: dict[Field | None, CompiledForm | None] = {}
        self._integrals: dict[Field | None, Integral | None] = {}
        self.entities: Indices = np.zeros(0, dtype=np.int32)

    def restrict(self, entities: Indices) -> None:
        """Integrate over these cells, or these rows of cell and local facet."""
        self.entities = entities
        self._integrals = {}

    @functools.cached_property
    def is_load(self) -> bool:
        """Whether it stays the same throughout a solve, as it reads no field and no law."""
        state = self.state
        varying = {x.function for x in state.fields.values()}
        varying |= {x.corners.values for x in state.fields.values() if x.corners}
        varying |= {x for points in state.flow_points for x in points.functions.values()}
        return self.supplies and varying.isdisjoint(self.ufl_form.coefficients())

    @functools.cached_property
    def in_cells(self) -> bool:
        """Whether it acts within the soil, and not on faces."""
        return all(x.integral_type() == "cell" for x in self.ufl_form.integrals())

    def assemble(self) -> Floats:
        """The form's value for each test function, summed over all ranks."""
        values = np.zeros(len(self.field.values))
        if integral := self.block(None):
            integral.add_to(values)
        return self.field.add_shared(values)

    def block(self, column: Field | None) -> Integral | None:
        """The residual's derivative by a field, or None if that is zero. Collective at first."""
        if column not in self._integrals:
            compiled = self._compile(column)
            self._integrals[column] = compiled and Integral(compiled, self.entities)
        return self._integrals[column]

    def _compile(self, column: Field | None) -> CompiledForm | None:
        if column not in self._compiled:
            form = self.ufl_form
            if column:
                form = linearise(-form if self.supplies else form, self.state, column)
            self._compiled[column] = form and compile_form(form, self.field.space.mesh)
        return self._compiled[column]


def imbalance_of(field: Field | None, forms: Iterable[ResidualForm]) -> Any:
    """The terms of a field's equation less its supplies, at each entry."""
    return sum((-1 if x.supplies else 1) * x.assemble() for x in forms if x.field is field)
