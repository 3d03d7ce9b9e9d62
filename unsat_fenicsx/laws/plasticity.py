"""A return map for any smooth yield surface, so that a new plastic law states only its physics."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from unsat_fenicsx.kernels import Scalar, Symbol, Tensor, derivative, frozen, solve
from unsat_fenicsx.kernels.symbols import is_constant
from unsat_fenicsx.laws.base import Point, StressUpdate
from unsat_fenicsx.laws.tensors import from_components, to_components

type Surface = Callable[[Tensor, Point], Scalar]


def implicit_return(
    strain: Tensor,
    point: Point,
    *,
    elasticity: Callable[[Tensor], Tensor],
    yield_function: Surface,
    potential: Surface | None = None,
    hardening: Callable[[Tensor, Point], Mapping[str, Scalar]] | None = None,
) -> StressUpdate:
    """Backward Euler: σ = σ_old + elasticity(Δε − Δεp), with Δεp = λ ∂g/∂σ, λ ≥ 0 and f = 0.

    `yield_function(stress, point)` is f, dimensionless and of order one. `potential` is g, and f
    if omitted. Both read `point.variables`, which `hardening(Δεp, point)` gives from those of
    `point.old`. Where there is no return, as beyond a sharp apex, the update reports failure.
    """
    out_of_plane = [*to_components(strain)[4:], *to_components(point.old.stress)[4:]]
    count = 4 if all(is_constant(x, 0) for x in out_of_plane) else 6

    def after(plastic: Tensor) -> tuple[Tensor, Point]:
        variables = hardening(plastic, point) if hardening else point.old.variables
        return point.old.stress + elasticity(strain - plastic), replace(point, variables=variables)

    def flow(stress: Tensor, hardened: Point) -> Tensor:
        return _gradient(lambda x: (potential or yield_function)(x, hardened), stress, count)

    trial, unhardened = after(from_components([]))
    yielding = yield_function(trial, unhardened) > 1e-10

    # The unknowns count in the plastic strain that would lower the trial f by one.
    direction, length = flow(trial, unhardened), _independent(0.0)
    size = frozen(np.sqrt((direction * direction).sum()))
    relieved = point.old.stress + elasticity(strain - length * direction / size)
    slope = frozen(abs(derivative(yield_function(relieved, unhardened), length)))
    unit = np.where(yielding, 1 / slope, 1.0)

    def residuals(multiplier: Scalar, *components: Scalar) -> list[Scalar]:
        scaled = from_components(components)
        stress, hardened = after(unit * scaled)
        misfit = scaled - multiplier / size * flow(stress, hardened)
        return [yield_function(stress, hardened), *to_components(misfit, count)]

    (multiplier, *components), found = solve(residuals, [0.0] * (count + 1), when=yielding)
    stress, hardened = after(unit * from_components(components))
    return StressUpdate(stress, hardened.variables, yielding, found & (multiplier >= 0))


def _independent(value: Scalar) -> Symbol:
    """The same value under a symbol of its own, by which to take a partial derivative."""
    return Symbol("add", (value, 0.0))


def _gradient(function: Callable[[Tensor], Scalar], stress: Tensor, count: int) -> Tensor:
    components = [_independent(x) for x in to_components(stress, count)]
    value = function(from_components(components))
    # A shear component stands for two entries of the tensor.
    return from_components(
        [derivative(value, x) * (1.0 if i < 3 else 0.5) for i, x in enumerate(components)]
    )
