"""Turn NumPy-style Python into compiled point kernels with exact derivatives.

A law runs once on `Symbol`s, which record its arithmetic. The record is differentiated,
written out as C, and cached.
"""

from unsat_fenicsx.kernels.derivatives import derivative
from unsat_fenicsx.kernels.kernel import Kernel, Parameters, loop_results, variables
from unsat_fenicsx.kernels.roots import find_root, implicit, newton, solve
from unsat_fenicsx.kernels.symbols import (
    Scalar,
    Symbol,
    Tensor,
    array,
    depends_on,
    erfc,
    frozen,
    loop,
)

__all__ = [
    "Kernel",
    "Parameters",
    "Scalar",
    "Symbol",
    "Tensor",
    "array",
    "depends_on",
    "derivative",
    "erfc",
    "find_root",
    "frozen",
    "implicit",
    "loop",
    "loop_results",
    "newton",
    "solve",
    "variables",
]
