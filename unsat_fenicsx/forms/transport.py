"""A field that the water carries: (1/v) D(e Sr c)/Dt + div (c qw − D ∇c), in the water's own terms.

At each point, the water's flux is split into flows between the cell's corners. For a uniform c they
add up to the water's own residual, so c stays uniform. Each flow carries the mean of its two ends.

That alone would overshoot. So each pair of corners gets the least extra diffusion that makes its
influence positive. Most of it is then taken back, as far as no corner is pushed out of the field's
range. This is flux correction with global bounds.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import basix
import basix.ufl
import numpy as np
import ufl
from ufl import Form, dot, max_value, min_value

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.corners import Corners
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Expr, Floats

if TYPE_CHECKING:
    from unsat_fenicsx.forms.state import State

type Dispersion = Callable[[Expr, Expr, Expr], Expr]
"""From Darcy's flux, the porosity and the saturation: θ D in m²/s, as a number or a tensor."""

_REACH = 3.0
"""Of two corners' difference, so many times their distance from the range's ends is taken back."""
_TINY = 1e-100


def lumped(field: Field, value: Expr) -> Expr:
    """`value` × the test function, with each corner taking the field's value at that corner."""
    corners = field.at_corners()
    swaps = {field.function: corners.values, field.past.base: corners.base}
    return sum(
        corners.shapes[i]
        * ufl.replace(value, {x: y[i] for x, y in swaps.items()})
        * corners.test[i]
        for i in range(corners.count)
    )


def dissolved(s: "State", field: Field, value: Expr) -> Form:
    """The amount of something that the pore water holds at a concentration of `value`."""
    return sum(
        at.solid_fraction * at.stored_water * lumped(field, value) * at.dx for at in s.flow_points
    )


def advect(s: "State", field: Field, dispersion: Dispersion | None) -> Form:
    """The whole left-hand side. Nothing crosses the boundary in it."""
    corners = field.at_corners()
    storing = [at for at in s.flow_points if at.widths["stored_water"]]
    flowing = [at for at in s.flow_points if at.widths["water_conductance"]]
    form = sum(_storage(s, corners, at) * at.dx for at in storing)
    return form + sum(_flow(s, corners, at, dispersion) * at.dx for at in flowing)


def _storage(s: "State", corners: Corners, at: Points) -> Expr:
    """The backward difference of θ c, written so that it is θ's own if c is constant."""
    gain = at.rate("stored_water")
    water = at.pasts["stored_water"]
    earlier_water = water.committed - water.change
    change = corners.values - corners.committed
    remembered = corners.base - corners.committed
    rates = gain * corners.values + s.rate_factor * (
        water.base * change - earlier_water * remembered
    )
    return at.solid_fraction * sum(
        corners.shapes[i] * rates[i] * corners.test[i] for i in range(corners.count)
    )


def _flow(s: "State", corners: Corners, at: Points, dispersion: Dispersion | None) -> Expr:
    flux = s.darcy_flux(at.water_conductance)
    spreading = ufl.zero(s.dimension, s.dimension)
    taken_back: Expr = 1.0
    if dispersion:
        spreading = _spreading(s, at, flux, dispersion)
        taken_back = _taken_back(corners, flux, spreading)
    reference_flux = at.to_reference(flux)
    reference_spreading = ufl.sym(at.to_reference(spreading) * ufl.JacobianInverse(s.mesh).T)
    integrand = 0
    for i, j, flow, conductance in _links(at, corners, reference_flux, reference_spreading):
        first, second = corners.values[i], corners.values[j]
        extra = max_value(abs(flow) / 2 - conductance, 0.0)
        difference = first - second
        needed = difference - taken_back * _within_range(first, second, corners.range)
        carried = flow * (first + second) / 2 + conductance * difference + extra * needed
        integrand += carried * (corners.test[i] - corners.test[j])
    return integrand


def _spreading(s: "State", at: Points, flux: Expr, dispersion: Dispersion) -> Expr:
    """As a tensor. Of the two sets of points, only the one that carries the water has it."""
    given = ufl.as_ufl(dispersion(flux, at.void_ratio / (1 + at.void_ratio), at.saturation))
    if given.ufl_shape not in ((), (s.dimension, s.dimension)):
        raise InputError("the dispersion must be a number, or a square tensor")
    tensor = given if given.ufl_shape else given * ufl.Identity(s.dimension)
    return ufl.conditional(ufl.gt(at.water_conductance, 0), 1.0, 0.0) * tensor


def _taken_back(corners: Corners, flux: Expr, spreading: Expr) -> Expr:
    """All up to a cell Péclet number of 2, and none from 4, where wiggles would be left."""
    squared = dot(flux, flux) + _TINY
    speed_over_length = sum(abs(dot(flux, ufl.grad(x))) for x in corners.shapes) / 2
    along_flow = dot(flux, spreading * flux) / squared
    peclet = squared / (speed_over_length * along_flow + _TINY**0.5)
    return min_value(max_value(2 - peclet / 2, 0.0), 1.0)


def _within_range(first: Expr, second: Expr, limits: Expr) -> Expr:
    """`first` − `second`, but less if moving them apart would take either out of the limits."""
    low, high = limits[0], limits[1]
    rise = _REACH * max_value(min_value(high - first, second - low), 0.0)
    fall = _REACH * max_value(min_value(high - second, first - low), 0.0)
    return min_value(max_value(first - second, -fall), rise)


def _links(
    at: Points, corners: Corners, flux: Expr, spreading: Expr
) -> Iterator[tuple[int, int, Expr, Expr]]:
    """Pairs of corners, with the flow from the first to the second and their conductance.

    `flux` and `spreading` are those on the reference cell.
    """
    cell = at.mesh.basix_cell()
    vertices = basix.geometry(cell)
    linear = basix.ufl.element("Lagrange", cell, 1).basix_element
    slopes = linear.tabulate(1, vertices)[1:, :, :, 0].round(9).transpose(2, 1, 0)
    # By shape function, then the vertex at which it is taken, then the axis.
    shapes = corners.shapes
    for i, j in itertools.combinations(range(corners.count), 2):
        if at.simplex:
            flow = _along(flux, slopes[j, 0] - slopes[i, 0]) / corners.count
            yield i, j, flow, -_between(spreading, slopes[i, 0], slopes[j, 0])
            continue
        edge = vertices[j] - vertices[i]
        axes = np.count_nonzero(edge)
        flow = (shapes[i] + shapes[j]) * _along(flux, edge) if axes == 1 else ufl.zero()
        by_vertex = map(_between, itertools.repeat(spreading), slopes[i], slopes[j])
        if axes < 3:
            yield i, j, flow, -sum(x * y for x, y in zip(shapes, by_vertex, strict=True))


def _along(vector: Expr, direction: Floats) -> Expr:
    return sum(float(x) * vector[axis] for axis, x in enumerate(direction) if x)


def _between(tensor: Expr, left: Floats, right: Floats) -> Expr:
    weights = np.outer(left, right)
    return sum(float(weights[a, b]) * tensor[int(a), int(b)] for a, b in np.argwhere(weights))
