"""Degree of saturation as a function of suction and of net stress or hardening."""

from typing import Any, Literal

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw
from unsat_fenicsx.laws.tables import check_suctions, interpolate
from unsat_fenicsx.spec import number, option


class LloretAlonso(RetentionLaw):
    """Sr = 1 − f(b s) (c + d p), with f(x) = tanh x or 1 − exp(−x), kept within 0 and 1.

    Lloret and Alonso's surfaces as in Gallipoli (2000), eqs. 2.40 and 2.41, with a = 1 so that
    the soil is saturated at zero suction. p is the mean net stress.
    """

    tag = "lloret-alonso"
    reads_stress = True
    shape: Literal["tanh", "exponential"] = option("The function f of suction", "tanh")
    b: float = number("1/kPa", "Rate of desaturation with suction", gt=0)
    c: float = number("-", "1 − Sr at high suction and no net stress", gt=0)
    d: float = number("1/kPa", "Change of c with mean net stress; usually negative")

    def saturation(self, point: Point) -> Scalar:
        x = self.b * point.suction
        drying = np.tanh(x) if self.shape == "tanh" else -np.expm1(-x)
        return np.clip(1 - drying * (self.c + self.d * point.net_mean_stress), 0.0, 1.0)


class Wheeler(RetentionLaw):
    """Sr = 1 − ea/e, with the air void ratio ea = A(s) − α(s) ln(p0*/p_atm).

    Wheeler's relation as in Gallipoli (2000), eqs. 2.46 and 2.47. Sr is kept within 0 and 1.
    """

    tag = "wheeler"
    reads_stress = True
    suctions: tuple[float, ...] = number("kPa", "Increasing suctions, from zero", head=True)
    intercepts: tuple[float, ...] = number("-", "A at each suction: ea when p0* = p_atm")
    slopes: tuple[float, ...] = number("-", "α at each suction: the fall of ea with ln p0*")

    def _check(self) -> None:
        check_suctions(self.suctions, intercepts=self.intercepts, slopes=self.slopes)
        if self.suctions[0] or self.intercepts[0] or self.slopes[0]:
            raise InputError(
                "soil holds no air at zero suction: begin suctions, intercepts and slopes with 0"
            )

    def check_partners(self, soil: Any) -> None:
        if soil.mechanical is None or "preconsolidation" not in soil.mechanical.variables:
            raise InputError(
                "the retention law 'wheeler' reads the preconsolidation stress: "
                "choose a mechanical law that has one, such as barcelona or wheeler-sivakumar"
            )

    def saturation(self, point: Point) -> Scalar:
        intercept = interpolate(point.suction, self.suctions, self.intercepts)
        slope = interpolate(point.suction, self.suctions, self.slopes)
        hardening = np.log(point.variables["preconsolidation"] / point.fluids.atmospheric_pressure)
        return np.clip(1 - (intercept - slope * hardening) / point.void_ratio, 0.0, 1.0)
