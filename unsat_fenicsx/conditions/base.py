"""The family of boundary conditions."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar

import ufl

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value, checked_value
from unsat_fenicsx.errors import InputError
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


class _OnAddedField(Condition):
    field: str = option("The field's name")
    component: int | None = option("Of a vector, from 0; every one if omitted", None, ge=0)

    def _axes(self, s: State) -> Sequence[int]:
        width = s.fields[self.field].width if self.field in s.fields else 1
        if self.component is not None and self.component >= width:
            raise InputError(f"component counts from 0, and '{self.field}' has {width}")
        return range(width) if self.component is None else [self.component]


class FieldValue(_OnAddedField, Prescribed):
    """A prescribed value of a solute, or of a field that an `Equation` added."""

    tag = "field-value"
    value: Value = number("-", "The value, in the field's unit")

    def apply(self, s: State, boundary: Boundary) -> None:
        for axis in self._axes(s):
            boundary.prescribe(self.field, self.value, axis)


class FieldFlux(_OnAddedField):
    """A supply per unit area of a solute, or to a field that an `Equation` added."""

    tag = "field-flux"
    value: Value = number("-", "The inward flux, in the equation's unit")

    def apply(self, s: State, boundary: Boundary) -> None:
        intensity = boundary.coefficient(self.value)
        axes = self._axes(s)
        if self.field in s.fields and (width := s.fields[self.field].width) > 1:
            intensity = ufl.as_vector([intensity if i in axes else 0 for i in range(width)])
        boundary.supply(self.field, intensity)
