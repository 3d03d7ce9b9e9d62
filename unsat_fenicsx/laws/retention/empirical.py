"""Further curves of saturation against suction alone."""

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw, positive_remainder
from unsat_fenicsx.laws.tables import check_fractions, check_suctions, interpolate, on_log_scale
from unsat_fenicsx.spec import number

_OVEN_DRY = 1e6
"""kPa: the suction at which no water is left."""


class FredlundXing(RetentionLaw):
    """Se = C / [ln(e + (s/a)^n)]^m, with e Euler's number (Fredlund and Xing 1994).

    C = 1 − ln(1 + s/sr) / ln(1 + 10⁶ kPa / sr) takes Se to zero at 10⁶ kPa.
    Sr = Sres + (1 − Sres) Se, so the residual water content is Sres times the porosity.
    """

    tag = "fredlund-xing"
    a: float = number("kPa", "Suction near the curve's inflection", gt=0, head=True)
    n: float = number("-", "Steepness of the curve", gt=0)
    m: float = number("-", "Asymmetry of the curve", gt=0)
    residual_suction: float | None = number("kPa", "sr; C = 1 if omitted", None, gt=0, head=True)
    residual_saturation: float | None = number(
        "-", "Sr at infinite suction; 0 if omitted", None, ge=0, lt=1
    )

    def saturation(self, point: Point) -> Scalar:
        if self.residual_saturation is None:
            return self._effective(point)
        return 1 - (1 - self.residual_saturation) * (1 - self._effective(point))

    def _effective(self, point: Point) -> Scalar:
        curve = (1 + np.log1p((point.suction / self.a) ** self.n / np.e)) ** -self.m
        if (residual := self.residual_suction) is None:
            return curve
        dried = np.log1p(point.suction / residual) / np.log1p(_OVEN_DRY / residual)
        return np.maximum(1 - dried, 0.0) * curve


class Gardner(RetentionLaw):
    """Sr = Sres + (1 − Sres) exp(−α s), the partner of Gardner's permeability."""

    tag = "gardner"
    alpha: float = number("1/kPa", "Rate of desaturation with suction, α", gt=0, head=True)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def saturation(self, point: Point) -> Scalar:
        return 1 + (1 - self.residual_saturation) * np.expm1(-self.alpha * point.suction)


class PowerRetention(RetentionLaw):
    """Sr = 1 − a s^b, with s in kPa. Below Se = 0.1 a hyperbola leads on to Sres."""

    tag = "power"
    a: float = number("-", "1 − Sr at a suction of 1 kPa", gt=0)
    b: float = number("-", "Exponent of suction", gt=0)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def saturation(self, point: Point) -> Scalar:
        drainable = 1 - self.residual_saturation
        effective = positive_remainder(self.a * point.suction**self.b / drainable)
        return 1 - drainable * (1 - effective)


class TableRetention(RetentionLaw):
    """A monotone curve through points of Sr against the logarithm of suction.

    A straight line joins the first point to Sr = 1 at zero suction. Beyond the last, Sr keeps
    its slope and decays to Sres, so that the soil never loses its capacity for water.
    """

    tag = "table"
    suctions: tuple[float, ...] = number("kPa", "Increasing suctions", head=True)
    saturations: tuple[float, ...] = number("-", "Sr at each suction")
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def _check(self) -> None:
        check_suctions(self.suctions, saturations=self.saturations)
        check_fractions("saturations", self.saturations)
        if (rises := np.flatnonzero(np.diff(self.saturations) > 0)).size:
            raise InputError(
                f"saturations must not rise with suction, but do after {self.suctions[rises[0]]:g} "
                "kPa: drop that point, or fit a curve to the data"
            )
        if self.suctions[0] == 0 and self.saturations[0] != 1:
            raise InputError("saturations must be 1 at zero suction")
        if self.residual_saturation > self.saturations[-1]:
            raise InputError("residual_saturation must not exceed the last of the saturations")

    def saturation(self, point: Point) -> Scalar:
        x, knots = on_log_scale(point.suction, self.suctions)
        first, values = self.suctions[0], self.saturations
        left = np.maximum(values[-1] - self.residual_saturation, 1e-30)
        rate = (values[-1] - values[-2]) / (knots[-1] - knots[-2]) / left
        tail = left * np.expm1(rate * np.where(x > knots[-1], x - knots[-1], 0.0))
        head = 1 - (1 - values[0]) * point.suction / np.maximum(first, 1e-30)
        curve = np.clip(interpolate(x, knots, values) + tail, 0.0, 1.0)
        return np.where(point.suction < first, head, curve)
