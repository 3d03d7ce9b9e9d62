"""An equation is a field and a list of terms."""

from collections.abc import Callable
from typing import Any, Self

import ufl

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.spec import Spec, option

type Term = Callable[[Any, Expr], ufl.Form]
"""A function of the `State` and the field's test function that returns a UFL form."""


class Equation(Spec):
    """sum(terms) = sum(sources) + what the boundary conditions supply.

    An equation for `displacement`, `water_pressure` or `air_pressure` takes the place of the
    built-in one, as does that for `temperature` if `physics.heat` is on.
    Any other name adds a scalar field, which laws read from `Point.fields`.
    """

    field: str = option("The name of the unknown", pattern=r"^[a-z][a-z0-9_]*$")
    terms: tuple[Term, ...] = option("The left-hand side", min_length=1)
    sources: tuple[Term, ...] = option("Supplies within the soil; the balances count them", ())
    unit: str = option("The unit of the unknown, for outputs", "-")

    def with_term(self, term: Term) -> Self:
        """A copy with one more term on the left-hand side."""
        return self.replace(terms=(*self.terms, term))

    def with_source(self, source: Term) -> Self:
        """A copy with one more supply, negative for a sink."""
        return self.replace(sources=(*self.sources, source))

    def without(self, name: str) -> Self:
        """A copy that lacks the term with this name."""
        names = [getattr(term, "__name__", "") for term in self.terms]
        if name not in names:
            raise InputError(unknown("term", name, names))
        index = names.index(name)
        return self.replace(terms=self.terms[:index] + self.terms[index + 1 :])

    def replacing(self, name: str, term: Term) -> Self:
        """A copy with `term` in place of the term with this name."""
        return self.with_term(term).without(name)
