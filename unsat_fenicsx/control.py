"""A value that the user's script changes between steps."""

import math
import numbers
from dataclasses import dataclass

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.spec import in_units


class Control:
    """Stands wherever a condition takes a value, and in `s.constant`.

    Set `value` between two steps of a `Simulation`. The change acts at once, as a jump.

    Args:
        value: A number in the condition's unit, or a string with a unit, such as "10 mm/day".
    """

    def __init__(self, value: float | str) -> None:
        self.value = value

    @property
    def value(self) -> float | str:
        """As it was last given. It must be the same on every rank."""
        return self._value

    @value.setter
    def value(self, value: float | str) -> None:
        if isinstance(value, str):
            self._value: float | str = value
            return
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and math.isfinite(value)):
            raise InputError(
                f"a Control takes one finite number, or a string with a unit, not {value!r:.60}"
            )
        self._value = float(value)

    def __repr__(self) -> str:
        return f"Control({self.value!r})"


@dataclass(frozen=True)
class Controlled:
    """A control at one key of a condition, which knows the unit."""

    control: Control
    unit: str = "-"
    head: bool = False
    """Whether a length of water may stand for a pressure."""

    def number(self) -> float:
        """The control's present value, in that unit."""
        return in_units(self.control.value, self.unit, head=self.head)
