"""Perfectly plastic Mohr–Coulomb soil, with a tension cut-off and strength from suction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.base import OwnResidual, Point, StressUpdate
from unsat_fenicsx.laws.mechanical.elastic import LinearElastic
from unsat_fenicsx.laws.mechanical.options import Relaxation
from unsat_fenicsx.laws.principal import Principal
from unsat_fenicsx.laws.tensors import deviator_stress
from unsat_fenicsx.spec import number, option

# The parameters of each route from suction to strength, and whether they are required.
_ROUTE_PARAMETERS = {
    "suction_friction_angle": ("fredlund", True),
    "residual_saturation": ("vanapalli-saturation", False),
    "residual_water_content": ("vanapalli-water-content", True),
    "saturated_water_content": ("vanapalli-water-content", False),
}


class MohrCoulomb(Relaxation, OwnResidual, LinearElastic):
    """τ = c + σ tan φ, with σ no less than −tensile_strength; flow is at the dilation angle.

    Suction acts through the effective stress. Or else σ is net stress and c gains s tan φb
    (Fredlund), s Se tan φ or s (θ − θr) / (θs − θr) tan φ (Vanapalli), as in Rocscience (2023),
    eqs. 12 to 14.
    """

    tag = "mohr-coulomb"
    variables: ClassVar[Mapping[str, str]] = {"plastic_shear_strain": "-"}
    reducible = True

    cohesion: float = number("kPa", "Saturated cohesion, c", ge=0)
    friction_angle: float = number("degree", "φ", ge=0, lt=90)
    dilation_angle: float = number("degree", "ψ, at most φ", 0.0, ge=0)
    tensile_strength: float | None = number(
        "kPa", "Greatest tension; c / tan φ if omitted or smaller", None, ge=0
    )
    suction_strength: Literal[
        "effective-stress", "fredlund", "vanapalli-saturation", "vanapalli-water-content"
    ] = option("How suction adds strength", "effective-stress")
    suction_friction_angle: float | None = number("degree", "Fredlund's φb", None, ge=0, lt=90)
    residual_water_content: float | None = number("-", "Volumetric, θr", None, ge=0, lt=1)
    saturated_water_content: float | None = number(
        "-", "Volumetric, θs; the present porosity if omitted", None, gt=0, lt=1
    )
    maximum_suction: float | None = number(
        "kPa", "Greater suctions count as this one; no cap if omitted", None, ge=0, head=True
    )

    def _check(self) -> None:
        if self.cohesion == 0 and self.friction_angle == 0:
            raise InputError("the soil has no strength: give it cohesion or a friction_angle")
        if self.dilation_angle > self.friction_angle:
            raise InputError(
                f"dilation_angle must not exceed friction_angle = {self.friction_angle:g}"
            )
        for key, (route, required) in _ROUTE_PARAMETERS.items():
            given, chosen = getattr(self, key) is not None, route == self.suction_strength
            if given and not chosen:
                raise InputError(f'{key} has no effect unless suction_strength = "{route}"')
            if required and chosen and not given:
                raise InputError(f'suction_strength = "{route}" needs {key}')
        if (self.residual_water_content or 0) >= (self.saturated_water_content or 1):
            raise InputError("residual_water_content must be less than saturated_water_content")

    @property
    def includes_suction(self) -> bool:
        return self.suction_strength != "effective-stress"

    def felt_suction(self, point: Point) -> Scalar:
        if self.maximum_suction is None:
            return point.suction
        return np.minimum(point.suction, self.maximum_suction)

    def _suction_friction(self, point: Point) -> Scalar:
        """The cohesion that a unit of suction adds."""
        if self.suction_friction_angle is not None:
            return _tan(self.suction_friction_angle)
        if self.residual_water_content is not None:
            porosity = point.void_ratio / point.specific_volume
            full = (
                porosity if self.saturated_water_content is None else self.saturated_water_content
            )
            held = point.saturation * porosity - self.residual_water_content
            share = np.clip(held / np.maximum(full - self.residual_water_content, 1e-9), 0.0, 1.0)
            return share * _tan(self.friction_angle)
        return self._effective(point) * _tan(self.friction_angle) if self.includes_suction else 0.0

    def _surface(self, point: Point) -> "_Surface":
        factor = point.strength_factor
        cohesion = self.cohesion + self.felt_suction(point) * self._suction_friction(point)
        tension = cohesion / np.maximum(_tan(self.friction_angle), 1e-12)
        if self.tensile_strength is not None:
            tension = np.minimum(self.tensile_strength / factor, tension)
        friction = _passive_ratio(_tan(self.friction_angle) / factor)
        return _Surface(
            friction=friction,
            dilation=_passive_ratio(_tan(self.dilation_angle) / factor),
            unconfined=2 * cohesion / factor * np.sqrt(friction),
            least=-tension,
            poissons_ratio=self.poissons_ratio,
        )

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        surface, (major, _, minor) = self._surface(point), Principal(stress).values
        excess = np.maximum(surface.shear_excess(major, minor), surface.least - minor)
        # The added 1 kPa keeps the ratio defined in cohesionless soil at zero stress.
        return excess / (abs(major) + abs(minor) + surface.unconfined + 1.0)

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        trial = point.old.stress + self.elastic_increment(strain)
        surface, principal = self._surface(point), Principal(trial)
        major, _, minor = principal.values
        yielding = (surface.shear_excess(major, minor) > 0) | (minor < surface.least)
        relief = (1 - self.lag(point)) * (trial - principal.apply(surface.project))
        relief = np.where(yielding, relief, 0.0)
        # √(2/3 e:e) of the plastic strain's deviator e is q / 3G of the stress that it relieves.
        slip = deviator_stress(relief) * (1 + self.poissons_ratio) / (1.5 * self.youngs_modulus)
        total = point.old.variables["plastic_shear_strain"] + slip
        return StressUpdate(trial - relief, {"plastic_shear_strain": total}, yielding)


def _tan(degrees: Scalar) -> Scalar:
    return np.tan(np.radians(degrees))


def _passive_ratio(tangent: Scalar) -> Scalar:
    """(1 + sin φ) / (1 − sin φ), from tan φ."""
    return (tangent + np.sqrt(1 + tangent * tangent)) ** 2


@dataclass(frozen=True)
class _Surface:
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
