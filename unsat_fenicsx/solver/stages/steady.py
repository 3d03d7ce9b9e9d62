"""Steady states, and the drained way to them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import imbalance_of
from unsat_fenicsx.kernels import depends_on
from unsat_fenicsx.solver.discrete.carriage import range_of
from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Outcome, Solution
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.regime import Span
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.stages.continuation import Solve, attempt

_PORTION = 20
"""In step tolerances: the most of a steady stage that yielding soil takes at once."""
_MOST_REPEATS = 5


def flow_solver(problem: Problem, fields: Sequence[Field], name: str) -> Newton:
    """It holds the skeleton, whose law may then fail: its caller keeps only the fields."""
    return Newton(Residual(problem, fields, evaluate=lambda: problem.evaluate() or True), name)


class SteadyStep:
    """Takes the soil to the next steady state, as if slowly enough to drain all the way."""

    def __init__(self, newton: Newton) -> None:
        self.newton = newton
        self.problem = newton.problem

    def solve(self, loads: Loads, share: float, solve: Solve) -> Outcome:
        """`share` is the step's share of the changes of its stage. Commits, if it succeeds."""
        problem = self.problem
        remembers = any(zone.material.variable_units for zone in problem.ground.gauss.zones)
        if problem.displacement and remembers and (failure := self._drain(loads, share, solve)):
            return failure
        outcome = find_steady_state(self.newton, loads, solve)
        for _ in range(_MOST_REPEATS):
            if isinstance(outcome, Failure) or not _has_left_its_range(problem, loads):
                break
            outcome = find_steady_state(self.newton, loads, solve)
        return outcome

    def _drain(self, loads: Loads, share: float, solve: Solve) -> Failure | None:
        """Plastic soil remembers its path, so loads and pressures change in proportion."""
        problem = self.problem
        failure = Failure()
        if (ends := self._steady_pressures(loads)) is None:
            return failure
        path = _Path(problem, loads, ends)
        drained = problem.regime.drained()
        problem.begin_step(drained)
        if isinstance(self.newton.solve(path.at(1.0)), Solution) and not problem.ground.yields():
            problem.commit()
            return None
        problem.withdraw()
        portion = longest = min(_PORTION * problem.model.solver.step_tolerance / share, 1.0)
        done = 0.0
        while done < 1 and portion > 1e-3 * longest:
            goal = 1.0 if done + portion > 1 - 1e-9 else done + portion
            problem.begin_step(drained)
            outcome = attempt(self.newton, path.at(goal), solve)
            if isinstance(outcome, Failure):
                failure = outcome.after(failure)
                portion /= 4
            else:
                done = goal
                portion = min(2 * portion, longest)
        return failure if done < 1 else None

    @functools.cached_property
    def _flow(self) -> Newton:
        return flow_solver(self.problem, self.problem.unknowns.others, "steady flow")

    def _steady_pressures(self, loads: Loads) -> dict[str, Floats] | None:
        """All fields but the movements, as they would end in soil that is held still."""
        problem = self.problem
        with problem.aside():
            loads.impose(problem)
            flows = bool(problem.unknowns.others)
            if flows and isinstance(find_steady_state(self._flow, loads), Failure):
                return None
            still = (x for x in problem.fields.values() if x.role is not Role.MOVEMENT)
            return {field.name: field.values.copy() for field in still}


class _Path:
    """The straight line from the committed state to a step's loads, and to given pressures."""

    def __init__(self, problem: Problem, loads: Loads, ends: Mapping[str, Floats]) -> None:
        self.loads = loads
        self.ends = ends
        self.starts = {name: field.past.value.copy() for name, field in problem.fields.items()}
        loads.set_coefficients()
        self.imbalance = imbalance_of(problem.displacement, (*problem.forms, *loads.stage.forms))

    def at(self, share: float) -> Loads:
        """The loads at a share of the way."""
        bounds = {}
        last_prop = 0.0 if self.loads.prop is None else self.loads.prop
        for name, given in self.loads.bounds.items():
            start = self.starts[name]
            lower, upper = self.ends.get(name, given.lower), self.ends.get(name, given.upper)
            lag = (1 - share) * (start - np.clip(start, lower, upper))
            bounds[name] = replace(given, lower=lower + lag, upper=upper + lag)
        prop = (1 - share) * self.imbalance + share * last_prop
        return replace(self.loads, bounds=bounds, prop=prop)


def _has_left_its_range(problem: Problem, loads: Loads) -> bool:
    """Beyond the range that a carried field had before, it was solved to first order only."""
    ranges = [(x.corners.range.value, range_of(x, loads)) for x in problem.unknowns if x.corners]
    return any(max(old[0] - new[0], new[1] - old[1]) > 0.01 * np.ptp(new) for old, new in ranges)


def _forgets_its_path(newton: Newton) -> bool:
    """Whether the soil is held still, and its retention has no hysteresis."""
    materials = [zone.material for zone in newton.problem.ground.gauss.zones]
    remembers = (depends_on(x.outputs["saturation"], x.old["old_saturation"][0]) for x in materials)
    unknowns = newton.residual.unknowns
    only_flows = not unknowns.moving and newton.problem.fields["water_pressure"] in unknowns
    return only_flows and not any(remembers)


def _saturate(newton: Newton) -> None:
    """Soil drains to a steady state in a few long steps, whereas a wetting front needs many."""
    water = newton.problem.fields["water_pressure"]
    water.values[~water.idle] = np.maximum(water.values[~water.idle], 0.0)
    newton.residual.evaluate()
    newton.problem.commit()


def find_steady_state(newton: Newton, loads: Loads, solve: Solve | None = None) -> Outcome:
    """Solve without storage. If that fails, approach the steady state by growing time steps."""
    problem = newton.problem
    conductances = (at.arrays["water_conductance"] for at in problem.ground.point_sets)
    conductance = max(largest(problem.comm, *conductances), 1e-15)
    step = first = 1e-3 * problem.active_mesh.size / conductance
    # Roots allow several steady states, and only time leads to the one that the soil would reach.
    leaps = not any(x.in_cells and not x.is_load for x in loads.stage.forms)
    failure = Failure()
    for trial in range(400):
        if (trial == 0 and leaps) or step > 1e6 * first:
            problem.begin_step(problem.regime.drained())
            if isinstance(outcome := attempt(newton, loads, solve), Solution):
                return outcome
            failure = outcome.after(failure)
        if trial == 0 and leaps and _forgets_its_path(newton):
            _saturate(newton)
        problem.begin_step(problem.regime.over(Span(0.0, step, weight=step, memory=0.0)))
        if isinstance(outcome := attempt(newton, loads, solve), Solution):
            step *= 3.0
        else:
            failure = outcome.after(failure)
            step *= 0.2
        if not 1e-12 * first < step < np.inf:
            break
    return failure
