"""Forward differentiation of recorded arithmetic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.kernels.symbols import (
    DifferentiableLoop,
    Scalar,
    Symbol,
    SymbolArray,
    ancestors,
    depends_on,
    is_constant,
    loop_identity,
    loop_node,
    loop_parts,
)


def _zero_at_origin(x: Scalar, slope: Scalar) -> Scalar:
    """Roots and powers of a clamped value must not give 0 × ∞."""
    return np.where(x == 0, 0.0, slope) if isinstance(x, Symbol) else slope if x else 0.0


# The partial derivative of y = f(a, b) with respect to each operand.
_PARTIALS: dict[str, tuple[Callable[..., Scalar], ...]] = {
    "add": (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "subtract": (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "multiply": (lambda y, a, b: b, lambda y, a, b: a),
    "divide": (lambda y, a, b: 1 / b, lambda y, a, b: -y * (1 / b)),
    "negative": (lambda y, a: -1.0,),
    "absolute": (lambda y, a: np.where(a < 0, -1.0, 1.0),),
    "power": (
        lambda y, a, b: _zero_at_origin(a, b * y / a),
        lambda y, a, b: _zero_at_origin(a, y * np.log(a)),
    ),
    "sqrt": (lambda y, a: _zero_at_origin(a, 0.5 / y),),
    "exp": (lambda y, a: y,),
    "expm1": (lambda y, a: y + 1,),
    "log": (lambda y, a: 1 / a,),
    "log1p": (lambda y, a: 1 / (1 + a),),
    "erfc": (lambda y, a: -2 / np.sqrt(np.pi) * np.exp(-a * a),),
    "sin": (lambda y, a: np.cos(a),),
    "cos": (lambda y, a: -np.sin(a),),
    "tan": (lambda y, a: 1 + y * y,),
    "tanh": (lambda y, a: 1 - y * y,),
    "sinh": (lambda y, a: np.cosh(a),),
    "cosh": (lambda y, a: np.sinh(a),),
    "arcsinh": (lambda y, a: 1 / np.sqrt(a * a + 1),),
    "arccosh": (lambda y, a: _zero_at_origin(a - 1, 1 / np.sqrt(a * a - 1)),),
    "arctanh": (lambda y, a: 1 / (1 - a * a),),
    "cbrt": (lambda y, a: _zero_at_origin(a, y / (3 * a)),),
    # Lode's angle takes these to the ends of their range in every triaxial state.
    "arcsin": (lambda y, a: _zero_at_origin(1 - a * a, 1 / np.sqrt(1 - a * a)),),
    "arccos": (lambda y, a: _zero_at_origin(1 - a * a, -1 / np.sqrt(1 - a * a)),),
    "arctan": (lambda y, a: 1 / (1 + a * a),),
    "arctan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
}


def derivative(value: Any, variable: Symbol) -> Any:
    """∂value/∂variable, for a scalar or an array. Where it is always zero, the float 0."""
    values = np.asarray(value, dtype=object)
    slopes: dict[int, Scalar] = {variable.serial: 1.0}

    def slope_of(operand: Scalar) -> Scalar:
        return slopes.get(operand.serial, 0.0) if isinstance(operand, Symbol) else 0.0

    def varies(symbol: Symbol) -> bool:
        differentiable = symbol.operation in _PARTIALS or symbol.operation == "where"
        return (differentiable or _repeats(symbol)) and symbol.serial > variable.serial

    varying = list(filter(varies, ancestors(values.flat, varies)))
    loops = _LoopSlopes([x for x in varying if x.operation == "loop"], variable)
    slopes |= loops.seeds
    for symbol in varying:
        inner = [slope_of(operand) for operand in symbol.operands]
        if symbol.operation == "where":
            slopes[symbol.serial] = np.where(symbol.operands[0], inner[1], inner[2])
        elif symbol.operation == "loop":
            loops.differentiate(symbol, inner)
        elif symbol.operation == "result":
            slopes[symbol.serial] = loops.of_result(symbol)
        else:
            slopes[symbol.serial] = sum(
                partial(symbol, *symbol.operands) * slope
                for partial, slope in zip(_PARTIALS[symbol.operation], inner, strict=True)
                if not is_constant(slope, 0)
            )
    found = np.frompyfunc(slope_of, 1, 1)(values)
    return found.view(SymbolArray) if isinstance(value, SymbolArray) else found


def _repeats(symbol: Symbol) -> bool:
    """Whether it is a differentiable loop, or a result of one."""
    node = symbol.operands[0] if symbol.operation == "result" else symbol
    return isinstance(node, DifferentiableLoop)


class _LoopSlopes:
    """A loop's derivative is the same loop, carrying a slope beside each of its variables.

    What is made here is kept in `uses`, so that all derivatives by one variable share it.
    """

    def __init__(self, nodes: Sequence[Symbol], variable: Symbol) -> None:
        self.seeds: dict[int, Symbol] = {}
        """The slope of each variable of the loops that `variable` affects."""
        self._keys: dict[int, tuple[Any, ...]] = {}
        self._results: dict[int, list[Symbol]] = {}
        for node in sorted(nodes, key=loop_identity):  # outer loops first
            around = node.loops.intersection(self._keys)
            if around or depends_on([node], variable):
                self._keys.setdefault(loop_identity(node), ("slope", variable.serial, around))
        for node in nodes:
            if key := self._keys.get(loop_identity(node)):
                for carried in loop_parts(node)[0]:
                    self.seeds[carried.serial] = carried.uses.setdefault(key, Symbol("carried"))
                    self.seeds[carried.serial].loops = carried.loops

    def differentiate(self, node: Symbol, slopes: Sequence[Scalar]) -> None:
        """Make the derivative of a loop, from the slopes of its operands."""
        if not (key := self._keys.get(loop_identity(node))):
            return
        size = len(loop_parts(node)[0])
        if key not in node.uses:
            operands = [*node.operands[:3]]
            for first in range(3, len(slopes), size):
                operands += [*node.operands[first : first + size], *slopes[first : first + size]]
            node.uses[key] = loop_node(DifferentiableLoop, operands)
        longer = node.uses[key]
        self._results[node.serial] = [
            longer.uses.setdefault(("result", i), Symbol("result", (longer, i)))
            for i in range(size, 2 * size)
        ]

    def of_result(self, result: Symbol) -> Scalar:
        node, index = result.operands
        slopes = self._results.get(node.serial, [])
        return slopes[index] if index < len(slopes) else 0.0
