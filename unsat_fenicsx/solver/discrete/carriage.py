"""What the water takes of a carried field with it, as it enters and leaves at each node.

Liquid that leaves has the node's concentration, and liquid that enters has its condition's. Vapour
and roots take none. A bound's supply is known only as the water's imbalance at its nodes, so all
this is done on the assembled rows, and not in a form.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.loads import Carried, Loads


@dataclass(frozen=True)
class Slopes:
    """The derivatives of all that is carried to each node."""

    by_itself: Floats
    """By the node's concentration."""
    by_imbalance: Floats
    """By the water's imbalance there."""
    by_supply: Mapping[ResidualForm, Floats]
    """By each of the water's supplies there."""


class Carriage:
    """At one state. Its arrays have this rank's own nodes.

    Args:
        imbalance: The water's: what its bounds must supply.
        supplies: What each form supplies, to any field.
    """

    def __init__(
        self, field: Field, loads: Loads, imbalance: Floats, supplies: Mapping[ResidualForm, Floats]
    ) -> None:
        self._field = field
        self._imbalance = imbalance
        own = slice(field.owned)
        self._resident = field.values[own].copy()
        boundaries = loads.stage.boundaries
        pure = {form for x in boundaries for form in x.pure_forms}
        water = {x: y[own] for x, y in supplies.items() if x.field.name == "water_pressure"}
        self._liquid = {form: x for form, x in water.items() if form not in pure}
        self._vapour = {form: x for form, x in water.items() if form in pure and not form.in_cells}

        bounds = loads.bounds["water_pressure"]
        self._entering = {form: np.zeros(field.owned) for form in self._liquid}
        """The concentration of what each form brings in."""
        at_bounds = np.zeros(field.owned)
        for index, boundary in enumerate(boundaries):
            if (given := boundary.brought.get(field.name)) is not None:
                brought = np.broadcast_to(given, field.values.shape)[own]
                self._entering |= {x: brought for x in boundary.forms.values() if x in self._liquid}
                at_bounds = np.where(bounds.owner[own] == index, brought, at_bounds)

        # A bound first cancels what the faces were to get or give: rain runs off, evaporation ends.
        nothing = np.zeros(field.owned)
        inflows = {x: np.maximum(y, 0) for x, y in self._liquid.items() if not x.in_cells}
        self._inflow = sum(inflows.values(), nothing)
        self._evaporation = sum((np.maximum(-x, 0) for x in self._vapour.values()), nothing)
        cancelled = np.clip(imbalance, -self._inflow, self._evaporation)
        self._rest = imbalance - cancelled
        self._refused = _ratio(np.maximum(-cancelled, 0), self._inflow)
        """The share of the faces' inflow that runs off."""
        brought = sum((x * self._entering[form] for form, x in inflows.items()), nothing)
        self._mean_entering = _ratio(brought, self._inflow)
        self._rest_enters = (self._rest > 0) & bounds.held[own]
        self._in_rest = np.where(self._rest_enters, at_bounds, self._resident)

    def amounts(self) -> Carried:
        """They are laid out as the field's values, with zero for ghosts."""
        by_form = {}
        for form, supply in self._liquid.items():
            entering = self._entering[form] * (1.0 if form.in_cells else 1 - self._refused)
            by_form[form] = self._padded(supply * np.where(supply > 0, entering, self._resident))
        return Carried(by_form, self._padded(self._rest * self._in_rest))

    def slopes(self) -> Slopes:
        """Only for the supplies that change in a solve."""
        imbalance = self._imbalance
        runs_off = (-self._inflow < imbalance) & (imbalance < 0)
        dries = (imbalance > 0) & (imbalance < self._evaporation)
        by_supply = {}
        for form, supply in self._liquid.items():
            entering = self._entering[form]
            if not form.in_cells:
                entering = entering + self._refused * (self._mean_entering - entering)
                entering = np.where(self._rest < 0, self._in_rest, entering)
            by_supply[form] = np.where(supply > 0, entering, self._resident)
        for form, supply in self._vapour.items():
            by_supply[form] = np.where((supply < 0) & (self._rest > 0), self._in_rest, 0.0)
        leaving = sum(np.minimum(x, 0) for x in self._liquid.values())
        return Slopes(
            leaving + np.where(self._rest_enters, 0.0, self._rest),
            np.select([runs_off, dries], [self._mean_entering, 0.0], self._in_rest),
            {form: x for form, x in by_supply.items() if not form.is_load},
        )

    def _padded(self, own: Floats) -> Floats:
        return np.concatenate([own, np.zeros(len(self._field.values) - len(own))])


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


def range_of(field: Field, loads: Loads) -> tuple[float, float]:
    """The least and the greatest of its committed values and its conditions'. Collective."""
    bounds = loads.bounds[field.name]
    known = [field.past.value[~field.idle], bounds.upper[bounds.held & ~field.idle]]
    known += [np.ravel(x.brought.get(field.name, ())) for x in loads.stage.boundaries]
    values = np.concatenate(known)
    ends = field.comm.allgather((values.min(initial=np.inf), values.max(initial=-np.inf)))
    return min(low for low, _ in ends), max(high for _, high in ends)
