"""When a kept preconditioner is to be made anew."""

import math

_LONGEST_DISTRUST = 15


class Renewal:
    """It is kept until its extra iterations have cost as much as a new one.

    This counts iterations and never seconds, so that all ranks agree and a run can be repeated.
    """

    def __init__(self, cost: float) -> None:
        self._cost = cost
        self._fresh_iterations = 1
        """Those that it needed when it was new."""
        self._wasted = math.inf
        """The iterations since then that a new one would have spared."""
        self._is_current = False
        """Whether the matrix is still the one that it was made for."""
        self._spell = 0
        """For how many solves it was not tried, after it last failed."""
        self._distrust = 0
        """How many of those are left."""

    def demand(self) -> None:
        """Renew it at the next solve."""
        self._wasted = math.inf
        self._is_current = False

    def allowance(self, *, matrix_is_new: bool, may_age: bool) -> int:
        """The iterations that the kept one gets in the solve that begins; zero to renew it now."""
        self._distrust = max(self._distrust - 1, 0)
        self._is_current = self._is_current and not matrix_is_new
        usual = int(self._fresh_iterations + self._cost)
        if self._is_current:
            return usual + self._fresh_iterations + 2
        return usual if may_age and self._wasted < self._cost and not self._distrust else 0

    def record_kept(self, iterations: int, *, converged: bool) -> None:
        """While the matrix changes fast, stop trying for ever longer spells."""
        self._wasted += max(iterations - self._fresh_iterations - 1, 0)
        self._spell = 0 if converged else min(2 * self._spell + 1, _LONGEST_DISTRUST)
        self._distrust = self._spell

    def record_fresh(self, iterations: int) -> None:
        self._fresh_iterations = iterations
        self._wasted = 0.0
        self._is_current = True
