"""Further permeability laws: exponential, power, Haverkamp's, Alpan's, and tables."""

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import (
    AirPermeabilityLaw,
    Point,
    WaterPermeabilityLaw,
    positive_remainder,
)
from unsat_fenicsx.laws.tables import WetnessTable
from unsat_fenicsx.spec import number


class GardnerWater(WaterPermeabilityLaw):
    """kw = ks exp(−α s) (Gardner, as in Ferrari and Laloui 2024)."""

    tag = "gardner"
    alpha: float = number("1/kPa", "Rate at which ln kw falls with suction, α", gt=0, head=True)

    def relative(self, point: Point) -> Scalar:
        return np.exp(-self.alpha * point.suction)


class HaverkampWater(WaterPermeabilityLaw):
    """kw = ks / [1 + (α s)^n] (Haverkamp's form, as in Vauclin, Khanji and Vachaud 1979).

    Their ks A / (A + h^n), with h the suction head, has α = A^(−1/n).
    """

    tag = "haverkamp"
    alpha: float = number("1/kPa", "Inverse of the suction that halves kw, α", gt=0, head=True)
    n: float = number("-", "Steepness of the curve", ge=1)

    def relative(self, point: Point) -> Scalar:
        return 1 / (1 + (self.alpha * point.suction) ** self.n)


class AlpanWater(WaterPermeabilityLaw):
    """kw = ks Sr / (2 − Sr)², meant for Sr above 0.7 (Alpan, eq. 14)."""

    tag = "alpan"

    def relative(self, point: Point) -> Scalar:
        return point.saturation / (2 - point.saturation) ** 2


class PowerWater(WaterPermeabilityLaw):
    """kw = ks [1 − a (1 − Sr)^b]. Below 0.1 ks a hyperbola keeps it positive."""

    tag = "power"
    a: float = number("-", "Coefficient of the loss of permeability", gt=0)
    b: float = number("-", "Exponent of 1 − Sr", gt=0)

    def relative(self, point: Point) -> Scalar:
        return positive_remainder(self.a * np.maximum(1 - point.saturation, 0.0) ** self.b)


class TableWater(WetnessTable, WaterPermeabilityLaw):
    """`values` of kw / ks. Against suction, their logarithm is interpolated."""

    tag = "table"

    def _check(self) -> None:
        self._check_table(falls_on_drying=True)
        if self.suctions is not None and min(self.values) == 0:
            raise InputError("values are interpolated on a log scale: replace 0 by a small number")

    def relative(self, point: Point) -> Scalar:
        if self.suctions is None:
            return np.maximum(self._look_up(point, self.values), 0.0)
        return np.exp(self._look_up(point, [np.log(value) for value in self.values]))


class TableAir(WetnessTable, AirPermeabilityLaw):
    """`values` of ka / kd."""

    tag = "table"

    def _check(self) -> None:
        self._check_table(falls_on_drying=False)

    def relative(self, point: Point) -> Scalar:
        return np.maximum(self._look_up(point, self.values), 0.0)
