"""The energy balance: (1/v) DU/Dt + div (−λ ∇T + Σ h q) = 0, over water, vapour and air."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ufl import Form, Jacobian, as_matrix, dot, grad, zero

from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.air import air_flux
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.forms.upwinding import steadied
from unsat_fenicsx.forms.vapour import diffusing_air, vapour_flux


class Carrier(NamedTuple):
    """A fluid that holds heat."""

    stored: str
    heat_capacity: Expr
    flux: Expr


def carriers(s: State, at: Points) -> Iterator[Carrier]:
    """Water with its vapour, and air if its balance is solved."""
    pores = s.pore_fluids
    processes = s.processes
    liquid = s.darcy_flux(at.water_conductance) if processes.water else zero(s.dimension)
    water = liquid + vapour_flux(s, at) if processes.vapour else liquid
    yield Carrier("stored_water", pores.water_heat_capacity, water)
    if processes.air:
        air = pores.air_density * (air_flux(s, at) + s.henry * liquid)
        air += diffusing_air(s, at) if processes.vapour else zero(s.dimension)
        yield Carrier("stored_air", pores.air_heat_capacity, air)


def capacity_flux(s: State, at: Points) -> Expr:
    """The heat that the fluids carry for each degree, in W/(m² K)."""
    return sum((x.heat_capacity * x.flux for x in carriers(s, at)), zero(s.dimension))


def heat_storage(s: State, test: Expr) -> Form:
    """The energy itself is differenced in time, which conserves it."""
    stored = sum(
        at.solid_fraction * at.rate("stored_energy") * test * at.dx for at in s.flow_points
    )
    return stored + _lumping(s, test)


def conduction(s: State, test: Expr) -> Form:
    """div (−λ ∇T), integrated by parts."""
    return sum(
        steadied(s, at.heat_conductance, capacity_flux(s, at))
        * dot(grad(s.temperature), at.gradient(test))
        * at.dx
        for at in s.carrying_points
    )


def advection(s: State, test: Expr) -> Form:
    """div Σ c q (T − 0 °C), integrated by parts."""
    return sum(
        -s.pore_fluids.celsius * dot(capacity_flux(s, at), at.gradient(test)) * at.dx
        for at in s.carrying_points
    )


def latent_heat_flow(s: State, test: Expr) -> Form:
    """div L qv, integrated by parts."""
    return sum(
        -s.pore_fluids.latent_heat * dot(vapour_flux(s, at), at.gradient(test)) * at.dx
        for at in s.carrying_points
        if s.processes.vapour
    )


def heat_of_supplied_fluids(s: State, test: Expr) -> Form:
    """Fluid that enters or leaves does so at the soil's temperature there.

    How much does is what its own balance leaves over, whichever condition or source supplies it.
    """
    form = 0
    warm = s.pore_fluids.celsius * test
    for at in s.flow_points:
        for fluid in carriers(s, at):
            left_over = at.solid_fraction * at.rate(fluid.stored) * warm
            if at in s.carrying_points:
                left_over -= dot(fluid.flux, at.gradient(warm))
            form += fluid.heat_capacity * left_over * at.dx
    return form


def _lumping(s: State, test: Expr) -> Form:
    """What moving the Gauss points' heat capacity to the vertices adds. Its sum is zero.

    Without it, sudden heating would at first cool the soil next to it.
    """
    size = s.dimension
    at = s.gauss_points
    spread = np.eye(size) / 6
    if at.simplex:
        spread = ((size + 1) * np.eye(size) - 1) / ((size + 1) * (size + 2))
    rate, slope = (Jacobian(s.mesh).T * grad(x) for x in (s.rate("temperature"), test))
    capacity = at.solid_fraction * at.unlumped_capacity
    return capacity * dot(rate, as_matrix(spread.tolist()) * slope) * at.dx


HEAT = Equation(
    field="temperature",
    unit="K",
    terms=(heat_storage, conduction, advection, latent_heat_flow),
    sources=(heat_of_supplied_fluids,),
)
