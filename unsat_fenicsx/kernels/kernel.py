"""Compile recorded arithmetic and run it over arrays of points."""

import abc
import array
import ctypes
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.cache import C_CODE, c_compiler, c_library, notices
from unsat_fenicsx.kernels.outside import Call, Points, needed_for
from unsat_fenicsx.kernels.source import LANES, PYTHON, C, write_source
from unsat_fenicsx.kernels.stages import Row, Run, Stager, Tie
from unsat_fenicsx.kernels.symbols import Scalar, Symbol
from unsat_fenicsx.spec import Spec

type Rows = Mapping[str, Sequence[Scalar]]
type Arrays = Mapping[str, NDArray[np.float64]]


def variables(count: int) -> list[Symbol]:
    """Fresh symbols for a kernel's inputs."""
    return [Symbol() for _ in range(count)]


class PerPoint(Spec):
    """Stands in a table for a number that differs from point to point."""

    @abc.abstractmethod
    def at(self, positions: NDArray[np.float64]) -> NDArray[np.float64]:
        """The value at each row of coordinates."""

    @property
    def row(self) -> str:
        """The name of the kernels' input that holds it."""
        return f"parameter {id(self)}"


class Parameters:
    """Numbers whose values never enter the compiled code. Most are the same at every point."""

    def __init__(self) -> None:
        self.symbols: list[Symbol] = []
        self.values = array.array("d")
        self.per_point: dict[str, list[Scalar]] = {}
        """The others, as rows of input."""
        self._places: dict[int, int] = {}

    def lift(self, value: Any) -> Any:
        """A copy of a float, a sequence or a `Spec`, with a symbol in place of each float."""
        if isinstance(value, float):
            self.symbols.append(Symbol())
            self._places[self.symbols[-1].serial] = len(self.values)
            self.values.append(value)
            return self.symbols[-1]
        if isinstance(value, PerPoint):
            return self.per_point.setdefault(value.row, [Symbol()])[0]
        if isinstance(value, Spec):
            return value.model_copy(update={key: self.lift(item) for key, item in value})
        if isinstance(value, list | tuple):
            return tuple(self.lift(item) for item in value)
        if isinstance(value, dict):
            return {key: self.lift(item) for key, item in value.items()}
        return value

    def assign(self, symbol: Symbol, value: float) -> None:
        """Change the value behind one symbol."""
        self.values[self._places[symbol.serial]] = value


def loop_results(outputs: Rows) -> list[Symbol]:
    """The results of the outermost loops and calls. A second kernel that reads them skips those."""
    behind = needed_for((x for row in outputs.values() for x in row), enter_loops=False)
    of_calls = [x for call in behind if isinstance(call, Call) for x in call.all_results()]
    return [*(x for x in behind if x.operation == "result"), *of_calls]


class Kernel:
    """A function from named input rows to named output rows, applied point by point.

    It is compiled when first called. If it is not in the cache and there is no C compiler, it
    runs, slowly, as Python.
    """

    def __init__(self, inputs: Rows, outputs: Rows, parameters: Parameters) -> None:
        self.inputs, self.outputs, self.parameters = inputs, outputs, parameters
        self.faults: set[str] = set()
        """What outside routines have complained of, since this was last cleared."""

    @functools.cached_property
    def _tie(self) -> Tie:
        stager = Stager(functools.partial(_compiled, self.parameters.symbols), self.faults)
        return stager.plan([*self.inputs.values()], [*self.outputs.values()])

    def __call__(self, inputs: Mapping[str, Any], count: int = 1) -> dict[str, NDArray[np.float64]]:
        """New output arrays of shape (count, width), from inputs that broadcast to theirs."""
        given = {name: np.empty((count, len(row))) for name, row in self.inputs.items()}
        for name, rows in given.items():
            value = np.asarray(inputs[name], dtype=float)
            rows[:] = value.reshape(-1, 1) if rows.shape[1] == 1 else value
        results = {name: np.empty((count, len(row))) for name, row in self.outputs.items()}
        self.apply(np.arange(count, dtype=np.int32), given, results)
        return results

    def apply(
        self, points: Points, inputs: Arrays, outputs: Arrays, *, in_turn: bool = False
    ) -> None:
        """Fill the rows `points` of existing contiguous arrays.

        Several are done at once, unless `in_turn` lets each read what those before it wrote.
        """
        self.bind(points.repeat(LANES) if in_turn else points, inputs, outputs)()

    def bind(self, points: Points, inputs: Arrays, outputs: Arrays) -> Callable[[], None]:
        """`apply` for repeated use on the same arrays, which are checked only now."""
        arrays = [inputs[name] for name in self.inputs] + [outputs[name] for name in self.outputs]
        rows = [*self.inputs.values(), *self.outputs.values()]
        if points.min(initial=0) < 0:
            raise ValueError("a kernel got a negative point number")
        needed = int(points.max(initial=-1)) + 1
        for given, row in zip(arrays, rows, strict=True):
            fits = given.shape[1:] == (len(row),) and len(given) >= needed
            if not (fits and given.flags.c_contiguous and given.dtype == np.float64):
                raise ValueError(
                    f"a kernel got an array of shape {given.shape} for {len(row)} columns"
                )
        run = self._tie(np.array(points, np.int32), arrays)
        return functools.partial(run, self.parameters.values)


def _compiled(parameters: Sequence[Symbol], inputs: Sequence[Row], outputs: Sequence[Row]) -> Tie:
    source = write_source(C, parameters, inputs, outputs)
    if c_compiler() or C_CODE.holds(source):
        return functools.partial(_InC, c_library(source).run)
    notices.info("there is no C compiler, so laws that are not in the cache run slowly")
    source = write_source(PYTHON, parameters, inputs, outputs)
    return functools.partial(_in_python, _load_python(source))


class _InC:
    """Holds the arrays for as long as it holds their addresses."""

    def __init__(self, function: Any, points: Points, arrays: Sequence[NDArray[Any]]) -> None:
        function.argtypes, function.restype = [ctypes.c_long, *[ctypes.c_void_p] * 3], None
        addresses = (ctypes.c_void_p * len(arrays))(*[x.ctypes.data for x in arrays])
        self._run = functools.partial(function, len(points), points.ctypes.data, addresses)
        self._alive = points, arrays

    def __call__(self, values: "array.array[float]") -> None:
        self._run(values.buffer_info()[0])


@functools.cache
def _load_python(source: str) -> Callable[..., None]:
    namespace: dict[str, Any] = {}
    exec(source, namespace)  # our own templates and float literals; no text from the input
    return namespace["run"]


def _in_python(function: Any, points: Points, arrays: Sequence[NDArray[Any]]) -> Run:
    def run(values: "array.array[float]") -> None:
        with np.errstate(all="ignore"):
            function(points, [x.reshape(-1) for x in arrays], np.array(values))

    return run
