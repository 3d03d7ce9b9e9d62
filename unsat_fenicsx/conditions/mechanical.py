"""Supports and loads."""

import ufl

from unsat_fenicsx.conditions.base import Condition, Prescribed
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.places import NO_Z
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import number


class Fixed(Prescribed):
    """No further movement."""

    tag = "fixed"

    def apply(self, s: State, boundary: Boundary) -> None:
        for axis in range(s.dimension):
            boundary.prescribe("displacement", 0.0, axis)


class Roller(Condition):
    """No further movement across faces that are square to the axes."""

    tag = "roller"

    def apply(self, s: State, boundary: Boundary) -> None:
        for axis in range(s.dimension):
            boundary.prescribe("displacement", 0.0, axis, normal_only=True)


class Displacement(Prescribed):
    """Movement since the condition began. A component that is omitted is free."""

    tag = "displacement"
    x: Value = number("m", "Movement along x", None)
    y: Value = number("m", "Movement along y", None)
    z: Value = number("m", "Movement along z", None)

    def _check(self) -> None:
        if self.x is self.y is self.z is None:
            raise InputError("give at least one of x, y and z")

    def apply(self, s: State, boundary: Boundary) -> None:
        for axis, value in enumerate((self.x, self.y, self.z)):
            if value is not None:
                boundary.prescribe("displacement", value, axis)


class Pressure(Condition):
    """Total normal stress, positive when it pushes on the soil."""

    tag = "pressure"
    value: Value = number("kPa", "The pressure")

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.supply("displacement", -boundary.coefficient(self.value) * boundary.normal)


class Traction(Condition):
    """Force per unit area, along the axes."""

    tag = "traction"
    x: Value = number("kPa", "Traction along x", 0.0)
    y: Value = number("kPa", "Traction along y", 0.0)
    z: Value = number("kPa", "Traction along z", 0.0)

    def apply(self, s: State, boundary: Boundary) -> None:
        if s.dimension == 2 and self.z != 0:
            raise InputError(NO_Z)
        components = (self.x, self.y, self.z)[: s.dimension]
        boundary.supply("displacement", ufl.as_vector([*map(boundary.coefficient, components)]))
