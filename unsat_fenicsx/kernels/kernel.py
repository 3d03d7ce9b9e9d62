"""Compile recorded arithmetic and run it over arrays of points."""

import ctypes
import functools
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.cache import Shelf, c_compiler, compiler_flags, notices
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.kernels.source import PYTHON, C, write_source
from unsat_fenicsx.kernels.symbols import Scalar, Symbol, ancestors
from unsat_fenicsx.spec import Spec

type Rows = Mapping[str, Sequence[Scalar]]
type Arrays = Mapping[str, NDArray[np.float64]]

_LAWS = Shelf("laws", ["kernel.so"], "compiling laws, which later runs reuse")


def variables(count: int) -> list[Symbol]:
    """Fresh symbols for a kernel's inputs."""
    return [Symbol() for _ in range(count)]


class Parameters:
    """Numbers that are the same at every point. Their values never enter the compiled code."""

    def __init__(self) -> None:
        self.symbols: list[Symbol] = []
        self.values: list[float] = []

    def lift(self, value: Any) -> Any:
        """A copy of a float, a sequence or a `Spec`, with a symbol in place of each float."""
        if isinstance(value, float):
            self.symbols.append(Symbol())
            self.values.append(value)
            return self.symbols[-1]
        if isinstance(value, Spec):
            return value.model_copy(update={key: self.lift(item) for key, item in value})
        if isinstance(value, list | tuple):
            return tuple(self.lift(item) for item in value)
        if isinstance(value, dict):
            return {key: self.lift(item) for key, item in value.items()}
        return value

    def assign(self, symbol: Symbol, value: float) -> None:
        """Change the value behind one symbol."""
        self.values[[x.serial for x in self.symbols].index(symbol.serial)] = value


def loop_results(outputs: Rows) -> list[Symbol]:
    """The results of the outermost loops. A second kernel that reads them skips the iterations."""
    behind = ancestors(
        (x for row in outputs.values() for x in row), lambda x: x.operation != "loop"
    )
    return [x for x in behind if x.operation == "result"]


class Kernel:
    """A function from named input rows to named output rows, applied point by point.

    It is compiled when first called. If it is not in the cache and there is no C compiler, it
    runs, slowly, as Python.
    """

    def __init__(self, inputs: Rows, outputs: Rows, parameters: Parameters) -> None:
        self.inputs, self.outputs, self.parameters = inputs, outputs, parameters

    @functools.cached_property
    def _run(self) -> Callable[..., None]:
        rows = (self.parameters.symbols, [*self.inputs.values()], [*self.outputs.values()])
        source = write_source(C, *rows)
        if c_compiler() or _LAWS.holds(source):
            return _load_c(source)
        notices.info("there is no C compiler, so laws that are not in the cache run slowly")
        return _load_python(write_source(PYTHON, *rows))

    def __call__(self, inputs: Mapping[str, Any], count: int = 1) -> dict[str, NDArray[np.float64]]:
        """New output arrays of shape (count, width), from inputs that broadcast to theirs."""
        given = {name: np.empty((count, len(row))) for name, row in self.inputs.items()}
        for name, array in given.items():
            value = np.asarray(inputs[name], dtype=float)
            array[:] = value.reshape(-1, 1) if array.shape[1] == 1 else value
        results = {name: np.empty((count, len(row))) for name, row in self.outputs.items()}
        self.apply(np.arange(count, dtype=np.int32), given, results)
        return results

    def apply(self, points: NDArray[np.int32], inputs: Arrays, outputs: Arrays) -> None:
        """Fill the rows `points` of existing contiguous arrays."""
        arrays = [inputs[name] for name in self.inputs] + [outputs[name] for name in self.outputs]
        rows = [*self.inputs.values(), *self.outputs.values()]
        if points.min(initial=0) < 0:
            raise ValueError("a kernel got a negative point number")
        needed = int(points.max(initial=-1)) + 1
        for array, row in zip(arrays, rows, strict=True):
            fits = array.shape[1:] == (len(row),) and len(array) >= needed
            if not (fits and array.flags.c_contiguous and array.dtype == np.float64):
                raise ValueError(
                    f"a kernel got an array of shape {array.shape} for {len(row)} columns"
                )
        self._run(np.ascontiguousarray(points, np.int32), arrays, np.array(self.parameters.values))


@functools.cache
def _load_c(source: str) -> Callable[..., None]:
    def build(folder: Path) -> None:
        (folder / "kernel.c").write_text(source)
        command = [*(c_compiler() or []), *compiler_flags(), "-shared", "-fPIC"]
        command += ["kernel.c", "-o", "kernel.so", "-lm"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise AnalysisError(f"the C compiler failed on a law:\n{done.stderr[-2000:]}")

    function = ctypes.CDLL(str(_LAWS.fetch(source, build) / "kernel.so")).run
    function.argtypes = [ctypes.c_long, *[ctypes.c_void_p] * 3]
    function.restype = None

    def run(points: NDArray[Any], arrays: Sequence[NDArray[Any]], values: NDArray[Any]) -> None:
        addresses = (ctypes.c_void_p * len(arrays))(*[array.ctypes.data for array in arrays])
        function(len(points), points.ctypes.data, addresses, values.ctypes.data)

    return run


@functools.cache
def _load_python(source: str) -> Callable[..., None]:
    namespace: dict[str, Any] = {}
    exec(source, namespace)  # our own templates and float literals; no text from the input

    def run(points: NDArray[Any], arrays: Sequence[NDArray[Any]], values: NDArray[Any]) -> None:
        with np.errstate(all="ignore"):
            namespace["run"](points, [array.reshape(-1) for array in arrays], values)

    return run
