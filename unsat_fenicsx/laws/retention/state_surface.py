"""Degree of saturation as a function of suction and net stress."""

from typing import Literal

import numpy as np

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw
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
