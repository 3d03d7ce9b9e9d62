"""Equilibrium: div σ = γ g/|g|, with compression positive."""

from ufl import Form, dot, inner

from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.state import State


def internal_work(s: State, test: Expr) -> Form:
    """σ : δε, with σ the total stress."""
    return inner(s.stress, s.strain(test)) * s.dx


def self_weight(s: State, test: Expr) -> Form:
    """γ = (Gs + e Sr) γw / v."""
    return -s.solid_fraction * s.weight * dot(s.gravity, test) * s.dx


EQUILIBRIUM = Equation(field="displacement", unit="m", terms=(internal_work, self_weight))
