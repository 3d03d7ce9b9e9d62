"""The Barcelona Basic Model. Equation numbers are those of Gallipoli (2000)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.base import Point
from unsat_fenicsx.laws.mechanical.cam_clay import CamClayFamily
from unsat_fenicsx.laws.mechanical.critical_state import log_suction_ratio
from unsat_fenicsx.spec import number


class Barcelona(CamClayFamily):
    """q² = M² (p0 − p)(p + k s + pt) in net stress (Alonso, Gens and Josa 1990; eq. 2.33).

    Its internal variables are `preconsolidation`, the saturated yield stress p0*, and
    `yield_suction`, s0, which matters only if `lambda_s` is given.
    """

    tag = "barcelona"
    variables: ClassVar[Mapping[str, str]] = {"preconsolidation": "kPa", "yield_suction": "kPa"}

    r: float = number("-", "λ at infinite suction over λ(0); above or below 1", gt=0)
    beta: float = number("1/kPa", "Rate at which λ changes with suction, β", ge=0)
    reference_pressure: float = number("kPa", "Stress at which the LC curve is straight, pc", gt=0)
    kappa_s: float = number("-", "Elastic slope of v against ln(s + p_atm), κs", ge=0)
    lambda_s: float | None = number(
        "-",
        "Plastic slope of v against ln(s + p_atm), λs; no yield on drying if omitted",
        None,
        gt=0,
    )
    k: float = number("-", "Growth of the tensile strength with suction", ge=0)

    def _check(self) -> None:
        super()._check()
        if self.kappa >= self.lambda_0 * self.r:
            raise InputError(
                f"kappa = {self.kappa:g} must be below r × lambda_0 = {self.r * self.lambda_0:g}"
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

    def harden(self, point: Point, compaction: Scalar) -> Mapping[str, Scalar]:
        """s0 + p_atm grows with compaction as p0* does (eq. 2.27), but never falls."""
        old, atmosphere = point.old.variables, point.fluids.atmospheric_pressure
        yield_suction = old["yield_suction"]
        if self.lambda_s is not None:
            growth = np.exp(np.maximum(compaction, 0.0) / (self.lambda_s - self.kappa_s))
            yield_suction = (yield_suction + atmosphere) * growth - atmosphere
        return {
            **super().harden(point, compaction),
            "yield_suction": np.maximum(yield_suction, point.suction),
        }

    def shrinkage(self, point: Point, since: Scalar) -> Scalar:
        """dv = −κs ds / (s + p_atm) (eq. 2.18)."""
        return self.kappa_s * log_suction_ratio(point, since)

    def suction_compaction(self, point: Point) -> Scalar:
        if self.lambda_s is None:
            return None
        beyond = log_suction_ratio(point, point.old.variables["yield_suction"])
        return (self.lambda_s - self.kappa_s) * beyond

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        loading = super().yield_function(stress, point)
        if self.lambda_s is None:
            return loading
        return np.maximum(loading, log_suction_ratio(point, point.variables["yield_suction"]))

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        return {**super().initial_variables(stress, point), "yield_suction": point.suction}
