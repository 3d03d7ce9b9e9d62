"""When an iteration has solved the equations."""

import math
import sys

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.balance import least_store
from unsat_fenicsx.solver.discrete.residual import Residual

_NOISE = 1e-12


class Convergence:
    """Judges one solve. Each field must converge on its own, and each conserved total too."""

    def __init__(self, residual: Residual, tolerance: float) -> None:
        self.residual = residual
        self.tolerance = tolerance
        self._allowances = [self._allowance(field) for field in residual.unknowns]
        self.norms: list[float] = []
        """Of the scaled residual, at each iterate so far."""
        self.excess = math.inf
        """The worst of the last errors, over what is allowed."""
        self.is_noise = False
        """Whether the last residual was rounding, at which no iteration can improve the totals."""

    def measure(self) -> None:
        """Take note of the iterate that `Rows.scaled` saw last. Collective."""
        by_field = summed(self.residual.problem.comm, self.residual.rows.sums).tolist()
        error = excess = all_squares = 0.0
        for (squares, total, count), allowed in zip(by_field, self._allowances, strict=True):
            error = max(error, math.sqrt(squares / count))
            excess = max(excess, abs(total) / allowed)
            all_squares += squares
        self._last_excess, self.excess = self.excess, max(error / self.tolerance, excess)
        self.is_noise = error < _NOISE
        self.norms.append(math.sqrt(all_squares))
        if not math.isfinite(self.norms[-1]):
            self.excess = math.inf
            self.is_noise = False

    @property
    def is_acceptable(self) -> bool:
        return self.excess <= 1 or self.is_noise

    @property
    def is_done(self) -> bool:
        """Only after an iteration: a residual that starts small may be all that a step is about."""
        if len(self.norms) == 1:
            return self.excess <= 1e-4
        stalls = self.norms[-1] > 0.5 * self.norms[-2] and self.excess > 0.95 * self._last_excess
        return self.excess <= 1 or (self.is_noise and stalls)

    def _allowance(self, field: Field) -> float:
        """The sum of a field's residuals that may be left; never below rounding.

        A step may use a share of what is left of the run's budget, so no run exceeds it.
        """
        residual = self.residual
        problem = residual.problem
        rate_factor = problem.regime.rate_factor
        if not (rate_factor and (quantity := field.conserved)):
            return math.inf
        rows = residual.rows
        own = residual.unknowns.rows[field]
        is_free = rows.lower[own] != rows.upper[own]
        typical = summed(problem.comm, (1 / rows.weights[own]).dot(is_free))
        if quantity.name == "air":  # freely flowing air stays far below the stresses
            typical *= max(largest(problem.comm, field.values) / residual.stress, 0.01)
        budget = 0.8 * self.tolerance
        share = max(0.1 * (budget - problem.ledger.error(quantity)), 1e-5 * budget)
        least = least_store(field, quantity, problem.measures.volumes)
        stored = max(abs(problem.ledger.stored(field)), least)
        allowed = 1e-17 * typical + share * rate_factor * stored
        return max(float(allowed), sys.float_info.min)  # it is a divisor
