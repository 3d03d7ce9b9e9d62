"""Extrapolate the last steps, to start Newton's method and to estimate a step's error."""

from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.memory import View, nodal_view
from unsat_fenicsx.solver.discrete.problem import Problem

_FURTHEST = 10
"""In lengths of the last step: beyond, a guess would be wilder than none."""


def trend(sizes: Sequence[float], size: float) -> tuple[float, float]:
    """The factors of the last two changes in the next, by a polynomial through one or both.

    `sizes` are those of their steps, latest first.
    """
    if len(sizes) == 1:
        return size / sizes[0], 0.0
    bend = (size + sizes[0]) / (sizes[0] + sizes[1])
    return (1 + bend) * size / sizes[0], -bend * size / sizes[1]


class Predictor:
    """Remembers the last two increments of the unknowns, and of what each node stores."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.earlier = {field.name: np.zeros_like(field.values) for field in problem.unknowns}
        """The increment before the one in `Field.past`."""
        self._conserved = {
            x.name: x.conserved for x in problem.unknowns if x.conserved and x.conserved.content
        }
        self.gains = {name: np.zeros((3, len(self.earlier[name]))) for name in self._conserved}
        """What each node gains, of the quantity that a field conserves: on trial, and before."""

    def views(self) -> dict[str, View]:
        fields = self.problem.fields
        views = {f"{name}/earlier": nodal_view(fields[name], x) for name, x in self.earlier.items()}
        for name, gains in self.gains.items():
            views |= {f"{name}/gain_{i}": nodal_view(fields[name], gains[i + 1]) for i in range(2)}
        return views

    def changes(self, field: Field) -> Floats:
        """Three rows: that of the trial step, and those of the two before it."""
        past = field.past
        return np.array((field.values - past.value, past.increment, self.earlier[field.name]))

    def measure_gains(self) -> None:
        """Those of the trial step, before it is judged or committed. Collective."""
        problem = self.problem
        for name, gains in self.gains.items():
            stored = self._conserved[name].stored
            gains[0] = problem.ground.share_out(
                {
                    at: (past.present - past.value) * at.solids
                    for at in problem.symbols.flow_points
                    if (past := at.pasts.get(stored))
                }
            )

    def before_commit(self) -> None:
        for field in self.problem.unknowns:
            self.earlier[field.name][:] = field.past.increment
        for gains in self.gains.values():
            gains[1:] = gains[:-1]

    def guess(self, size: float, sizes: Sequence[float]) -> None:
        """Set the fields to an extrapolation through the steps of `sizes`, if there are any."""
        self.problem.withdraw()
        if sizes and size < _FURTHEST * sizes[0]:
            last, before = trend(sizes, size)
            for field in self.problem.unknowns:
                field.values += last * field.past.increment + before * self.earlier[field.name]
