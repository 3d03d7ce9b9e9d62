"""A model's conditions, each applied to a `Boundary` of its own."""

import itertools
from collections.abc import Iterator, Sequence

from unsat_fenicsx.conditions import Condition
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.model import Model

type Timed = Sequence[tuple[Boundary, float]]
"""Boundaries, each with the time at which its clock started."""


class Boundaries:
    """Those that last, those of the initial seepage, and those of each stage. Collective."""

    def __init__(self, model: Model, symbols: State) -> None:
        self._model = model
        self._symbols = symbols
        self.starts = [*itertools.accumulate((x.duration for x in model.stages), initial=0.0)]
        """The time at which each stage begins, and then that at which the last one ends."""
        self.lasting = self._apply("conditions", model.conditions, model.duration)
        self.seepage = self._apply("initial.seepage", model.initial.seepage, 0.0)
        self.staged = [
            self._apply(f"stages[{index}].conditions", stage.conditions, stage.duration)
            for index, stage in enumerate(model.stages)
        ]

    def __iter__(self) -> Iterator[Boundary]:
        return itertools.chain(self.lasting, self.seepage, *self.staged)

    def in_stage(self, index: int) -> Timed:
        """All that act in a stage."""
        lasting = [(x, 0.0) for x in self.lasting]
        return lasting + [(x, self.starts[index]) for x in self.staged[index]]

    def in_seepage(self) -> Timed:
        """All that act in the initial seepage."""
        return [(x, 0.0) for x in self.seepage]

    @property
    def seepage_fields(self) -> list[Field]:
        """Those that start from a steady state, as `initial.seepage` has conditions on them."""
        touched = {form.field.name for x in self.seepage for form in x.forms.values()}
        touched |= {limit.field.name for x in self.seepage for limit in x.limits}
        if not (self._model.physics.heat and "temperature" in touched):
            touched = {"water_pressure"}
        return [self._symbols.fields[x] for x in ("water_pressure", "temperature") if x in touched]

    def _apply(self, key: str, conditions: Sequence[Condition], duration: float) -> list[Boundary]:
        boundaries = []
        for index, condition in enumerate(conditions):
            boundary = Boundary(self._symbols, condition, duration, f"{key}[{index}]")
            with together(self._symbols.domain.comm), in_context(boundary.key):
                if condition.needs_gravity and not self._model.physics.gravity:
                    raise InputError(f"'{condition.tag}' needs physics.gravity = true")
                condition.apply(self._symbols, boundary)
            boundaries.append(boundary)
        return boundaries
