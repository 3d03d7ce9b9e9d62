"""Permeabilities that do not depend on saturation."""

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import AirPermeabilityLaw, Point, WaterPermeabilityLaw


class ConstantWater(WaterPermeabilityLaw):
    """kw = ks."""

    tag = "constant"

    def relative(self, point: Point) -> Scalar:
        return 1.0


class ConstantAir(AirPermeabilityLaw):
    """ka = kd."""

    tag = "constant"

    def relative(self, point: Point) -> Scalar:
        return 1.0
