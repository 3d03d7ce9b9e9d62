"""Perfectly plastic Mohr–Coulomb soil, with a tension cut-off and strength from suction."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.base import OwnResidual, Point, StressUpdate
from unsat_fenicsx.laws.coulomb import Strength, Surface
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

    def _strength(self, point: Point) -> Strength:
        return Strength(
            cohesion=self.cohesion + self.felt_suction(point) * self._suction_friction(point),
            friction=_tan(self.friction_angle),
            dilation=_tan(self.dilation_angle),
            tension=1e30 if self.tensile_strength is None else self.tensile_strength,
        )

    def strength(self, point: Point) -> Strength | None:
        # A subclass with a response of its own may be weaker than these parameters say.
        return self._strength(point) if type(self).update is MohrCoulomb.update else None

    def _surface(self, point: Point) -> Surface:
        return self._strength(point).over(point.strength_factor).surface(self.poissons_ratio)

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        surface, (major, _, minor) = self._surface(point), Principal(stress).values
        excess = np.maximum(surface.shear_excess(major, minor), surface.least - minor)
        # The added 1 kPa keeps the ratio defined in cohesionless soil at zero stress.
        return excess / (abs(major) + abs(minor) + surface.unconfined + 1.0)

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        trial = point.old.stress + self.elastic_increment(strain)
        relief, yielding = self._surface(point).relief(trial)
        relief = (1 - self.lag(point)) * relief
        # √(2/3 e:e) of the plastic strain's deviator e is q / 3G of the stress that it relieves.
        slip = deviator_stress(relief) * (1 + self.poissons_ratio) / (1.5 * self.youngs_modulus)
        total = point.old.variables["plastic_shear_strain"] + slip
        return StressUpdate(trial - relief, {"plastic_shear_strain": total}, yielding)


def _tan(degrees: Scalar) -> Scalar:
    return np.tan(np.radians(degrees))
