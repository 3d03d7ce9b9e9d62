"""The water balance: (1/v) D(e Sr)/Dt + div qw = 0 (Gallipoli 2000, eq. 5.10)."""

from ufl import Form, dot

from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.state import State


def water_storage(s: State, test: Expr) -> Form:
    """The stored volume itself is differenced in time, which conserves it."""
    return sum(at.solid_fraction * at.rate("stored_water") * test * at.dx for at in s.flow_points)


def water_flow(s: State, test: Expr) -> Form:
    """div qw, integrated by parts, with qw = −kw ∇(y + pw/γw)."""
    return sum(
        -dot(s.darcy_flux(at.water_conductance), at.gradient(test)) * at.dx for at in s.flow_points
    )


WATER = Equation(field="water_pressure", unit="kPa", terms=(water_storage, water_flow))
