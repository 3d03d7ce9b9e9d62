"""The family of boundary conditions."""

import abc
from typing import Any, ClassVar

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value, checked_value
from unsat_fenicsx.fem.places import Place
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import Choice, number, option


class Condition(Choice):
    """Something done to the soil at a place. It acts on the part of it that is exposed."""

    tag_key: ClassVar[str] = "type"
    members: ClassVar[dict[str, Any]] = {}
    fills_regions: ClassVar[bool] = False
    """Whether a region's name means all its nodes, rather than its exposed surface."""
    needs_gravity: ClassVar[bool] = False
    standing: ClassVar[bool] = False
    """Whether, in the first stage, its load is already part of the initial state."""

    on: Place = option("A boundary, a region, `all`, limits such as {y = 0}, or a list of these")

    @abc.abstractmethod
    def apply(self, s: State, boundary: Boundary) -> None:
        """Declare supplies and limits on the boundary."""

    @classmethod
    def _quantity(cls, value: Any, unit: str, head: bool) -> Any:
        return checked_value(value, unit, head)


class Prescribed(Condition):
    """A condition that holds a field at a value. On a region, it holds it throughout."""

    fills_regions: ClassVar[bool] = True
    buried: bool = option("Act on faces inside the soil too, as a drain or a wall does", False)


class FieldValue(Prescribed):
    """A prescribed value of a field that an `Equation` added."""

    tag = "field-value"
    field: str = option("The field's name")
    value: Value = number("-", "The value, in the field's unit")

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.prescribe(self.field, self.value)


class FieldFlux(Condition):
    """A supply per unit area to the equation of a field that an `Equation` added."""

    tag = "field-flux"
    field: str = option("The field's name")
    value: Value = number("-", "The inward flux, in the equation's unit")

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.supply(self.field, boundary.coefficient(self.value))
