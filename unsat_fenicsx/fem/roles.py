"""What the solver needs to know of a field, so that it never goes by its name or its shape."""

import enum
from dataclasses import dataclass


class Role(enum.Enum):
    """The kind of an unknown. It decides scaling, step error, damping and preconditioning."""

    MOVEMENT = enum.auto()
    """In m. Its equation balances forces."""
    PRESSURE = enum.auto()
    """Of a pore fluid, in kPa. It is measured against the stresses."""
    TEMPERATURE = enum.auto()
    """In K. Its zero lies far away, so it is measured against its range."""
    OTHER = enum.auto()
    """In any unit. It is measured against its own greatest value."""


@dataclass(frozen=True)
class Conserved:
    """A quantity that a field's equation conserves. The laws give the built-in ones."""

    name: str
    unit: str
    flow_unit: str
    content: float
    """An amount per volume of soil against which changes count as large or small, or zero."""
    least: float = 0.0
    """Per volume of soil: the least store that its balance is judged by, if its zero is a datum."""
    work: float = 1.0
    """The work, in kJ, of moving a unit of it across a unit of its field."""

    @property
    def stored(self) -> str:
        """The name of the laws' output."""
        return f"stored_{self.name}"
