"""The error of a time step, from how far it departs from the trend of the steps before it.

Only what is stored is integrated in time. Pressures and displacements can also jump, under a
sudden load or as collapsing soil snaps, and no step is short enough to follow that. So the stores
are always judged in full, and the others less as steps get very short.
"""

import math

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.loads import Solution
from unsat_fenicsx.solver.discrete.problem import PRESSURES
from unsat_fenicsx.solver.discrete.span import Span
from unsat_fenicsx.solver.nonlinear.damping import LARGE_WARMING
from unsat_fenicsx.solver.stages.prediction import Predictor, trend
from unsat_fenicsx.solver.stages.stepping import Stepper

_PRESSURES_COUNT_FROM = 0.03
"""In full, in steps longer than this share of the time since the conditions jumped or turned."""
_MOVEMENT_COUNTS_FROM = 0.01
"""In full, in steps longer than this share of the stage."""


class StepError:
    """Judges the trial state of a step. Collective."""

    def __init__(self, predictor: Predictor, stepper: Stepper, span: Span) -> None:
        self.predictor, self.problem = predictor, predictor.problem
        self.stepper, self.span = stepper, span
        self._pressures = [self.problem.fields[name] for name in PRESSURES]
        self.travel = self.problem.largest(*[x.values - x.past.value for x in self._pressures])
        """The greatest change of a pore pressure in the step."""

    def measure(self, solution: Solution) -> float:
        """The largest of the fields' relative errors, each a root mean square over free nodes."""
        sums, self._orders = [], self._estimates()
        for field in self.problem.unknowns:
            held = np.logical_or(solution.loads.idle[field.name], solution.reactions[field.name])
            errors = self._errors(field)[: field.owned][~held[: field.owned]]
            sums.append((errors.dot(errors), len(errors)))
        by_field = summed(self.problem.comm, np.array(sums)).tolist()
        return max(math.sqrt(squares / max(count, 1)) for squares, count in by_field)

    def _errors(self, field: Field) -> Floats:
        problem = self.problem
        # The laws take a plastic step to first order, whatever the scheme.
        is_plastic = field is problem.displacement and problem.yields()
        errors = self._departure(self.predictor.changes(field), 1 if is_plastic else 2)
        if field.name in problem.conserved:
            return self._conserved_errors(field, errors)
        if field is not problem.displacement:
            return errors / max(problem.largest(field.values), 1e-3)
        weight = min(self.span.size / (_MOVEMENT_COUNTS_FROM * self.stepper.stage.duration), 1.0)
        return weight * errors / (problem.largest(field.values) + 1e-5 * problem.active_mesh.size)

    def _conserved_errors(self, field: Field, errors: Floats) -> Floats:
        problem, predictor, span = self.problem, self.predictor, self.span
        volumes, is_pressure = np.maximum(problem.measures.volumes, 1e-300), field.name in PRESSURES
        contents = self._departure(predictor.gains[field.name]) / volumes
        if not (age := self.stepper.age):
            # Of a change just after a jump, only what flow has caused is an error of the step.
            moduli = 1e12 * volumes
            if problem.displacement and is_pressure:
                moduli = problem.share_out({problem.gauss.points: problem.gauss.stiffness()})
            errors = np.minimum(errors, contents * moduli / volumes)
            # Nothing has added to this error yet, and diffusion soon forgets it.
            contents, errors = contents / 3, errors / 3
        weight = min(span.size / (_PRESSURES_COUNT_FROM * (age + span.size)), 1.0)
        scale = self._pressure_scale() if is_pressure else self._temperature_scale(field)
        return np.maximum(contents / problem.conserved[field.name].content, weight * errors / scale)

    def _temperature_scale(self, field: Field) -> float:
        """The range of temperatures in the soil, since their zero lies far away."""
        present = field.values[self.problem.measures.volumes > 0]
        hottest = self.problem.largest(present)
        return min(max(self.problem.largest(present - hottest), 1.0), LARGE_WARMING)

    def _pressure_scale(self) -> float:
        """How far pressures have moved in the stage, so a high ambient one hides no small load."""
        problem = self.problem
        level = max(problem.largest(*[x.values for x in self._pressures]), 0.1)
        if problem.displacement:
            level = max(level, 0.1 * problem.largest(problem.gauss.arrays["stress"]))
        return min(max(self.stepper.clock.travel + self.travel, 0.03 * level), level)

    def _estimates(self) -> Floats:
        """A row for each order that there is: the factors of three steps' changes in its error."""
        clock, size = self.stepper.clock, self.span.size
        rows = [(0.5, 0.0, 0.0)]
        if clock.last_step:
            rows.append((0.5, -0.5 * trend([clock.last_step], size)[0], 0.0))
        if self.stepper.order(self.span) == 2:
            last, before = trend(clock.smooth_steps, size)
            share = size / (size + sum(clock.smooth_steps))
            rows.append((share, -share * last, -share * before))
        return np.array(rows)

    def _departure(self, changes: Floats, order: int = 2) -> Floats:
        """The least of the estimates of each order, since a jump behind spoils the higher ones."""
        return np.minimum.reduce(abs(self._orders[: order + 1].dot(changes)))
