"""Symbols that record arithmetic, written with Python's operators and NumPy's functions."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError

type Scalar = Any
"""A number, an array of numbers, or a `Symbol`."""
type Tensor = Any
"""A 3 × 3 NumPy array of scalars."""

FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "sqrt"),
    *("sin", "cos", "tan", "tanh", "arcsin", "arccos", "arctan", "arctan2"),
)
RARE_FUNCTIONS = ("sinh", "cosh", "arcsinh", "arccosh", "arctanh", "cbrt", "floor", "ceil")
"""Those that lanes.h leaves out."""
_OPERATORS = (
    *("add", "subtract", "multiply", "divide", "negative", "power", "absolute"),
    *("less", "less_equal", "equal", "logical_and", "logical_or", "logical_not"),
)
_ARITHMETIC = frozenset({np.add, np.subtract, np.multiply, np.divide, np.negative, np.power})
"""NumPy applies these to an array of objects by itself, through Python's operators."""
_STAND_INS: dict[Any, Callable[..., Any]] = {}
_serials = itertools.count(1)


class UntraceableError(InputError, TypeError):
    """A law does something that symbols cannot record."""


def _operator(function: Any, *, reflected: bool = False) -> Callable[..., Any]:
    name = function.__name__

    def method(*operands: Any) -> Any:
        return _elementwise(name, *(operands[::-1] if reflected else operands))

    return method


class Symbol:
    """The result of one operation on other symbols and on floats.

    `loops` holds the loops whose variables it depends on; `serial` orders it after its operands.
    """

    __slots__ = ("loops", "operands", "operation", "serial", "uses")

    def __init__(self, operation: str = "variable", operands: tuple[Any, ...] = ()) -> None:
        self.operation, self.operands, self.serial = operation, operands, next(_serials)
        self.uses: dict[tuple[Any, ...], Symbol] = {}
        self.loops: frozenset[int] = frozenset().union(
            *[operand.loops for operand in operands if isinstance(operand, Symbol)]
        )

    def __bool__(self) -> bool:
        raise UntraceableError(
            "a law cannot branch on a number with if, and, or, min or max: "
            "use np.where, &, |, np.minimum or np.maximum. "
            "Pass a list or an array of your own making through laws.array first"
        )

    def __float__(self) -> float:
        raise UntraceableError(
            "a law cannot use float() or the math module, nor fill an array of floats: "
            "use NumPy's functions, and make arrays with laws.array"
        )

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **keys: Any) -> Any:
        if method != "__call__" or keys:
            return _apply_ufunc(ufunc, method, operands, keys)
        return _elementwise(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, keys: Any) -> Any:
        if function in _STAND_INS:
            return _STAND_INS[function](*operands, **keys)
        if SymbolArray in types:
            return NotImplemented
        return _elementwise(function.__name__, *operands, **keys)

    __add__, __radd__ = _operator(np.add), _operator(np.add, reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, reflected=True)
    __neg__, __abs__ = _operator(np.negative), _operator(np.absolute)
    __lt__, __gt__ = _operator(np.less), _operator(np.greater)
    __le__, __ge__ = _operator(np.less_equal), _operator(np.greater_equal)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)
    __and__ = __rand__ = _operator(np.logical_and)
    __or__ = __ror__ = _operator(np.logical_or)
    __invert__ = _operator(np.logical_not)
    __pos__ = _operator(np.positive)


class SymbolArray(np.ndarray):
    """An array of symbols and floats, on which NumPy's functions are recorded too."""

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **keys: Any) -> Any:
        return _apply_ufunc(ufunc, method, operands, keys)

    def __array_function__(self, function: Any, types: Any, operands: Any, keys: Any) -> Any:
        if function in _STAND_INS:
            return _STAND_INS[function](*operands, **keys)
        if function.__name__ in _RULES:
            return _elementwise(function.__name__, *operands, **keys)
        try:
            return _adopted(super().__array_function__(function, (np.ndarray,), operands, keys))
        except TypeError as error:
            raise UntraceableError(
                f"a law cannot use {function.__module__}.{function.__name__} here: use arithmetic, "
                "np.where, np.einsum, or det, inv, solve, norm and eigvalsh of np.linalg. "
                "For a function of a tensor in its principal axes, use laws.map_principal"
            ) from error


@contextlib.contextmanager
def explaining_arrays() -> Iterator[None]:
    """Gives the remedy where NumPy refuses a plain array of symbols, which no hook can see."""
    try:
        yield
    except TypeError as error:
        signs = (
            "dtype('O')",
            "loop of ufunc does not support",
            "not supported for the input types",
        )
        if not any(sign in str(error) for sign in signs):
            raise
        raise UntraceableError(
            f"a law gave NumPy a list or an array of its own making ({error}): "
            "pass it through laws.array first"
        ) from error


def array(entries: Any) -> Any:
    """Nested lists or an array, of a law's values and numbers, as an array that NumPy can use."""
    return np.array(entries, dtype=object).view(SymbolArray)


def stands_for[F: Callable[..., Any]](function: Any) -> Callable[[F], F]:
    """Decorates what is to run when a NumPy function is called on symbols."""

    def register(stand_in: F) -> F:
        _STAND_INS[function] = stand_in
        return stand_in

    return register


def _adopted(value: Any) -> Any:
    if type(value) is np.ndarray and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def _plain(value: Any) -> Any:
    """The same without the hooks that would send NumPy back here."""
    return np.asarray(value, dtype=object) if isinstance(value, Symbol | SymbolArray) else value


def _apply_ufunc(ufunc: Any, method: str, operands: Sequence[Any], keys: dict[str, Any]) -> Any:
    (target,) = keys.pop("out", [None])
    if not (ufunc in _ARITHMETIC or ufunc.signature or ufunc.__name__.endswith("(vectorized)")):
        ufunc = np.frompyfunc(_rule(ufunc.__name__), ufunc.nin, 1)
        keys.pop("dtype", None)
        if method == "reduce" and keys.get("axis", 0) is None:
            operands = [operands[0].ravel()]
    result = _adopted(getattr(ufunc, method)(*map(_plain, operands), **keys))
    if target is None:
        return result
    if target.dtype != object:
        raise UntraceableError(
            "a law cannot change an array of floats in place: write a = a + b for a += b"
        )
    target[...] = result
    return target


def is_constant(value: Scalar, constant: float) -> bool:
    """Whether the value is known, at tracing time, to equal `constant`."""
    return not isinstance(value, Symbol) and value == constant


def _simplified(operation: str, a: Scalar, b: Scalar = None, c: Scalar = None) -> Scalar:
    """A shorter equivalent, or None. Dropping zeros is what keeps tangents sparse."""
    match operation:
        case "add" | "logical_or" if is_constant(a, 0) or is_constant(b, 0):
            return b if is_constant(a, 0) else a
        case "subtract" if is_constant(a, 0) or is_constant(b, 0) or a is b:
            return 0.0 if a is b else a if is_constant(b, 0) else -b
        case "multiply" | "logical_and" if is_constant(a, 0) or is_constant(b, 0):
            return 0.0
        case "multiply" | "logical_and" if is_constant(a, 1) or is_constant(b, 1):
            return b if is_constant(a, 1) else a
        case "divide" if is_constant(a, 0) or is_constant(b, 1):
            return a
        case "power" if not isinstance(b, Symbol) and b in (0, 1, 2, 3, 4):
            return functools.reduce(np.multiply, [a] * int(b), 1.0)
        case "power" if is_constant(b, 0.5):
            return np.sqrt(a)
        case "where" if not isinstance(a, Symbol):
            return b if a else c
        case "where" if b is c or (not isinstance(c, Symbol) and is_constant(b, c)):
            return b
    return None


def _record(operation: str, *given: Scalar) -> Scalar:
    operands = tuple([x if isinstance(x, Symbol) else float(x) for x in given])
    symbols = [x for x in operands if isinstance(x, Symbol)]
    if not symbols:
        return float(getattr(np, operation)(*operands))
    if (shorter := _simplified(operation, *operands)) is not None:
        return shorter
    key = (operation, *[x.serial if isinstance(x, Symbol) else (x,) for x in operands])
    uses = symbols[0].uses
    if key not in uses:
        uses[key] = Symbol(operation, operands)
    return uses[key]


def where(condition: Scalar, a: Scalar, b: Scalar) -> Scalar:
    """`np.where` of scalars, whose result is a scalar even if none of them is a symbol."""
    return _record("where", condition, a, b)


def erfc(x: Scalar) -> Scalar:
    """The complementary error function, which NumPy lacks, of a number, a symbol or an array."""
    if isinstance(x, Symbol):
        return _record("erfc", x)
    if not np.ndim(x):
        return math.erfc(x)
    x = np.asarray(x)
    return np.frompyfunc(erfc, 1, 1)(x).astype(object if x.dtype == object else float)


_RULES: dict[str, Callable[..., Scalar]] = {
    **{
        name: functools.partial(_record, name)
        for name in (*FUNCTIONS, *RARE_FUNCTIONS, *_OPERATORS, "where")
    },
    "erfc": erfc,
    "greater": lambda a, b: _record("less", b, a),
    "greater_equal": lambda a, b: _record("less_equal", b, a),
    "not_equal": lambda a, b: _record("logical_not", a == b),
    "bitwise_and": functools.partial(_record, "logical_and"),
    "bitwise_or": functools.partial(_record, "logical_or"),
    # At a tie the first operand wins, and a NaN in it is passed on.
    "maximum": lambda a, b: where(a < b, b, a),
    "minimum": lambda a, b: where(b < a, b, a),
    "clip": lambda x, low, high: where(x < low, low, where(high < x, high, x)),
    "sign": lambda x: where(x < 0, -1.0, where(x > 0, 1.0, 0.0)),
    "isfinite": lambda x: abs(x) < np.inf,
    "square": lambda x: x * x,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "log10": lambda x: np.log(x) / np.log(10),
    "radians": lambda x: x * (np.pi / 180),
    "degrees": lambda x: x * (180 / np.pi),
    "deg2rad": np.radians,
    "rad2deg": np.degrees,
    "log2": lambda x: np.log(x) / np.log(2),
    "exp2": lambda x: np.exp(x * np.log(2)),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(where(a < b, a - b, b - a))),
    "float_power": functools.partial(_record, "power"),
    "reciprocal": lambda x: 1 / x,
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "fabs": abs,
    "fmax": lambda a, b: where(np.isnan(a) | (a < b), b, a),
    "fmin": lambda a, b: where(np.isnan(a) | (b < a), b, a),
    "copysign": lambda a, b: where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda x, at_zero: where(x < 0, 0.0, where(x > 0, 1.0, at_zero)),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == np.inf,
    "invert": functools.partial(_record, "logical_not"),
    "logical_xor": lambda a, b: np.logical_not(a) != np.logical_not(b),
}


def _rule(name: str) -> Callable[..., Scalar]:
    if name not in _RULES:
        raise UntraceableError(
            f"a law cannot use np.{name}; it can use {', '.join(sorted(_RULES))}"
        )
    return _RULES[name]


def _elementwise(name: str, *operands: Any) -> Any:
    rule = _rule(name)
    for operand in operands:
        if isinstance(operand, np.ndarray) and operand.ndim:
            boxed = [np.asarray(x, dtype=object) for x in operands]
            return np.frompyfunc(rule, len(operands), 1)(*boxed).view(SymbolArray)
    return rule(*operands)


@stands_for(np.clip)
def _clip(x: Any, a_min: Any = None, a_max: Any = None, **limits: Any) -> Any:
    low = limits.get("min", a_min)
    high = limits.get("max", a_max)
    if low is None:
        return x if high is None else np.minimum(x, high)
    return np.maximum(x, low) if high is None else _elementwise("clip", x, low, high)


@stands_for(np.interp)
def _interpolate(x: Scalar, xp: Sequence[Scalar], fp: Sequence[Scalar]) -> Scalar:
    if isinstance(x, np.ndarray) and x.ndim:
        return array([_interpolate(each, xp, fp) for each in x])
    result = fp[-1]
    for i in reversed(range(len(xp) - 1)):
        slope = (fp[i + 1] - fp[i]) / (xp[i + 1] - xp[i])
        result = where(x < xp[i + 1], fp[i] + slope * (x - xp[i]), result)
    return where(x < xp[0], fp[0], result)


def frozen(value: Scalar) -> Scalar:
    """The same value, with zero derivative."""
    return _record("frozen", value) if isinstance(value, Symbol) else value


class DifferentiableLoop(Symbol):
    """A loop whose results are differentiated round by round."""

    __slots__ = ()


def loop(
    start: Sequence[Scalar],
    advance: Callable[..., tuple[Sequence[Scalar], Scalar]],
    *,
    when: Scalar = True,
    limit: int = 100,
    differentiable: bool = False,
) -> tuple[list[Scalar], Scalar]:
    """Repeat `values, done = advance(*values)` at the points where `when` holds.

    Returns the last values, and whether the loop finished within `limit` rounds. The values'
    derivatives are zero unless it is `differentiable`.
    """
    carried = [Symbol("carried") for _ in start]
    identity = carried[0].serial
    for variable in carried:
        variable.loops = frozenset({identity})
    advanced, done = advance(*carried)
    kind = DifferentiableLoop if differentiable else Symbol
    node = loop_node(kind, (limit, when, done, *carried, *start, *advanced))
    *values, finished = [Symbol("result", (node, i)) for i in range(len(start) + 1)]
    return values, finished


def loop_node(kind: type[Symbol], operands: Sequence[Scalar]) -> Symbol:
    """Of the limit, `when` and `done`; then the variables, their starts and their next values."""
    node = kind("loop", tuple(x if isinstance(x, Symbol) else float(x) for x in operands))
    node.loops -= {loop_identity(node)}
    return node


def loop_identity(node: Symbol) -> int:
    """What stands for it in `Symbol.loops`. A loop shares this with its derivatives."""
    return node.operands[3].serial


def loop_parts(node: Symbol) -> tuple[Sequence[Symbol], Sequence[Scalar], Sequence[Scalar]]:
    """Its variables, their starts and their next values."""
    rest = node.operands[3:]
    size = len(rest) // 3
    return rest[:size], rest[size : 2 * size], rest[2 * size :]


def ancestors(values: Iterable[Scalar], follow: Callable[[Symbol], bool]) -> list[Symbol]:
    """The symbols behind `values`, operands first, looking behind those that `follow` accepts."""
    found: dict[int, Symbol] = {}
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, Symbol) and value.serial not in found:
            found[value.serial] = value
            if follow(value):
                waiting.extend(value.operands)
    return [found[serial] for serial in sorted(found)]


def depends_on(values: Iterable[Scalar], variable: Symbol) -> bool:
    """Whether any of the values is computed from `variable`."""
    behind = ancestors(values, lambda symbol: symbol.serial > variable.serial)
    return any(symbol is variable for symbol in behind)
