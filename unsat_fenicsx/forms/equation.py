"""An equation is a field and a list of terms."""

from collections.abc import Callable
from typing import Any, Self

import pydantic
import ufl

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.elements import checked_element
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.spec import Spec, number, option

type Term = Callable[[Any, Expr], ufl.Form]
"""A function of the `State` and the field's test function that returns a UFL form."""


class Equation(Spec):
    """sum(terms) = sum(sources) + what the boundary conditions supply.

    An equation for `displacement`, `water_pressure` or `air_pressure` takes the place of the
    built-in one, as does that for `temperature` if `physics.heat` is on.
    Any other name adds a field. Laws read a scalar one from `Point.fields`.
    """

    field: str = option("The name of the unknown", pattern=r"^[a-z][a-z0-9_]*$")
    terms: tuple[Term, ...] = option("The left-hand side", min_length=1)
    sources: tuple[Term, ...] = option("Supplies within the soil; the balances count them", ())
    unit: str = option("The unit of the unknown, for outputs", "-")
    element: Any = option(
        'Of an added field, such as ("Lagrange", 2), ("DG", 0) or ("Lagrange", 1, (2,)); '
        "linear and scalar if omitted",
        None,
    )
    store: Term | None = option(
        "The amount that the terms conserve, as a form. It gives an added field a balance", None
    )
    store_unit: str = option("The unit of that amount", "-")
    carried: bool = option("Whether water that enters or leaves the soil takes it along", False)
    osmotic_suction: float = number("kPa", "That which one unit of the field causes", 0.0, ge=0)
    osmotic_efficiency: float = number(
        "-", "The share of that suction's gradient that drives water", 0.0, ge=0, le=1
    )

    @pydantic.field_validator("element")
    @classmethod
    def _check_element(cls, given: Any) -> Any:
        return None if given is None else checked_element(given)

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
