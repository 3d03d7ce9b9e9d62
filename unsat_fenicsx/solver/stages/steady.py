"""Steady states, and the drained way to them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Mask
from unsat_fenicsx.forms.residual_form import imbalance_of
from unsat_fenicsx.kernels import depends_on
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.problem import DRAINED_TIME, Problem
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.stages.continuation import Solve, attempt

_PORTION = 20
"""In step tolerances: the most of a steady stage that yielding soil takes at once."""


def flow_solver(problem: Problem, fields: Sequence[Field]) -> Newton:
    """It holds the skeleton, whose law may then fail: its caller keeps only the fields."""
    return Newton(Residual(problem, fields, problem.forms), lambda: problem.evaluate() or True)


class SteadyStep:
    """Takes the soil to the next steady state, as if slowly enough to drain all the way."""

    def __init__(self, newton: Newton, solve: Solve) -> None:
        self.newton, self.problem, self._solve = newton, newton.problem, solve

    def solve(self, loads: Loads, share: float) -> Solution | None:
        """`share` is the step's share of the changes of its stage. Commits, if it succeeds."""
        problem = self.problem
        remembers = any(zone.material.variable_units for zone in problem.gauss.zones)
        if problem.displacement and remembers and not self._drain(loads, share):
            return None
        return find_steady_state(self.newton, loads, self._solve)

    def _drain(self, loads: Loads, share: float) -> bool:
        """Plastic soil remembers its path, so loads and pressures change in proportion."""
        problem = self.problem
        if (ends := self._steady_pressures(loads)) is None:
            return False
        path = _Path(problem, loads, ends)
        problem.begin_step(DRAINED_TIME, 0.0, 0.0)
        if self.newton.solve(path.at(1.0)) and not problem.yields():
            problem.commit()
            return True
        problem.withdraw()
        portion = longest = min(_PORTION * problem.model.solver.step_tolerance / share, 1.0)
        done = 0.0
        while done < 1 and portion > 1e-3 * longest:
            goal = 1.0 if done + portion > 1 - 1e-9 else done + portion
            problem.begin_step(DRAINED_TIME, 0.0, 0.0)
            if attempt(self.newton, path.at(goal), self._solve):
                done, portion = goal, min(2 * portion, longest)
            else:
                portion /= 4
        return done == 1

    @functools.cached_property
    def _flow(self) -> Newton:
        return flow_solver(self.problem, self.problem.unknowns[1:])

    def _steady_pressures(self, loads: Loads) -> dict[str, Floats] | None:
        """All fields but displacement, as they would end in soil that is held still."""
        problem = self.problem
        with problem.aside():
            loads.impose(problem)
            if len(problem.unknowns) > 1 and not find_steady_state(self._flow, loads):
                return None
            return {name: x.values.copy() for name, x in problem.fields.items() if x.width == 1}


class _Path:
    """The straight line from the committed state to a step's loads, and to given scalar fields."""

    def __init__(self, problem: Problem, loads: Loads, ends: Mapping[str, Floats]) -> None:
        self.loads, self.ends = loads, ends
        self.starts = {name: field.past.value.copy() for name, field in problem.fields.items()}
        loads.set_coefficients()
        self.imbalance = imbalance_of(problem.displacement, (*problem.forms, *loads.forms))

    def at(self, share: float) -> Loads:
        """The loads at a share of the way."""
        bounds, last_prop = {}, 0.0 if self.loads.prop is None else self.loads.prop
        for name, given in self.loads.bounds.items():
            start = self.starts[name]
            lower, upper = self.ends.get(name, given.lower), self.ends.get(name, given.upper)
            lag = (1 - share) * (start - np.clip(start, lower, upper))
            bounds[name] = replace(given, lower=lower + lag, upper=upper + lag)
        prop = (1 - share) * self.imbalance + share * last_prop
        return replace(self.loads, bounds=bounds, prop=prop)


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
    # Roots allow several steady states, and only time leads to the one that the soil would reach.
    leaps = not any(x.in_cells and not x.is_load for x in loads.forms)
    for trial in range(400):
        if (trial == 0 and leaps) or step > 1e6 * first:
            problem.begin_step(DRAINED_TIME, 0.0, 0.0)
            if solution := attempt(newton, loads, solve):
                return solution
        if trial == 0 and leaps and _forgets_its_path(newton):
            _saturate(newton, loads.idle["water_pressure"])
        problem.begin_step(step, 1 / step, 0.0)
        step *= 3.0 if attempt(newton, loads, solve) else 0.2
        if not 1e-12 * first < step < np.inf:
            break
    return None
