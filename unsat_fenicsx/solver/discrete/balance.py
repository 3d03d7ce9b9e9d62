"""Totals over time, and the balances of what is conserved."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.roles import Conserved
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.ground import Ground
from unsat_fenicsx.solver.discrete.regime import Span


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


class Ledger:
    """The balance of each quantity that a solved field conserves. Its methods are collective."""

    def __init__(
        self,
        ground: Ground,
        unknowns: Iterable[Field],
        stores: Mapping[Field, Sequence[ResidualForm]],
    ) -> None:
        self._ground = ground
        self._stores = stores
        self._conserved = {field: field.conserved for field in unknowns if field.conserved}
        self.balances: dict[str, Balance] = {}
        """By the quantity's name, from time zero on."""

    def stored(self, field: Field) -> float:
        """The amount in the active soil now. The laws give it, or for an added field its forms."""
        assert field.conserved
        if field in self._stores:
            return sum(float(field.total(form.assemble())[0]) for form in self._stores[field])
        return self._ground.stored(field.conserved)

    def open(self, volumes: Floats) -> None:
        """Start from the present stores. `volumes` are those of the vertices."""
        for field, quantity in self._conserved.items():
            stored = self.stored(field)
            least = least_store(field, quantity, volumes)
            self.balances[quantity.name] = Balance(stored, stored, Total(), greatest=least)

    def book_step(self, supply: Callable[[Field], Floats], span: Span) -> None:
        """Set what a step has supplied to each field's entries against the stores."""
        for field, quantity in self._conserved.items():
            balance = self.balances[quantity.name]
            balance.supplied.add(field.total(supply(field))[0], span)
            balance.record(self.stored(field))

    def book_placed(self) -> None:
        """Put the change in the stores down to solids that came or went."""
        for field, quantity in self._conserved.items():
            self.balances[quantity.name].place(self.stored(field))

    def error(self, quantity: Conserved) -> float:
        """That of its balance so far."""
        balance = self.balances.get(quantity.name)
        return balance.error if balance else 0.0


def least_store(field: Field, quantity: Conserved, volumes: Floats) -> float:
    """What a balance is judged by, if the soil holds less. Collective."""
    return quantity.least * float(field.total(volumes)[0]) if quantity.least else 0.0
