"""Reach a distant equilibrium or steady state through a chain of nearer ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from unsat_fenicsx.forms.types import Mask
from unsat_fenicsx.kernels import depends_on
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
    before = problem.state()
    problem.begin_step(DRAINED_TIME, 0.0, 0.0)
    if not (found := attempt(creep.newton, loads, creep.solve)):
        problem.restore(before)
    return bool(found)


def equilibrate(creep: Creep, loads: Loads) -> bool:
    """Remove the out-of-balance force at fixed pore pressures, in as few portions as will do."""
    problem, residual = creep.problem, creep.residual
    problem.begin_step(DRAINED_TIME, 0.0, 0.0)
    residual.begin(loads)
    if not problem.evaluate():
        return False
    residual.assemble()
    imbalance, left, portion, creep.mechanism = residual.imbalance, 1.0, 1.0, None
    while left > 0 and portion > 2e-3:
        propped = max(left - portion, 0.0)
        if relax(creep, replace(loads, prop=propped * imbalance)):
            left, portion = propped, 2 * portion
        else:
            portion = (left - propped) / 4
    return left == 0


def _forgets_its_path(newton: Newton) -> bool:
    """Whether the soil is held still, and its retention has no hysteresis."""
    materials = [zone.material for zone in newton.problem.gauss.zones]
    remembers = (depends_on(x.outputs["saturation"], x.old["old_saturation"][0]) for x in materials)
    return newton.residual.fields[0].name == "water_pressure" and not any(remembers)


def _saturate(newton: Newton, idle: Mask) -> None:
    """Soil drains to a steady state in a few long steps, whereas a wetting front needs many."""
    water = newton.residual.fields[0].values
    water[~idle] = np.maximum(water[~idle], 0.0)
    newton.evaluate()
    newton.problem.commit()


def find_steady_state(newton: Newton, loads: Loads, solve: Solve | None = None) -> Solution | None:
    """Solve without storage. If that fails, approach the steady state by growing time steps."""
    problem = newton.problem
    conductance = problem.largest(*(x.arrays["water_conductance"] for x in problem.point_sets))
    step = first = 1e-3 * problem.active_mesh.size / max(conductance, 1e-15)
    # Plastic soil remembers how it got there, so it must not be taken in one leap.
    deforms = "displacement" in newton.residual.blocks
    hardens = deforms and any(zone.material.variable_units for zone in problem.gauss.zones)
    for trial in range(400):
        if (trial == 0 and not hardens) or step > 1e6 * first:
            problem.begin_step(DRAINED_TIME, 0.0, 0.0)
            if solution := attempt(newton, loads, solve):
                return solution
        if trial == 0 and _forgets_its_path(newton):
            _saturate(newton, loads.idle["water_pressure"])
        problem.begin_step(step, 1 / step, 0.0)
        step *= 3.0 if attempt(newton, loads, solve) else 0.2
        if not 1e-12 * first < step < np.inf:
            break
    return None
