"""The conditions of a stage, which give the loads of each of its steps."""

from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.errors import in_context
from unsat_fenicsx.forms.boundary import Boundary, Limit
from unsat_fenicsx.forms.types import Floats, Indices
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.loads import Bounds, Loads
from unsat_fenicsx.solver.discrete.problem import Problem

type Timed = Sequence[tuple[Boundary, float]]
"""Boundaries, each with the time at which its clock started."""


class Loading:
    """Boundaries on the active ground.

    Of two prescribed values the later wins. Either overrides a range, and two ranges both apply.
    """

    def __init__(
        self,
        problem: Problem,
        timed: Timed,
        start: float = 0.0,
        imbalance: Floats | float = 0.0,
    ) -> None:
        self.problem, self.timed, self.start = problem, timed, start
        self.boundaries = [boundary for boundary, _ in timed]
        for boundary in self.boundaries:
            with in_context(boundary.key):
                boundary.locate(problem.active_mesh)
        self.forms = tuple(
            form
            for x in self.boundaries
            for form in x.forms.values()
            if form.field in problem.unknowns
        )
        self.idle = problem.idle()
        moved = problem.displacement.values if problem.displacement else np.zeros(0)
        self.anchor = moved.copy()
        """The displacement from which prescribed movements count."""
        self.imbalance = np.zeros_like(moved) + imbalance
        """The out-of-balance force that placing or digging soil caused as the stage began."""

    def breaks(self, *, jumps_only: bool = False) -> list[float]:
        """The times, since the stage began, at which some value jumps or turns."""
        return [
            time + origin - self.start
            for boundary, origin in self.timed
            for schedule in boundary.schedules
            if schedule.stepwise or not jumps_only
            for time in schedule.breaks()
        ]

    def over(self, start: float, end: float, propped: float = 0.0) -> Loads:
        """The loads of a step, in which a share of `imbalance` may not act yet. Collective."""
        problem, bounds = self.problem, {}
        coefficients: list[tuple[Floats, Floats | float]] = [(problem.symbols.time.value, end)]
        for name, field in problem.fields.items():
            idle, held = self.idle[name], field.past.value
            lower, upper = np.where(idle, held, -np.inf), np.where(idle, held, np.inf)
            bounds[name] = Bounds(lower, upper, np.full(len(held), -1, dtype=np.int32))
        with together(problem.comm):
            for index, (boundary, origin) in enumerate(self.timed):
                with in_context(boundary.key):
                    coefficients += boundary.coefficients(start - origin, end - origin)
                    for limit in boundary.limits:
                        if limit.field in problem.unknowns or boundary.volume is not None:
                            allowed = self.range_of(limit, start, end, origin)
                            _narrow(bounds[limit.field.name], limit.entries, index, *allowed)
        prop = propped * self.imbalance if propped else None
        return Loads(self.forms, tuple(coefficients), bounds, self.idle, prop)

    def range_of(self, limit: Limit, start: float, end: float, origin: float) -> list[Floats]:
        """The lower and upper bounds that one limit asks for, on a clock that began at `origin`."""
        at = limit.field.coordinates[limit.nodes]
        shift: Floats | float = 0.0
        if limit.field is self.problem.displacement:
            shift = self.anchor[limit.entries]
            if earlier := self.start - origin:
                shift = shift - limit.bounds(at, earlier * (1 - 1e-12), earlier)[0]
        return [
            np.broadcast_to(x + shift, len(at))
            for x in limit.bounds(at, start - origin, end - origin)
        ]


def _narrow(bounds: Bounds, entries: Indices, owner: int, lower: Floats, upper: Floats) -> None:
    low, high = bounds.lower[entries], bounds.upper[entries]
    holds, narrows = lower == upper, low != high
    tighter = (upper < high) | ((upper == high) & (lower > low))
    bounds.owner[entries[holds | (narrows & tighter)]] = owner
    bounds.lower[entries] = np.select([holds, narrows], [lower, np.maximum(low, lower)], low)
    bounds.upper[entries] = np.select([holds, narrows], [upper, np.minimum(high, upper)], high)
