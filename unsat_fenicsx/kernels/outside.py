"""Calls of routines whose arithmetic cannot be recorded, as operations on symbols."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.kernels.symbols import Scalar, Symbol

type Points = NDArray[np.int32]
type Table = NDArray[np.float64]
"""A contiguous array with a row a point."""


class Routine(Protocol):
    """Turns rows of arguments into rows of results, which are NaN where it fails."""

    width: int
    """The number of results."""

    def bind(self, points: Points, arguments: Table, results: Table) -> Callable[[], Iterable[str]]:
        """A function that fills the rows `points`, and says in words what went wrong."""


class Call(Symbol):
    """One use of a routine. Its operands are the arguments.

    `steps` holds, by their places, the arguments that results are differentiated by, each with
    its step for differences.
    """

    __slots__ = ("results", "routine", "steps")

    def __init__(
        self, routine: Routine, arguments: Sequence[Scalar], steps: Mapping[int, Scalar]
    ) -> None:
        super().__init__("call", tuple(x if isinstance(x, Symbol) else float(x) for x in arguments))
        self.routine = routine
        self.steps = {i: x for i, x in steps.items() if isinstance(arguments[i], Symbol)}
        self.results: dict[int, Result] = {}
        """Those that have been asked for, by column."""

    def constant(self, column: int) -> "Result":
        """A result whose derivatives are zero."""
        return self.results.setdefault(column, Result(self, column, 0.0))

    def all_results(self) -> list["Result"]:
        """In the order of the routine's row."""
        return [self.constant(column) for column in range(self.routine.width)]

    def varying(self, column: int, given: Callable[[int], Scalar] = lambda _: None) -> "Result":
        """A result whose slope by an argument is `given(place)`; where None, it is differenced."""
        linear: Scalar = 0.0
        for place in self.steps:
            slope = given(place)
            slope = Difference(self, column, place) if slope is None else slope
            linear = linear + slope * self.operands[place]
        return self.results.setdefault(column, Result(self, column, linear))


class Result(Symbol):
    """One number that a call gives.

    It poses as a sum that has the right derivatives. Kernels read its value from the routine, so
    the sum is never evaluated, and its slopes are found only where a derivative is wanted.
    """

    __slots__ = ("call", "column")

    def __init__(self, call: Call, column: int, linear: Scalar) -> None:
        super().__init__("add", (call, linear))
        self.call = call
        self.column = column


class Difference(Symbol):
    """The slope of one result by one argument, from a further call."""

    __slots__ = ("call", "column", "place")

    def __init__(self, call: Call, column: int, place: int) -> None:
        super().__init__("difference", (call,))
        self.call = call
        self.column = column
        self.place = place


def needed_for(
    values: Iterable[Scalar], known: Collection[int] = (), *, enter_loops: bool = True
) -> list[Symbol]:
    """All that must be evaluated to get `values`, in order, given the symbols of some serials."""
    found: dict[int, Symbol] = {}
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if not isinstance(value, Symbol) or value.serial in found or value.serial in known:
            continue
        found[value.serial] = value
        if isinstance(value, Result):
            waiting.append(value.call)
        elif isinstance(value, Difference):
            call = value.call
            waiting += [call, call.results[value.column], call.steps[value.place]]
        elif enter_loops or value.operation != "loop":
            waiting.extend(value.operands)
    return [found[serial] for serial in sorted(found)]
