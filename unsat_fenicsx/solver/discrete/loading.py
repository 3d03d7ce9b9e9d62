"""The conditions of a stage, which give the loads of each of its steps."""

import numpy as np

from unsat_fenicsx.conditions.boundary import Limit
from unsat_fenicsx.conditions.parts import Coefficient
from unsat_fenicsx.errors import in_context
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.boundaries import Timed
from unsat_fenicsx.solver.discrete.loads import Bounds, Loads, StageLoads
from unsat_fenicsx.solver.discrete.memory import View, nodal_view
from unsat_fenicsx.solver.discrete.problem import Problem


class Loading:
    """Boundaries on the active ground.

    Of two prescribed values the later wins. Either overrides a range, and two ranges both apply.
    """

    def __init__(
        self,
        problem: Problem,
        timed: Timed,
        start: float = 0.0,
        imbalance: Floats | float = 0.0,
    ) -> None:
        self.problem = problem
        self.timed = timed
        self.start = start
        self.boundaries = [boundary for boundary, _ in timed]
        for boundary in self.boundaries:
            with in_context(boundary.key):
                boundary.locate(problem.active_mesh)
        moved = problem.displacement.values if problem.displacement else np.zeros(0)
        self.anchor = moved.copy()
        """The displacement from which prescribed movements count."""
        self.imbalance = np.zeros_like(moved) + imbalance
        """The out-of-balance force that placing or digging soil caused as the stage began."""
        forms = [form for x in self.boundaries for form in x.forms.values()]
        parts = [part for x in self.boundaries for part in x.parts]
        self.stage = StageLoads(
            tuple(form for form in forms if form.field in problem.unknowns),
            [x for part in parts for x in part.anchored(self.anchor)],
            self.boundaries,
        )
        self._time = problem.symbols.time.value
        self._reach = {name: np.where(x.idle, 0.0, np.inf) for name, x in problem.fields.items()}
        """How far each entry may move where no condition acts."""
        varying = {x.field.name for y in self.boundaries for x in y.limits if not x.is_constant}
        self._constant = problem.fields.keys() - varying
        self._known: dict[str, Bounds] = {}
        """The bounds of the fields whose limits are all constant, once a step has found them."""

    def views(self) -> dict[str, View]:
        """Its arrays that a checkpoint needs."""
        if not (field := self.problem.displacement):
            return {}
        return {
            "anchor": nodal_view(field, self.anchor),
            "release": nodal_view(field, self.imbalance),
        }

    def breaks(self, *, jumps_only: bool = False) -> list[float]:
        """The times, since the stage began, at which some value jumps or turns."""
        return [
            time + origin - self.start
            for boundary, origin in self.timed
            for schedule in boundary.schedules
            if schedule.stepwise or not jumps_only
            for time in schedule.breaks()
        ]

    def over(self, start: float, end: float, propped: float = 0.0) -> Loads:
        """The loads of a step, in which a share of `imbalance` may not act yet. Collective."""
        problem = self.problem
        coefficients: list[Coefficient] = [(self._time, end)]
        with together(problem.comm):
            for boundary, origin in self.timed:
                with in_context(boundary.key):
                    for part in boundary.parts:
                        coefficients += part.coefficients(start - origin, end - origin)
            bounds = self._bounds(start, end)
        prop = propped * self.imbalance if propped else None
        return Loads(self.stage, coefficients, bounds, prop)

    def _bounds(self, start: float, end: float) -> dict[str, Bounds]:
        problem = self.problem
        if len(self._known) == len(problem.fields):
            return self._known
        bounds = dict(self._known)
        for name, field in problem.fields.items():
            if name not in bounds:
                reach = self._reach[name]
                nobody = np.full(len(reach), -1, dtype=np.int32)
                bounds[name] = Bounds(field.past.value - reach, field.past.value + reach, nobody)
        for index, (boundary, origin) in enumerate(self.timed):
            for limit in boundary.limits:
                acts = limit.field in problem.unknowns or boundary.volume is not None
                if acts and limit.field.name not in self._known:
                    with in_context(boundary.key):
                        allowed = self.range_of(limit, start, end, origin)
                    _narrow(bounds[limit.field.name], limit.entries, index, *allowed)
        if end > start:
            self._known = {name: bounds[name] for name in self._constant}
        return bounds

    def range_of(self, limit: Limit, start: float, end: float, origin: float) -> list[Floats]:
        """The lower and upper bounds that one limit asks for, on a clock that began at `origin`."""
        at = limit.field.coordinates.take(limit.nodes, 0)
        shift = np.zeros(len(at))
        if limit.field is self.problem.displacement:
            shift = self.anchor[limit.entries]
            if earlier := self.start - origin:
                shift = shift - limit.bounds(at, earlier * (1 - 1e-12), earlier)[0]
        return [x + shift for x in limit.bounds(at, start - origin, end - origin)]


def _narrow(bounds: Bounds, entries: Indices, owner: int, lower: Floats, upper: Floats) -> None:
    holds = lower == upper
    if not holds.all():
        low, high = bounds.lower[entries], bounds.upper[entries]
        tighter = (upper < high) | ((upper == high) & (lower > low))
        open_ = low != high
        lower = np.where(holds, lower, np.where(open_, np.maximum(low, lower), low))
        upper = np.where(holds, upper, np.where(open_, np.minimum(high, upper), high))
        holds |= open_ & tighter
    bounds.owner[entries[holds]] = owner
    bounds.lower[entries], bounds.upper[entries] = lower, upper
