"""Reach a distant equilibrium through a chain of nearer ones."""

from collections.abc import Callable
from dataclasses import replace

from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.problem import DRAINED_TIME
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Creep

type Solve = Callable[[Loads], Solution | None]


def attempt(newton: Newton, loads: Loads, solve: Solve | None = None) -> Solution | None:
    """Solve and commit, or else return the fields to their committed values."""
    if solution := (solve or newton.solve)(loads):
        newton.problem.commit()
        return solution
    for field in newton.residual.fields:
        field.values[:] = field.past.value
    return None


def relax(creep: Creep, loads: Loads) -> bool:
    """Find a drained equilibrium and commit it, or else leave the state as it was."""
    problem = creep.problem
    before = problem.memory.copy()
    problem.begin_step(DRAINED_TIME, 0.0, 0.0)
    if not (found := attempt(creep.newton, loads, creep.solve)):
        problem.memory.put_back(before)
    return bool(found)


def equilibrate(creep: Creep, loads: Loads) -> bool:
    """Remove the out-of-balance force at fixed pore pressures, in as few portions as will do."""
    problem, residual = creep.problem, creep.residual
    problem.begin_step(DRAINED_TIME, 0.0, 0.0)
    residual.begin(loads)
    if not problem.evaluate():
        return False
    residual.assemble()
    imbalance, left, portion, creep.mechanism = residual.imbalance.copy(), 1.0, 1.0, None
    while left > 0 and portion > 2e-3:
        propped = max(left - portion, 0.0)
        if relax(creep, replace(loads, prop=propped * imbalance)):
            left, portion = propped, 2 * portion
        else:
            portion = (left - propped) / 4
    return left == 0
