"""Short names for the types that the forms and the solver pass around."""

import dolfinx
import numpy as np
import ufl
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Indices = NDArray[np.int32]
type Mask = NDArray[np.bool_]
type Expr = ufl.core.expr.Expr
"""A UFL expression: a field, a test function, a constant, or arithmetic on them."""
type CompiledForm = dolfinx.fem.forms.CompiledForm
"""Compiled, but not yet tied to cells or facets."""


def picker(mask: Mask) -> slice | NDArray[np.intp]:
    """The quickest index of the rows that a mask marks. If it marks all, nothing is copied."""
    return slice(None) if mask.all() else np.flatnonzero(mask)
