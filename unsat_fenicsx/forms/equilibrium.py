"""Equilibrium: div σ = γ g/|g|, with compression positive."""

from typing import Any

from ufl import dot, inner

from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.state import State


def internal_work(s: State, test: Any) -> Any:
    """σ : δε, with σ the total stress."""
    return inner(s.stress, s.strain(test)) * s.dx


def self_weight(s: State, test: Any) -> Any:
    """γ = (Gs + e Sr) γw / v."""
    return -s.solid_fraction * s.weight * dot(s.gravity, test) * s.dx


EQUILIBRIUM = Equation(field="displacement", unit="m", terms=(internal_work, self_weight))
