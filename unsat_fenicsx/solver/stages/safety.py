"""The factor of safety, by reducing strength at fixed pore pressures until the soil runs away."""

import math
from dataclasses import dataclass

import numpy as np

from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Solution
from unsat_fenicsx.solver.discrete.materials import trace_zones
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Creep
from unsat_fenicsx.solver.stages.continuation import relax

RESOLUTION = 0.005
"""The relative gap between the last factor that stands and the first that does not."""
LOWEST, HIGHEST = 0.05, 20.0
_STRIDE = 1.2
STRENGTHENING = 1.5
"""Ground that cannot stand gets so many times more strength, again and again, until it can."""
CANNOT_STAND = (
    "the ground cannot stand as the analysis begins. To find its factor of safety, the run went on "
    "with stronger soil: the factors hold for the true soil, but displacements and stresses do "
    "not. Soil that dilates little can fail at a factor just above 1"
)


@dataclass(frozen=True)
class Safety:
    """The greatest reduction that stands, and the nodal movement as failure nears, scaled to 1."""

    factor: float
    mechanism: Floats
    doubt: str | None = None
    """Why the factor is only a bound, if it is."""


class Bracket:
    """The trials so far. One that neither stands nor runs away proves nothing."""

    def __init__(self, first: float) -> None:
        self.first = first
        self.stands = 0.0
        self.falls = math.inf
        self._undecided: list[float] = []

    def record(self, factor: float, *, stands: bool, falls: bool) -> None:
        if stands:
            self.stands = factor
        elif falls:
            self.falls = factor
        else:
            self._undecided.append(factor)

    def next_trial(self) -> float | None:
        """Close in from below on the least factor that did not stand, and then from above."""
        unsure = [x for x in self._undecided if self.stands < x < self.falls]
        ceiling = min([self.falls, *unsure])
        if not self.stands:
            lower = self.first if ceiling == math.inf else ceiling / _STRIDE**2
            return lower if lower >= LOWEST else None
        if ceiling > self.stands * (1 + RESOLUTION):
            return _between(self.stands, ceiling) if self.stands < HIGHEST else None
        if unsure and len(unsure) < 6 and self.falls > max(unsure) * (1 + 2 * RESOLUTION):
            return min(
                max(unsure) * (1 + RESOLUTION * 2 ** len(unsure)), _between(max(unsure), self.falls)
            )
        return None

    @property
    def doubt(self) -> str | None:
        if not self.stands:
            return f"no equilibrium was found even with {1 / LOWEST:g} times the strength"
        if self.stands >= HIGHEST or self.falls <= self.stands * (1 + 4 * RESOLUTION):
            return None
        above = f", and a mechanism forms at {self.falls:.3f}" if self.falls < math.inf else ""
        return (
            f"{self.stands:.3f} is a lower bound: just above it the solver does not converge{above}"
        )


def _between(low: float, high: float) -> float:
    return min(_STRIDE * low, HIGHEST) if high == math.inf else (low + high) / 2


class StrengthReduction:
    """Searches from the committed state, and leaves it as it was."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._newton = Newton(Residual(problem, problem.unknowns.moving), "safety")
        model = problem.model
        self._zones, _ = trace_zones(
            model, problem.domain, problem.added_scalars, model.solver.safety
        )
        for zone in self._zones:
            problem.ground.gauss.equip(zone)

    def search(self, loads: Loads, first_factor: float) -> Safety:
        """`first_factor` is the one at which the ground stands in the analysis."""
        problem = self.problem
        creep = Creep(self._newton)
        bracket = Bracket(first_factor)
        mechanism = np.zeros_like(problem.fields["displacement"].values)
        self._newton.linear.discard()
        with problem.aside(), problem.ground.gauss.replaced_by(self._zones):
            problem.withdraw()  # a step that failed may have left other values
            while factor := bracket.next_trial():
                outcome = relax(creep, loads, factor)
                ran_away = outcome.mechanism if isinstance(outcome, Failure) else None
                bracket.record(
                    factor, stands=isinstance(outcome, Solution), falls=ran_away is not None
                )
                if ran_away is not None:
                    mechanism = ran_away
        scaled = mechanism / (largest(problem.comm, mechanism) or 1.0)
        return Safety(bracket.stands or math.nan, scaled, bracket.doubt)
