"""Take up the changes that the user's script makes to a model's `Control`s."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Schedule
from unsat_fenicsx.control import Control, Controlled
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.boundaries import Boundaries

type Changes = Mapping[str, tuple[Floats, Floats]]
"""For each use of a control, the times and the values that it has had."""


class _Use(NamedTuple):
    controlled: Controlled
    schedule: Schedule
    """A table of steps, which grows with each change."""
    boundary: Boundary | None = None
    stage: int | None = None
    """The only one in which it acts, if it does not last."""
    constant: Floats | None = None
    """The array through which a term reads it."""


class Controls:
    """Each use of a control, by a key that a checkpoint can keep."""

    def __init__(self, boundaries: Boundaries, symbols: State) -> None:
        self._comm = symbols.domain.comm
        self._starts = boundaries.starts
        self._uses = dict(_in_conditions(boundaries.lasting, None))
        for stage, staged in enumerate(boundaries.staged):
            self._uses |= _in_conditions(staged, stage)
        for index, (control, constant) in enumerate(symbols.controlled_constants):
            controlled = Controlled(control)
            use = _Use(controlled, Schedule(controlled, 0.0), constant=constant.value)
            self._uses[f"equations/{index}"] = use

    @property
    def by_key(self) -> dict[str, Control]:
        return {key: use.controlled.control for key, use in self._uses.items()}

    def follow(self, time: float, stage: int) -> bool:
        """Give the present values to a step of a stage. True if any has changed. Collective."""
        if not self._uses:
            return False
        acting = {key: x for key, x in self._uses.items() if x.stage in (None, stage)}
        changed = False
        numbers = self._agreed_numbers(acting, is_first=time == self._starts[stage])
        for use, number in zip(acting.values(), numbers, strict=True):
            if number != use.schedule.values[-1]:
                origin = 0.0 if use.stage is None else self._starts[stage]
                use.schedule.jump(time - origin, number)
                changed = True
            if use.constant is not None:
                use.constant[...] = number
        return changed

    def save(self) -> Changes:
        return {key: (x.schedule.times, x.schedule.values) for key, x in self._uses.items()}

    def restore(self, changes: Changes) -> None:
        """The controls themselves keep their values."""
        for key in self._uses.keys() & changes.keys():
            schedule = self._uses[key].schedule
            schedule.times, schedule.values = changes[key]

    def _agreed_numbers(self, uses: Mapping[str, _Use], is_first: bool) -> list[float]:
        """Those of rank 0, once they have passed their conditions' checks."""
        numbers = []
        with together(self._comm):
            for key, use in uses.items():
                with in_context(f"the Control of {key.partition('/')[0]}"):
                    numbers.append(use.controlled.number())
                    if use.boundary and (is_first or numbers[-1] != use.schedule.values[-1]):
                        use.boundary.condition._check()
        by_rank = self._comm.allgather(numbers) if self._comm.size > 1 else [numbers]
        for key, first, *others in zip(uses, *by_rank, strict=True):
            if not all(math.isclose(first, x) for x in others):
                raise InputError(
                    f"the Control of {key.partition('/')[0]} differs between ranks; "
                    "give it the same value on all"
                )
        return by_rank[0]


def _in_conditions(boundaries: Sequence[Boundary], stage: int | None) -> Iterator[tuple[str, _Use]]:
    for boundary in boundaries:
        for index, schedule in enumerate(boundary.schedules):
            if schedule.controlled:
                yield (
                    f"{boundary.key}/{index}",
                    _Use(schedule.controlled, schedule, boundary, stage),
                )
