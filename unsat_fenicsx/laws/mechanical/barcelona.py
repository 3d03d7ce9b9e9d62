"""The Barcelona Basic Model. Equation numbers are those of Gallipoli (2000)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.base import Point
from unsat_fenicsx.laws.mechanical.critical_state import CriticalStateLaw, Ellipse
from unsat_fenicsx.laws.tensors import deviator, deviator_stress, mean
from unsat_fenicsx.spec import number


class Barcelona(CriticalStateLaw):
    """q² = M² (p0 − p)(p + k s + pt) in net stress (Alonso, Gens and Josa 1990; eq. 2.33).

    Its internal variables are `preconsolidation`, the saturated yield stress p0*, and
    `yield_suction`, s0, which matters only if `lambda_s` is given.
    """

    tag = "barcelona"
    variables: ClassVar[Mapping[str, str]] = {"preconsolidation": "kPa", "yield_suction": "kPa"}

    lambda_0: float = number("-", "Slope of the saturated normal compression line, λ(0)", gt=0)
    r: float = number("-", "λ at infinite suction over λ(0); above or below 1", gt=0)
    beta: float = number("1/kPa", "Rate at which λ changes with suction, β", ge=0)
    reference_pressure: float = number("kPa", "Stress at which the LC curve is straight, pc", gt=0)
    reference_volume: float | None = number(
        "-",
        "v on the saturated compression line at pc, N(0); sets the initial void ratio",
        None,
        gt=0,
    )
    kappa_s: float = number("-", "Elastic slope of v against ln(s + p_atm), κs", ge=0)
    lambda_s: float | None = number(
        "-",
        "Plastic slope of v against ln(s + p_atm), λs; no yield on drying if omitted",
        None,
        gt=0,
    )
    critical_state_slope: float = number("-", "M, in triaxial compression", gt=0, lt=3)
    k: float = number("-", "Growth of the tensile strength with suction", ge=0)
    tensile_strength: float = number(
        "kPa", "Isotropic tensile strength when saturated, pt", 0.0, ge=0
    )

    def _check(self) -> None:
        super()._check()
        if self.kappa >= self.lambda_0 * min(self.r, 1):
            raise InputError(
                f"kappa = {self.kappa:g} must be less than both lambda_0 = {self.lambda_0:g} "
                f"and r × lambda_0 = {self.r * self.lambda_0:g}"
            )
        if self.lambda_s is not None and self.lambda_s <= self.kappa_s:
            raise InputError(f"lambda_s must be greater than kappa_s = {self.kappa_s:g}")

    @property
    def includes_suction(self) -> bool:
        return True

    def compression_slope(self, suction: Scalar) -> Scalar:
        """λ(s) = λ(0) [(1 − r) exp(−β s) + r] (eq. 2.20)."""
        return self.lambda_0 * ((1 - self.r) * np.exp(-self.beta * suction) + self.r)

    def _loading_collapse_exponent(self, suction: Scalar) -> Scalar:
        """p0 / pc = (p0* / pc)^exponent (eq. 2.26)."""
        return (self.lambda_0 - self.kappa) / (self.compression_slope(suction) - self.kappa)

    def _tension(self, point: Point) -> Scalar:
        return self.k * point.suction + self.tensile_strength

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

    def harden(self, point: Point, compaction: Scalar) -> Mapping[str, Scalar]:
        """dp0*/p0* = −dv_p / (λ(0) − κ) (eq. 2.27). s0 grows likewise, but never falls."""
        old, atmosphere = point.old.variables, point.fluids.atmospheric_pressure
        yield_suction = old["yield_suction"]
        if self.lambda_s is not None:
            growth = np.exp(np.maximum(compaction, 0.0) / (self.lambda_s - self.kappa_s))
            yield_suction = (yield_suction + atmosphere) * growth - atmosphere
        growth = np.exp(compaction / (self.lambda_0 - self.kappa))
        return {
            "preconsolidation": old["preconsolidation"] * growth,
            "yield_suction": np.maximum(yield_suction, point.suction),
        }

    def suction_shrinkage(self, point: Point) -> Scalar:
        """dv = −κs ds / (s + p_atm) (eq. 2.18)."""
        return self.kappa_s * _log_suction_ratio(point, point.old.suction)

    def suction_compaction(self, point: Point) -> Scalar:
        if self.lambda_s is None:
            return None
        beyond = _log_suction_ratio(point, point.old.variables["yield_suction"])
        return (self.lambda_s - self.kappa_s) * beyond

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        loading = super().yield_function(stress, point)
        if self.lambda_s is None:
            return loading
        return np.maximum(loading, _log_suction_ratio(point, point.variables["yield_suction"]))

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        p, q = mean(stress), deviator_stress(stress)
        slope = self.critical_state_slope * self.lode_factor(deviator(stress), q + 1e-12)
        yield_stress = p + (q / slope) ** 2 / np.maximum(p + self._tension(point), 1e-12)
        ratio = np.maximum(yield_stress, 1e-3) / self.reference_pressure
        exponent = self._loading_collapse_exponent(point.suction)
        return {
            "preconsolidation": self.reference_pressure * ratio ** (1 / exponent),
            "yield_suction": point.suction,
        }

    def initial_void_ratio(self, stress: Tensor, point: Point) -> Scalar:
        """v = N(0) − λ(0) ln(p0*/pc) − κs ln(1 + s/p_atm) − κ ln(p/p0*) (eq. 2.28)."""
        if self.reference_volume is None:
            return None
        hardening = point.variables["preconsolidation"]
        # Below this stress the floor of the bulk modulus takes over from the logarithm.
        knee = self.minimum_bulk_modulus * self.kappa / self.reference_volume
        return (
            self.reference_volume
            - self.lambda_0 * np.log(hardening / self.reference_pressure)
            - self.kappa_s * _log_suction_ratio(point, 0.0)
            - self.kappa * np.log(np.maximum(mean(stress), knee) / hardening)
            - 1
        )


def _log_suction_ratio(point: Point, suction: Scalar) -> Scalar:
    atmosphere = point.fluids.atmospheric_pressure
    return np.log((point.suction + atmosphere) / (suction + atmosphere))
