"""Reach a distant equilibrium through a chain of nearer ones."""

from collections.abc import Callable
from dataclasses import replace

from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Outcome
from unsat_fenicsx.solver.discrete.regime import Regime
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Creep

type Solve = Callable[[Loads], Outcome]

_SMALLEST_PORTION = 2e-3


def attempt(newton: Newton, loads: Loads, solve: Solve | None = None) -> Outcome:
    """Solve and commit, or else return the fields to their committed values."""
    outcome = (solve or newton.solve)(loads)
    if isinstance(outcome, Failure):
        for field in newton.residual.unknowns:
            field.values[:] = field.past.value
    else:
        newton.problem.commit()
    return outcome


def relax(creep: Creep, loads: Loads, strength_factor: float) -> Outcome:
    """Find a drained equilibrium and commit it, or else leave the state as it was."""
    problem = creep.problem
    before = problem.memory.copy()
    problem.begin_step(Regime(strength_factor).drained())
    outcome = attempt(creep.newton, loads, creep.solve)
    if isinstance(outcome, Failure):
        problem.memory.put_back(before)
    return outcome


def equilibrate(creep: Creep, loads: Loads, strength_factor: float) -> Failure | None:
    """Remove the out-of-balance force at fixed pore pressures, in as few portions as will do."""
    residual = creep.residual
    failure = Failure()
    creep.problem.begin_step(Regime(strength_factor).drained())
    residual.begin(loads)
    if not residual.visit(residual.unknowns.values()):
        return failure
    imbalance = residual.rows.imbalance.copy()
    left = portion = 1.0
    while left > 0 and portion > _SMALLEST_PORTION:
        propped = max(left - portion, 0.0)
        outcome = relax(creep, replace(loads, prop=propped * imbalance), strength_factor)
        if isinstance(outcome, Failure):
            failure = outcome.after(failure)
            portion = (left - propped) / 4
        else:
            left = propped
            portion *= 2
    return failure if left else None
