"""How large a residual is typical of each row, so that forces, water and heat weigh alike."""

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.fields import PRESSURES
from unsat_fenicsx.solver.discrete.problem import Problem

_TYPICAL_GAIN = 0.01
"""The share of its content against which a conserved quantity is judged where little flows."""
_ROUNDING = 1e-4
"""The share of a node's elastic force, under the greatest movement, that is added for rounding."""
_LEAST_FLOW = 1e-6
"""The share of the greatest flow against which a row with no storage is judged."""


def stress_level(problem: Problem) -> float:
    """The greatest stress or pore pressure in the soil, in kPa, and at least 1. Collective."""
    arrays = [problem.fields[name].values for name in PRESSURES]
    if (stress := problem.ground.gauss.arrays.get("stress")) is not None:
        arrays.append(stress)
    return max(largest(problem.comm, *arrays), 1.0)


def row_sizes(
    problem: Problem, field: Field, diagonal: Floats, imbalance: Floats, stress: float
) -> tuple[Floats, Floats]:
    """For each of a field's rows: a typical residual, and that residual over a typical value.

    `diagonal` is the magnitude of the Jacobian's. Collective.
    """
    shares = problem.measures.even_shares[field]
    if field.role is Role.MOVEMENT:
        return stress * shares + _ROUNDING * diagonal * largest(field.comm, field.values), diagonal
    value = stress if field.role is Role.PRESSURE else _typical_value(field, diagonal, imbalance)
    flow = value * diagonal
    content = field.conserved.content if field.conserved else 0.0
    if storage := _TYPICAL_GAIN * content * problem.regime.rate_factor:
        typical = flow + storage * shares
    else:
        typical = flow + _LEAST_FLOW * largest(field.comm, flow)
    return typical, np.divide(typical, value)


def _typical_value(field: Field, diagonal: Floats, imbalance: Floats) -> float:
    """At least 1, unless the field has a balance, which must hold for traces too."""
    greatest = largest(field.comm, field.values)
    if not (field.role is Role.OTHER and field.conserved):
        return max(greatest, 1.0)
    pushed = largest(field.comm, imbalance) / (largest(field.comm, diagonal) or 1.0)
    return max(greatest, pushed) or 1.0
