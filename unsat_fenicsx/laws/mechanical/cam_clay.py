"""Modified Cam clay, and the part of it that the Barcelona model extends to suction."""

from collections.abc import Mapping

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.base import Point
from unsat_fenicsx.laws.mechanical.critical_state import (
    SMALLEST_YIELD_STRESS,
    CriticalStateLaw,
    Ellipse,
)
from unsat_fenicsx.laws.tensors import deviator, deviator_stress, mean
from unsat_fenicsx.spec import number


class CamClayFamily(CriticalStateLaw):
    """q² = M² (p0 − p)(p + tension), where suction may change p0 and the tension."""

    lambda_0: float = number("-", "Slope of the saturated normal compression line, λ(0)", gt=0)
    reference_pressure: float = number("kPa", "Stress at which reference_volume holds", 1.0, gt=0)
    reference_volume: float | None = number(
        "-",
        "v on the saturated compression line at reference_pressure; sets the initial void ratio",
        None,
        gt=0,
    )
    critical_state_slope: float = number("-", "M, in triaxial compression", gt=0, lt=3)
    tensile_strength: float = number(
        "kPa", "Isotropic tensile strength when saturated, pt", 0.0, ge=0
    )

    def _check(self) -> None:
        super()._check()
        if self.kappa >= self.lambda_0:
            raise InputError(
                f"kappa = {self.kappa:g} must be less than lambda_0 = {self.lambda_0:g}"
            )

    @property
    def saturated_slope(self) -> Scalar:
        return self.lambda_0

    def _loading_collapse_exponent(self, suction: Scalar) -> Scalar:
        """p0 / pc = (p0* / pc)^exponent."""
        return 1.0

    def _tension(self, point: Point) -> Scalar:
        return self.tensile_strength

    def ellipse(
        self, point: Point, variables: Mapping[str, Scalar], compaction: Scalar = 0.0
    ) -> Ellipse:
        hardening = np.log(variables["preconsolidation"] / self.reference_pressure)
        hardening += compaction / (self.lambda_0 - self.kappa)
        exponent = self._loading_collapse_exponent(point.suction)
        yield_stress = self.reference_pressure * np.exp(exponent * hardening)
        half_width = (yield_stress + self._tension(point)) / 2
        return Ellipse(
            yield_stress - half_width, half_width, self.critical_state_slope * half_width
        )

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        p, q = mean(stress), deviator_stress(stress)
        slope = self.critical_state_slope * self.lode_factor(deviator(stress), q + 1e-12)
        # No ellipse holds a stress beyond the tensile tip. A small one lets the caller see that.
        span = p + self._tension(point)
        yield_stress = np.where(span > 1e-9 * q, p + (q / slope) ** 2 / span, 0.0)
        ratio = np.maximum(yield_stress, SMALLEST_YIELD_STRESS) / self.reference_pressure
        exponent = self._loading_collapse_exponent(point.suction)
        return {"preconsolidation": self.reference_pressure * ratio ** (1 / exponent)}

    def initial_void_ratio(self, stress: Tensor, point: Point) -> Scalar:
        if self.reference_volume is None:
            return None
        return self._unloaded(self.reference_volume, self.reference_pressure, stress, point)


class ModifiedCamClay(CamClayFamily):
    """q² = M² (p0 − p')(p' + pt) in effective stress (Roscoe and Burland 1968).

    Its internal variable is `preconsolidation`, p0.
    """

    tag = "modified-cam-clay"
