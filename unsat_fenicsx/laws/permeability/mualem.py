"""Mualem's permeabilities for van Genuchten's retention curve."""

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, WaterPermeabilityLaw
from unsat_fenicsx.spec import Spec, number


class _Mualem(Spec):
    m: float | None = number("-", "Exponent; van Genuchten's m if omitted", None, gt=0, lt=1)
    connectivity: float = number("-", "Pore connectivity, l", 0.5)

    def _exponent(self, point: Point) -> Scalar:
        exponent = getattr(point.retention, "exponent", None) if self.m is None else self.m
        if exponent is None:
            raise InputError("a mualem permeability needs m unless retention is van-genuchten")
        return exponent


class MualemWater(_Mualem, WaterPermeabilityLaw):
    """kw = ks Se^l (1 − y^m)², with y = 1 − Se^(1/m) (Mualem 1976; van Genuchten 1980).

    For m < 1/2 (n < 2) the slope of kw against suction is infinite at saturation. Below
    y = smoothing × (1 − 2m), y^m is therefore replaced by the parabola through the origin that
    joins it with the same slope.
    """

    tag = "mualem"
    smoothing: float = number("-", "Width of the smoothed zone near saturation", 0.02, ge=0, lt=1)

    def relative(self, point: Point) -> Scalar:
        m, effective = self._exponent(point), np.maximum(point.effective_saturation, 1e-30)
        y = 1 - effective ** (1 / m)
        joint = np.maximum(self.smoothing * (1 - 2 * m), 1e-10)
        parabola = joint**m * (y / joint) * (2 - m - (1 - m) * y / joint)
        return effective**self.connectivity * (1 - np.where(y < joint, parabola, y**m)) ** 2
