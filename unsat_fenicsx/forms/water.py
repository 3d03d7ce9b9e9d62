"""The water balance: (1/v) D(e Sr)/Dt + div qw = 0 (Gallipoli 2000, eq. 5.10)."""

from typing import Any

from ufl import dot, grad

from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.quadrature import Points
from unsat_fenicsx.forms.state import State


def water_flux(s: State, at: Points) -> Any:
    """qw = −kw ∇(y + pw/γw), relative to the skeleton: the share carried by the points `at`."""
    head_gradient = grad(s.water_pressure) / s.water_unit_weight - s.gravity
    return -at.water_conductance * (s.anisotropy * head_gradient)


def water_storage(s: State, test: Any) -> Any:
    """The stored volume itself is differenced in time, which conserves it."""
    return sum(at.solid_fraction * at.rate("stored_water") * test * at.dx for at in s.flow_points)


def water_flow(s: State, test: Any) -> Any:
    """div qw, integrated by parts."""
    return sum(-dot(water_flux(s, at), grad(test)) * at.dx for at in s.flow_points)


WATER = Equation(field="water_pressure", unit="kPa", terms=(water_storage, water_flow))
