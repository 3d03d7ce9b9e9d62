"""The air balance: (1/v) D(ρa e (1 − (1 − H) Sr))/Dt + div ρa (qa + H qw) = 0.

Gallipoli (2000), eq. 5.12, divided by the density of air at atmospheric pressure.
"""

from ufl import Form, dot, grad

from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.state import State


def air_density(s: State) -> Expr:
    """ρa over its value at atmospheric pressure and the reference temperature."""
    return s.pore_fluids.air_density


def air_flux(s: State, at: Points) -> Expr:
    """qa = −ka ∇pa/(ρ_ref g), relative to the skeleton: the share of the points `at`.

    Gravity drops out, as pa counts from an atmosphere that itself rests under its own weight.
    """
    head_gradient = grad(s.air_pressure) / s.air_unit_weight
    return -at.air_conductance * (s.anisotropy * head_gradient)


def air_storage(s: State, test: Expr) -> Form:
    """Free and dissolved air."""
    return sum(at.solid_fraction * at.rate("stored_air") * test * at.dx for at in s.flow_points)


def air_flow(s: State, test: Expr) -> Form:
    """div ρa qa, integrated by parts."""
    return sum(
        -air_density(s) * dot(air_flux(s, at), at.gradient(test)) * at.dx for at in s.flow_points
    )


def dissolved_air_flow(s: State, test: Expr) -> Form:
    """div ρa H qw, integrated by parts."""
    carried = air_density(s) * s.henry
    return sum(
        -carried * dot(s.darcy_flux(at.water_conductance), at.gradient(test)) * at.dx
        for at in s.flow_points
    )


AIR = Equation(field="air_pressure", unit="kPa", terms=(air_storage, air_flow, dissolved_air_flow))
