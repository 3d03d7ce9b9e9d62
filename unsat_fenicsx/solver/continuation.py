"""Reach a distant equilibrium or steady state through a chain of nearer ones."""

import numpy as np

from unsat_fenicsx.solver.damping import Relaxation
from unsat_fenicsx.solver.loading import Loading
from unsat_fenicsx.solver.newton import Newton

DRAINED_TIME = 1e30
"""A time step in which any viscous overstress is gone."""


def attempt(newton: Newton, loading: Loading) -> bool:
    """Solve and commit, or else return the fields to their committed values."""
    if newton.solve(loading):
        newton.problem.commit()
        return True
    for field in newton.residual.fields:
        field.values[:] = field.past.value
    return False


def relax(relaxation: Relaxation, loading: Loading) -> bool:
    """Find a drained equilibrium and commit it, or else leave the state as it was."""
    problem = relaxation.problem
    restore = problem.snapshot()
    problem.begin_step(DRAINED_TIME, 0.0, 0.0)
    if not (found := attempt(relaxation, loading)):
        restore()
    return found


def find_steady_state(newton: Newton, loading: Loading) -> bool:
    """Solve without storage. If that fails, approach the steady state by growing time steps."""
    problem = newton.problem
    conductance = problem.largest(*(x.arrays["water_conductance"] for x in problem.responses))
    step = first = 1e-3 * problem.ground.size / max(conductance, 1e-15)
    for trial in range(400):
        if trial == 0 or step > 1e6 * first:
            problem.begin_step(DRAINED_TIME, 0.0, 0.0)
            if attempt(newton, loading):
                return True
        problem.begin_step(step, 1 / step, 0.0)
        step *= 3.0 if attempt(newton, loading) else 0.2
        if not 1e-12 * first < step < np.inf:
            break
    return False
