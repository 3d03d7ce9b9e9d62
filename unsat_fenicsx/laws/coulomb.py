"""The Mohr–Coulomb surface, and the soil that stands in for any other in strength reduction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.principal import Principal
from unsat_fenicsx.laws.tensors import IDENTITY, trace

_SHEAR_MODULUS, _POISSONS_RATIO = 2e4, 0.3
"""Of the stand-in, whose collapse does not depend on them."""


@dataclass(frozen=True)
class Strength:
    """τ = cohesion + σ friction, and σ ≥ −tension. `friction` is tan φ, and `dilation` tan ψ."""

    cohesion: Scalar
    friction: Scalar
    dilation: Scalar
    tension: Scalar

    def over(self, factor: Scalar) -> "Strength":
        """Each part divided by a factor. The apex, c / tan φ, stays where it is."""
        apex = self.cohesion / np.maximum(self.friction, 1e-12)
        return Strength(
            self.cohesion / factor,
            self.friction / factor,
            self.dilation / factor,
            np.minimum(self.tension / factor, apex),
        )

    def associated(self, *, davis: bool) -> "Strength":
        """With ψ = φ. Davis (1968) first scales c and tan φ by cos ψ cos φ / (1 − sin ψ sin φ)."""
        kept = self
        if davis:
            secants = np.sqrt((1 + self.friction**2) * (1 + self.dilation**2))
            kept = self.over(secants - self.friction * self.dilation)
        return replace(kept, dilation=kept.friction)

    def surface(self, poissons_ratio: Scalar) -> "Surface":
        friction = _passive_ratio(self.friction)
        unconfined = 2 * self.cohesion * np.sqrt(friction)
        return Surface(
            friction, _passive_ratio(self.dilation), unconfined, -self.tension, poissons_ratio
        )

    def carry(self, stress: Tensor, strain: Tensor) -> tuple[Tensor, Scalar]:
        """The stand-in's stress after a further strain, and whether it yields."""
        surface = self.surface(_POISSONS_RATIO)
        trial = stress + 2 * _SHEAR_MODULUS * (strain + surface.lame * trace(strain) * IDENTITY)
        relief, yielding = surface.relief(trial)
        return trial - relief, yielding


def _passive_ratio(tangent: Scalar) -> Scalar:
    """(1 + sin φ) / (1 − sin φ), from tan φ."""
    return (tangent + np.sqrt(1 + tangent * tangent)) ** 2


@dataclass(frozen=True)
class Surface:
    """σ1 ≤ friction σ3 + unconfined, and σ3 ≥ least, for σ1 ≥ σ2 ≥ σ3.

    Its faces are planes, so every return is in closed form. The apex is the cut-off's limit.
    """

    friction: Scalar
    dilation: Scalar
    unconfined: Scalar
    least: Scalar
    poissons_ratio: Scalar

    @property
    def lame(self) -> Scalar:
        """Lamé's λ over 2G."""
        return self.poissons_ratio / (1 - 2 * self.poissons_ratio)

    def shear_excess(self, major: Scalar, minor: Scalar) -> Scalar:
        return major - self.friction * minor - self.unconfined

    def relief(self, trial: Tensor) -> tuple[Tensor, Scalar]:
        """The stress that plastic flow takes from a trial stress, and whether there is any."""
        principal = Principal(trial)
        major, _, minor = principal.values
        yielding = (self.shear_excess(major, minor) > 0) | (minor < self.least)
        return np.where(yielding, trial - principal.apply(self.project), 0.0), yielding

    def project(self, *trial: Scalar) -> list[Scalar]:
        """The return by shear if that is admissible, or else by tension, or else by both."""
        sheared, cracked = self._shear(*trial), self._crack(*trial)
        by_shear = sheared[2] >= self.least
        by_tension = self.shear_excess(cracked[0], cracked[2]) <= 0
        return [
            np.where(by_shear, a, np.where(by_tension, b, c))
            for a, b, c in zip(sheared, cracked, self._shear_and_crack(*trial), strict=True)
        ]

    def _shear(self, major: Scalar, middle: Scalar, minor: Scalar) -> Sequence[Scalar]:
        """To the face, or to an edge, where two principal stresses merge and share their flow."""
        swelling = self.lame * (1 - self.dilation)

        def multiplier(trial: Sequence[Scalar], flow: Sequence[Scalar]) -> Scalar:
            stiffness = flow[0] + swelling - self.friction * (flow[2] + swelling)
            return np.maximum(self.shear_excess(trial[0], trial[2]), 0.0) / stiffness

        trial, flow = [major, middle, minor], [1.0, 0.0, -self.dilation]
        upper, lower = major - middle, (middle - minor) / self.dilation
        on_edge = multiplier(trial, flow) > np.minimum(upper, lower)
        extension, compression = on_edge & (upper < lower), on_edge & (lower <= upper)

        def merged(a: Scalar, b: Scalar, c: Scalar) -> list[Scalar]:
            high, low = (a + b) / 2, (b + c) / 2
            between = np.where(extension, high, np.where(compression, low, b))
            return [np.where(extension, high, a), between, np.where(compression, low, c)]

        trial, flow = merged(*trial), merged(*flow)
        amount = multiplier(trial, flow)
        return [x - amount * (n + swelling) for x, n in zip(trial, flow, strict=True)]

    def _crack(self, *trial: Scalar) -> Sequence[Scalar]:
        """To the cut-off, in one, two or all three directions."""
        opening: Scalar = 0.0
        deficit: Scalar = 0.0
        for count, stress in enumerate(reversed(trial), start=1):
            deficit = deficit + self.least - stress
            opening = np.maximum(opening, deficit / (1 + count * self.lame))
        return [np.maximum(stress + self.lame * opening, self.least) for stress in trial]

    def _shear_and_crack(self, major: Scalar, middle: Scalar, minor: Scalar) -> Sequence[Scalar]:
        """To the line where the face meets the cut-off, or to one of its ends."""
        top = self.unconfined + self.friction * self.least
        between = middle + self.poissons_ratio * (top - major + self.least - minor)
        return [top, np.clip(between, self.least, top), self.least]
