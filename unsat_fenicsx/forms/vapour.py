"""Vapour, which adds to the flow of water and, by diffusing through it, to that of air."""

from dataclasses import replace

from ufl import Form, diff, dot, grad, variable

from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.air import air_flux
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.forms.upwinding import steadied


def diffusive_flux(s: State, at: Points) -> Expr:
    """Fick's law, −D ∇ρv in gas at rest and −D ρg ∇ωv in gas that flows; and its enhancement."""
    pores = s.pore_fluids
    temperature = variable(s.temperature)
    slope = diff(replace(pores, temperature=temperature).vapour_density, temperature)
    enhanced = -at.enhanced_conductance * slope * grad(s.temperature)
    if not s.processes.air:
        return enhanced - at.vapour_conductance * grad(pores.vapour_density)
    diffusivity = steadied(s, at.vapour_conductance, air_flux(s, at))
    return enhanced - diffusivity * pores.mixing_density * grad(pores.vapour_fraction)


def vapour_flux(s: State, at: Points) -> Expr:
    """As a volume of water: what diffuses, and what the gas carries."""
    flux = diffusive_flux(s, at)
    return flux + s.pore_fluids.vapour_density * air_flux(s, at) if s.processes.air else flux


def diffusing_air(s: State, at: Points) -> Expr:
    """An equal mass of air diffuses the other way, but for what passes through liquid bridges."""
    mass = -s.pore_fluids.fluids.water_density / s.pore_fluids.air_mass * diffusive_flux(s, at)
    return mass / (1 + at.enhanced_conductance / (at.vapour_conductance + 1e-30))


def vapour_flow(s: State, test: Expr) -> Form:
    """div qv, integrated by parts. The vapour's store is part of the water's."""
    return sum(-dot(vapour_flux(s, at), at.gradient(test)) * at.dx for at in s.carrying_points)


def air_diffusion(s: State, test: Expr) -> Form:
    """Its divergence, integrated by parts."""
    return sum(-dot(diffusing_air(s, at), at.gradient(test)) * at.dx for at in s.carrying_points)
