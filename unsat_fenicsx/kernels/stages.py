"""Run a kernel in stages, around its calls of outside routines.

Each stage fills one more table, which later stages read as an input. A routine thus gets all its
points at once, even inside a loop.
"""

import array
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from unsat_fenicsx.kernels.outside import Call, Difference, Points, Result, Table, needed_for
from unsat_fenicsx.kernels.symbols import Scalar, Symbol, loop_identity, loop_parts

type Row = Sequence[Scalar]
type Run = Callable[[array.array[float]], None]
"""Does the work, given the parameters' values."""
type Tie = Callable[[Points, Sequence[Table]], Run]
"""Prepares it, for some points of the tables of the inputs and then the outputs."""


class _Stage(Protocol):
    row: Row
    """The symbols whose values it finds."""

    def tie(self, points: Points, inputs: Sequence[Table], found: Table) -> Run: ...


@dataclass(frozen=True)
class Stager:
    """`compiled` makes a kernel that has no calls. `faults` gathers the routines' complaints."""

    compiled: Callable[[Sequence[Row], Sequence[Row]], Tie]
    faults: set[str] = field(default_factory=set)

    def plan(self, inputs: Sequence[Row], outputs: Sequence[Row]) -> Tie:
        """The kernel from rows of inputs to rows of outputs."""
        stages = self._stages(inputs, outputs)
        if not stages:
            return self.compiled(inputs, outputs)
        # A stage writes straight into an output that holds just what it finds.
        homes = [next((i for i, x in enumerate(outputs) if _same(x, y.row)), None) for y in stages]
        others = [i for i in range(len(outputs)) if i not in homes]
        last = self.compiled([*inputs, *(x.row for x in stages)], [outputs[i] for i in others])

        def tie(points: Points, tables: Sequence[Table]) -> Run:
            if not len(points):
                return lambda values: None
            known = list(tables[: len(inputs)])
            filled = tables[len(inputs) :]
            runs = []
            for stage, home in zip(stages, homes, strict=True):
                found = _table(points, len(stage.row)) if home is None else filled[home]
                runs.append(stage.tie(points, known, found))
                known = [*known, found]
            runs.append(last(points, [*known, *(filled[i] for i in others)]))

            def run(values: "array.array[float]") -> None:
                for each in runs:
                    each(values)

            return run

        return tie

    def _stages(self, inputs: Sequence[Row], outputs: Sequence[Row]) -> list[_Stage]:
        given = [x for row in inputs for x in row if isinstance(x, Symbol)]
        needed = needed_for((x for row in outputs for x in row), {x.serial for x in given})
        calling_loops = {loop for x in needed if isinstance(x, Call) for loop in x.loops}
        enclosing_loops = {loop for x in given for loop in x.loops}
        stages: list[_Stage] = []

        def known() -> list[Row]:
            return [*inputs, *(stage.row for stage in stages)]

        for node in (x for x in needed if x.loops <= enclosing_loops):
            if isinstance(node, Call):
                if any(isinstance(x, Result) and x.call is node for x in needed):
                    stages.append(_Results(self, known(), node))
                if slopes := [x for x in needed if isinstance(x, Difference) and x.call is node]:
                    stages.append(_Differences(self, known(), slopes))
            elif node.operation == "loop" and loop_identity(node) in calling_loops:
                ends = [x for x in needed if x.operation == "result" and x.operands[0] is node]
                stages.append(_Loop(self, known(), node, ends))
        return stages


def _same(first: Row, second: Row) -> bool:
    return len(first) == len(second) and all(map(operator.is_, first, second))


def _table(points: Points, width: int) -> Table:
    return np.empty((int(points.max()) + 1, width))


class _Results:
    """Gathers a call's arguments, and makes the call."""

    def __init__(self, stager: Stager, inputs: Sequence[Row], call: Call) -> None:
        self.row: Row = call.all_results()
        self._call = call
        self._faults = stager.faults
        self._gather = stager.compiled(inputs, [call.operands])

    def tie(self, points: Points, inputs: Sequence[Table], found: Table) -> Run:
        arguments = _table(points, len(self._call.operands))
        gather = self._gather(points, [*inputs, arguments])
        routine = self._call.routine.bind(points, arguments, found)

        def run(values: "array.array[float]") -> None:
            gather(values)
            self._faults.update(routine())

        return run


class _Differences:
    """Calls a routine once more for each argument whose slopes are wanted."""

    def __init__(self, stager: Stager, inputs: Sequence[Row], slopes: Sequence[Difference]) -> None:
        self._call = call = slopes[0].call
        self._faults = stager.faults
        self._places = sorted({x.place for x in slopes})
        self._columns = np.array(sorted({x.column for x in slopes}))
        wanted = {(x.place, x.column): x for x in slopes}
        self.row: Row = [wanted.get((i, j), 0.0) for i in self._places for j in self._columns]
        steps = [call.steps[i] for i in self._places]
        centre = [call.results[j] for j in self._columns]
        self._gather = stager.compiled(inputs, [call.operands, steps, centre])

    def tie(self, points: Points, inputs: Sequence[Table], found: Table) -> Run:
        routine = self._call.routine
        arguments = _table(points, len(self._call.operands))
        steps = _table(points, len(self._places))
        centre = _table(points, len(self._columns))
        results = _table(points, routine.width)
        gather = self._gather(points, [*inputs, arguments, steps, centre])
        call_all = routine.bind(points, arguments, results)
        by_place = found.reshape(len(found), len(self._places), len(self._columns))
        is_range = bool((np.diff(points) == 1).all())
        own = slice(points[0], points[-1] + 1) if is_range else points

        def slopes(index: int, rows: Points | slice, sign: float) -> Table:
            place = self._places[index]
            before = arguments[rows, place].copy()
            after = before + sign * steps[rows, index]
            arguments[rows, place] = after
            call = call_all if rows is own else routine.bind(np.r_[rows], arguments, results)
            self._faults.update(call())
            arguments[rows, place] = before
            return (results[rows][:, self._columns] - centre[rows]) / (after - before)[:, None]

        def run(values: "array.array[float]") -> None:
            gather(values)
            for index in range(len(self._places)):
                by_place[own, index] = ahead = slopes(index, own, 1.0)
                if np.isnan(ahead.sum()):  # at the edge of where the routine works
                    failed = points[np.isnan(ahead).any(axis=1)]
                    by_place[failed, index] = np.nan_to_num(slopes(index, failed, -1.0))

        return run


class _Loop:
    """A loop with a call in it. Each round is a kernel, run on the points that are not done."""

    def __init__(
        self, stager: Stager, inputs: Sequence[Row], node: Symbol, ends: Sequence[Symbol]
    ) -> None:
        limit, when, done = node.operands[:3]
        carried, start, advanced = loop_parts(node)
        by_column = {x.operands[1]: x for x in ends}
        self.row: Row = [by_column.get(i, 0.0) for i in range(len(carried) + 1)]
        self._limit = int(limit)
        self._begin = stager.compiled(inputs, [[*start, np.logical_not(when)]])
        self._advance = stager.plan([*inputs, [*carried, 0.0]], [[*advanced, done]])

    def tie(self, points: Points, inputs: Sequence[Table], found: Table) -> Run:
        begin = self._begin(points, [*inputs, found])
        advanced = np.empty_like(found)

        def run(values: "array.array[float]") -> None:
            begin(values)
            going = points
            for _ in range(self._limit):
                going = going[found[going, -1] == 0]
                if not len(going):
                    break
                self._advance(going, [*inputs, found, advanced])(values)
                found[going] = advanced[going]

        return run
