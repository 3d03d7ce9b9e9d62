"""The pieces of a boundary that follow its place through the stages, or its values in time."""

from collections.abc import Iterable

import dolfinx

from unsat_fenicsx.conditions.curves import Schedule
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Indices, Mask

type Coefficient = tuple[Floats, Floats | float]
"""An array that forms read, and the values that it is to have."""


class Part:
    """The solver calls these methods of every part. By default they do nothing."""

    def locate(self, extent: Extent) -> None:
        """Take up the place as it is in a stage, or refuse it. Collective."""

    def cells_within(self) -> Indices | None:
        """The cells on which the boundary's supplies within the soil act, if it decides that."""
        return None

    def require_free(self, held: Mask) -> None:
        """Refuse supports that hold these entries of the displacement. Collective."""

    def anchored(self, displacement: Floats) -> Iterable[Coefficient]:
        """Its coefficients that follow from the displacement as the stage began."""
        return ()

    def coefficients(self, start: float, end: float) -> Iterable[Coefficient]:
        """Those of a step, on the condition's own clock. It does not communicate."""
        return ()


class UniformValue(Part):
    """A value in time, as a UFL constant."""

    def __init__(self, schedule: Schedule, constant: dolfinx.fem.Constant) -> None:
        self.schedule = schedule
        self.symbol = constant
        self._value = constant.value

    def coefficients(self, start: float, end: float) -> Iterable[Coefficient]:
        return [(self._value, self.schedule.over(start, end))]


class NodalValue(Part):
    """A function of position and time, as a UFL function on the nodes of a field."""

    def __init__(self, schedule: Schedule, field: Field) -> None:
        self.schedule = schedule
        self.field = field
        self.symbol = dolfinx.fem.Function(field.space)

    def coefficients(self, start: float, end: float) -> Iterable[Coefficient]:
        return [(self.symbol.x.array, self.schedule.over(start, end, self.field.coordinates))]


class OpenWater(Part):
    """Water that presses on the soil, and so on any fill that is placed in it."""

    def __init__(self, level: Schedule, unit_weight: float) -> None:
        self.level = level
        self.unit_weight = unit_weight

    def pressure(self, time: float, positions: Floats) -> Floats:
        """It is negative above the water's surface."""
        return self.unit_weight * (self.level.over(time, time, positions) - positions[:, -1])
