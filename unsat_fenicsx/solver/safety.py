"""The factor of safety, by reducing strength at fixed pore pressures until equilibrium is lost."""

from dataclasses import dataclass

import numpy as np

from unsat_fenicsx.forms.fields import Floats
from unsat_fenicsx.solver.continuation import DRAINED_TIME, attempt
from unsat_fenicsx.solver.loading import Loading
from unsat_fenicsx.solver.newton import Newton
from unsat_fenicsx.solver.problem import Problem
from unsat_fenicsx.solver.residual import Residual

RESOLUTION = 0.004
"""The relative gap between the last factor that stands and the first that does not."""
HIGHEST = 20.0


@dataclass(frozen=True)
class Safety:
    """The greatest reduction that stands, and the nodal movement as failure nears, scaled to 1."""

    factor: float
    mechanism: Floats


class StrengthReduction:
    """Searches from the committed state, and leaves it as it was."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.field = problem, problem.fields["displacement"]
        self.newton = Newton(Residual(problem, [self.field], problem.parts))

    def search(self, loading: Loading) -> Safety:
        problem, reactions = self.problem, dict(loading.reactions)
        assembled = [(part, part.values) for part in (*problem.parts, *loading.parts)]
        stands, stride, mechanism = 1.0, 0.1, np.zeros_like(self.field.values)
        with problem.on_trial():
            problem.begin_step(DRAINED_TIME, 0.0, 0.0)
            failed = False
            while stride > RESOLUTION / 2 and stands < HIGHEST:
                problem.strength_factor = min(stands * (1 + stride), HIGHEST)
                if attempt(self.newton, loading):
                    stands, mechanism = problem.strength_factor, self.field.past.increment.copy()
                    stride *= 1.0 if failed else 1.3
                else:
                    stride, failed = stride / 2, True
        problem.strength_factor, loading.reactions = 1.0, reactions
        for part, values in assembled:
            part.values = values
        return Safety(stands, mechanism / (problem.largest(mechanism) or 1.0))
