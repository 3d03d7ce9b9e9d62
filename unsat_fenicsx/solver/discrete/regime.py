"""How a solve treats time and strength."""

from dataclasses import dataclass

DRAINED_TIME = 1e30
"""A time step in which any viscous overstress is gone."""


@dataclass(frozen=True)
class Span:
    """One step of a stage. Rates are (change − memory × last change) / weight."""

    start: float
    end: float
    weight: float
    memory: float

    @property
    def size(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Regime:
    """All that the equations of a solve depend on, beside their loads and the committed state."""

    strength_factor: float = 1.0
    """The laws divide their strengths by it."""
    time_step: float = 0.0
    """As the laws see it."""
    rate_factor: float = 0.0
    """Rates are this × (change − `memory` × last change). At zero, nothing is stored."""
    memory: float = 0.0

    def over(self, span: Span) -> "Regime":
        """The same strength, in a step of time."""
        return Regime(self.strength_factor, span.size, 1 / span.weight, span.memory)

    def drained(self) -> "Regime":
        """The same strength, after all the time that it takes."""
        return Regime(self.strength_factor, DRAINED_TIME)
