"""The error of a time step, from how far it departs from the trend of the steps before it.

Only what is stored is integrated in time. Pressures and displacements can also jump, under a
sudden load or as collapsing soil snaps, and no step is short enough to follow that. So the stores
are always judged in full, and the others less as steps get very short.
"""

import math

import numpy as np

from unsat_fenicsx.fem.corners import Corners
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest, magnitude
from unsat_fenicsx.fem.roles import Conserved, Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.fields import PRESSURES
from unsat_fenicsx.solver.discrete.loads import Solution
from unsat_fenicsx.solver.discrete.regime import Span
from unsat_fenicsx.solver.nonlinear.damping import LARGE_WARMING
from unsat_fenicsx.solver.stages.prediction import Predictor, trend
from unsat_fenicsx.solver.stages.stepping import Stepper

_PRESSURES_COUNT_FROM = 0.03
"""In full, in steps longer than this share of the time since the conditions jumped or turned."""
_MOVEMENT_COUNTS_FROM = 0.01
"""In full, in steps longer than this share of the stage."""
_FRONT = 0.1
"""The share of the tolerance for a carried field, at its worst node: a front keeps its errors."""
_OVERSHOOT = 0.005
"""The share of the tolerance by which a step may carry any one node out of a field's range."""


class StepError:
    """Judges the trial state of a step. Collective."""

    def __init__(self, predictor: Predictor, stepper: Stepper, span: Span) -> None:
        self.predictor = predictor
        self.problem = predictor.problem
        self.stepper = stepper
        self.span = span
        self._pressures = [self.problem.fields[name] for name in PRESSURES]
        self.travel = largest(
            self.problem.comm, *[x.values - x.past.value for x in self._pressures]
        )
        """The greatest change of a pore pressure in the step."""

    def measure(self, solution: Solution) -> float:
        """The largest of the fields' relative errors. Most are root mean squares over free nodes."""
        sums = []
        worst = 0.0
        self._orders = self._estimates()
        for field in self.problem.unknowns:
            held = np.logical_or(field.idle, solution.reactions[field.name])
            errors = self._errors(field)[: field.owned][~held[: field.owned]]
            sums.append((errors.dot(errors), len(errors)))
            if field.corners:
                at_front = largest(field.comm, errors) / _FRONT
                worst = max(worst, at_front, _overshoot(field, field.corners))
        by_field = summed(self.problem.comm, np.array(sums)).tolist()
        return max(worst, *(math.sqrt(squares / max(count, 1)) for squares, count in by_field))

    def _errors(self, field: Field) -> Floats:
        changes = self.predictor.changes(field)
        if field.role is Role.MOVEMENT:
            return self._movement_errors(field, changes)
        if field.conserved and field.conserved.content:
            return self._conserved_errors(field, field.conserved, self._departure(changes))
        least = magnitude(field.corners.range.value) if field.corners else 1e-3
        return self._departure(changes) / (max(largest(field.comm, field.values), least) or 1.0)

    def _movement_errors(self, field: Field, changes: Floats) -> Floats:
        # The laws take a plastic step to first order, whatever the scheme.
        errors = self._departure(changes, 1 if self.problem.ground.yields() else 2)
        weight = min(self.span.size / (_MOVEMENT_COUNTS_FROM * self.stepper.stage.duration), 1.0)
        scale = largest(field.comm, field.values) + 1e-5 * self.problem.active_mesh.size
        return weight * errors / scale

    def _conserved_errors(self, field: Field, quantity: Conserved, errors: Floats) -> Floats:
        problem = self.problem
        predictor = self.predictor
        span = self.span
        volumes = np.maximum(problem.measures.volumes, 1e-300)
        is_pressure = field.role is Role.PRESSURE
        contents = self._departure(predictor.gains[field.name]) / volumes
        if not (age := self.stepper.age):
            # Of a change just after a jump, only what flow has caused is an error of the step.
            moduli = 1e12 * volumes
            if problem.displacement and is_pressure:
                moduli = problem.ground.share_out(
                    {problem.ground.gauss.points: problem.ground.gauss.stiffness()}
                )
            errors = np.minimum(errors, contents * moduli / volumes)
            # Nothing has added to this error yet, and diffusion soon forgets it.
            contents = contents / 3
            errors = errors / 3
        weight = min(span.size / (_PRESSURES_COUNT_FROM * (age + span.size)), 1.0)
        scale = self._pressure_scale() if is_pressure else self._temperature_scale(field)
        return np.maximum(contents / quantity.content, weight * errors / scale)

    def _temperature_scale(self, field: Field) -> float:
        """The range of temperatures in the soil, since their zero lies far away."""
        present = field.values[self.problem.measures.volumes > 0]
        hottest = largest(self.problem.comm, present)
        return min(max(largest(self.problem.comm, present - hottest), 1.0), LARGE_WARMING)

    def _pressure_scale(self) -> float:
        """How far pressures have moved in the stage, so a high ambient one hides no small load."""
        problem = self.problem
        level = max(largest(problem.comm, *[x.values for x in self._pressures]), 0.1)
        if problem.displacement:
            level = max(level, 0.1 * largest(problem.comm, problem.ground.gauss.arrays["stress"]))
        return min(max(self.stepper.clock.travel + self.travel, 0.03 * level), level)

    def _estimates(self) -> Floats:
        """A row for each order that there is: the factors of three steps' changes in its error."""
        clock = self.stepper.clock
        size = self.span.size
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


def _overshoot(field: Field, corners: Corners) -> float:
    """How far BDF2's memory has carried a node out of the range, though its rate points back."""
    low, high = corners.range.value
    values = field.values[~field.idle]
    behind = field.past.base_values[~field.idle] - values
    beyond = np.maximum(np.minimum(values - high, behind), np.minimum(low - values, -behind))
    size = max(high - low, 1e-3 * magnitude(corners.range.value)) or 1.0
    return largest(field.comm, np.maximum(beyond, 0.0)) / (_OVERSHOOT * size)
