"""Retention that remembers whether the soil last dried or wetted."""

from typing import Literal, NamedTuple

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw, effective_saturation
from unsat_fenicsx.spec import number, option


class _MainCurve(NamedTuple):
    omega: Scalar
    m: Scalar
    lambda_s: Scalar

    def saturation(self, scaled: Scalar) -> Scalar:
        return (1 + (scaled / self.omega) ** (self.lambda_s / self.m)) ** -self.m

    def scaled_suction(self, saturation: Scalar) -> Scalar:
        return self.omega * np.expm1(-np.log(saturation) / self.m) ** (self.m / self.lambda_s)


class Hysteretic(RetentionLaw):
    """A bounding-surface law in the scaled suction x = s e^(1/λs), in kPa.

    The main curves are Se = [1 + (x/ω)^(λs/m)]^(−m). With X the scaled suction at which the main
    curve ahead has the present Se, drying keeps X^β − x^β constant, and wetting X^−β − x^−β.
    """

    tag = "hysteretic"
    lambda_s: float = number("-", "Slope of ln Se against ln s at high suction, λs", gt=0)
    omega_drying: float = number("kPa", "Position of the main drying curve, ωd", gt=0, head=True)
    omega_wetting: float = number("kPa", "Position of the main wetting curve, ωw", gt=0, head=True)
    m_drying: float = number("-", "Roundness of the main drying curve, md", gt=0)
    m_wetting: float = number("-", "Roundness of the main wetting curve, mw", gt=0)
    beta_drying: float = number("-", "Flatness of drying scanning curves, βd", gt=0)
    beta_wetting: float = number("-", "Flatness of wetting scanning curves, βw", gt=0)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)
    start: Literal["drying", "wetting"] = option(
        "The main curve to start on, unless the initial state gives a saturation", "drying"
    )

    def _check(self) -> None:
        if self.omega_wetting > self.omega_drying or self.m_wetting < self.m_drying:
            raise InputError(
                "the main wetting curve would rise above the main drying curve: "
                "use omega_wetting ≤ omega_drying and m_wetting ≥ m_drying"
            )

    def _scaled(self, point: Point) -> Scalar:
        return point.suction * point.void_ratio ** (1 / self.lambda_s)

    def saturation(self, point: Point) -> Scalar:
        return self.residual_saturation + (1 - self.residual_saturation) * self._effective(point)

    def _effective(self, point: Point) -> Scalar:
        drying = _MainCurve(self.omega_drying, self.m_drying, self.lambda_s)
        wetting = _MainCurve(self.omega_wetting, self.m_wetting, self.lambda_s)
        x = self._scaled(point)
        if point.old is None:
            return (drying if self.start == "drying" else wetting).saturation(x)
        x_old, residual = self._scaled(point.old), self.residual_saturation
        saturation = np.maximum(effective_saturation(point.old.saturation, residual), 1e-12)

        beta = self.beta_drying
        offset = np.maximum(drying.scaled_suction(saturation) ** beta - x_old**beta, 0.0)
        dried = drying.saturation((x**beta + offset) ** (1 / beta))

        # In ratios to the old x, since negative powers would overflow at saturation.
        beta, scale = self.beta_wetting, np.maximum(x_old, 1e-30)
        ahead = np.maximum(np.minimum(wetting.scaled_suction(saturation) / scale, 1) ** beta, 1e-99)
        travelled = np.minimum(x / scale, 1.0) ** beta
        wetted = wetting.saturation(x * (ahead / (ahead + travelled * (1 - ahead))) ** (1 / beta))

        scanning = np.where(x < x_old, wetted, dried)
        return np.clip(scanning, wetting.saturation(x), drying.saturation(x))
