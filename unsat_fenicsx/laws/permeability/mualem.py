"""Mualem's permeabilities for the retention curves of van Genuchten, Kosugi and Durner."""

from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import AirPermeabilityLaw, Point, WaterPermeabilityLaw
from unsat_fenicsx.laws.retention.pore_sizes import PoreSizeCurve
from unsat_fenicsx.spec import Spec, number


class _Mualem(Spec):
    m: float | None = number(
        "-", "Van Genuchten's m; if omitted, the integral of the retention law", None, gt=0, lt=1
    )

    def check_partners(self, soil: Any) -> None:
        if not self._follows_pores(soil.retention) and (m := self._exponent(soil.retention)) >= 1:
            raise InputError(
                f"a mualem permeability needs m below 1, but the retention law's is {m:g}: "
                "give the permeability an m of its own"
            )

    def _follows_pores(self, retention: Any) -> bool:
        return self.m is None and isinstance(retention, PoreSizeCurve)

    def _exponent(self, retention: Any) -> Scalar:
        exponent = getattr(retention, "exponent", None) if self.m is None else self.m
        if exponent is None:
            raise InputError(
                "a mualem permeability needs m unless retention is van-genuchten, kosugi or durner"
            )
        return exponent


class MualemWater(_Mualem, WaterPermeabilityLaw):
    """kw = ks Se^l (1 − y^m)², with y = 1 − Se^(1/m) (Mualem 1976; van Genuchten 1980).

    For m < 1/2 (n < 2) the slope of kw against suction is infinite at saturation. Below
    y = smoothing × (1 − 2m), y^m is therefore replaced by the parabola through the origin that
    joins it with the same slope.

    With Kosugi's or Durner's curve and no m, that curve's `wet_share` stands for 1 − y^m.
    """

    tag = "mualem"
    connectivity: float = number("-", "Pore connectivity, l", 0.5)
    smoothing: float = number("-", "Width of the smoothed zone near saturation", 0.02, ge=0, lt=1)

    def relative(self, point: Point) -> Scalar:
        if self._follows_pores(curve := point.retention):
            effective = np.maximum(curve.effective(point.suction), 1e-30)
            share = curve.wet_share(point.suction, self.smoothing)
            return effective**self.connectivity * share**2
        m = self._exponent(point.retention)
        effective = np.maximum(point.effective_saturation, 1e-30)
        filled = effective ** (1 / m)
        y = 1 - filled
        joint = np.maximum(self.smoothing * (1 - 2 * m), 1e-10)
        parabola = joint**m * (y / joint) * (2 - m - (1 - m) * y / joint)
        # 1 − y^m, in a form that does not round to zero in dry soil.
        exact = -np.expm1(m * np.log1p(-np.minimum(filled, 1 - joint)))
        return effective**self.connectivity * np.where(y < joint, 1 - parabola, exact) ** 2


class MualemAir(_Mualem, AirPermeabilityLaw):
    """ka = kd (1 − Se)^l (1 − Se^(1/m))^(2m): Mualem's integral over the pores that hold air.

    With Kosugi's or Durner's curve and no m, ka = kd (1 − Se)^l (1 − `wet_share`)².
    """

    tag = "mualem"
    connectivity: float = number("-", "Pore connectivity, l", 0.5, ge=0)

    def relative(self, point: Point) -> Scalar:
        if self._follows_pores(curve := point.retention):
            share = 1 - curve.wet_share(point.suction, 0.0)
            return curve.drained(point.suction) ** self.connectivity * share**2
        m, effective = self._exponent(point.retention), point.effective_saturation
        return (1 - effective) ** self.connectivity * (1 - effective ** (1 / m)) ** (2 * m)
