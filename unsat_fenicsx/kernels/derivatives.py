"""Forward differentiation of recorded arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np

from unsat_fenicsx.kernels.symbols import Scalar, Symbol, ancestors, is_constant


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
    "arcsin": (lambda y, a: 1 / np.sqrt(1 - a * a),),
    "arccos": (lambda y, a: -1 / np.sqrt(1 - a * a),),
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
        return differentiable and symbol.serial > variable.serial

    for symbol in filter(varies, ancestors(values.flat, varies)):
        inner = [slope_of(operand) for operand in symbol.operands]
        if symbol.operation == "where":
            slopes[symbol.serial] = np.where(symbol.operands[0], inner[1], inner[2])
        else:
            slopes[symbol.serial] = sum(
                partial(symbol, *symbol.operands) * slope
                for partial, slope in zip(_PARTIALS[symbol.operation], inner, strict=True)
                if not is_constant(slope, 0)
            )
    return np.frompyfunc(slope_of, 1, 1)(values)
