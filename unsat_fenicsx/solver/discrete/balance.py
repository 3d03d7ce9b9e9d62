"""Totals over time, and the balances of what is conserved."""

from dataclasses import dataclass

from unsat_fenicsx.solver.discrete.span import Span


@dataclass
class Total:
    """A rate summed by the same difference formula that the stores obey."""

    value: float = 0.0
    increment: float = 0.0

    def copy(self) -> "Total":
        return Total(self.value, self.increment)

    def add(self, rate: float, span: Span) -> None:
        self.increment = float(rate) * span.weight + span.memory * self.increment
        self.value += self.increment


@dataclass
class Balance:
    """The account of a `Conserved` quantity, in its unit (per metre in plane sections)."""

    initial: float
    stored: float
    supplied: Total
    """Through boundaries and by sources."""
    placed: float = 0.0
    """What came and went with solids; and the change over steady steps, which take no time."""
    greatest: float = 0.0
    """The most that was ever stored."""
    error: float = 0.0
    """The largest mismatch so far, over the most stored until then."""

    def copy(self) -> "Balance":
        copy = Balance(**vars(self))
        copy.supplied = self.supplied.copy()
        return copy

    def record(self, stored: float) -> None:
        self.stored, self.greatest = stored, max(self.greatest, abs(self.stored), abs(stored))
        mismatch = stored - self.initial - self.placed - self.supplied.value
        self.error = max(self.error, abs(mismatch) / self.greatest if self.greatest else 0.0)

    def place(self, stored: float) -> None:
        self.placed += stored - self.stored
        self.record(stored)
