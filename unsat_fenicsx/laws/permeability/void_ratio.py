"""The change of permeability with void ratio."""

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, VoidRatioEffect
from unsat_fenicsx.spec import number


class KozenyCarman(VoidRatioEffect):
    """k ∝ e³ / (1 + e)."""

    tag = "kozeny-carman"
    reference_void_ratio: float = number("-", "e at which the permeabilities are given", gt=0)

    def factor(self, point: Point) -> Scalar:
        reference = self.reference_void_ratio
        return (point.void_ratio / reference) ** 3 * (1 + reference) / point.specific_volume


class PowerOfVoidRatio(VoidRatioEffect):
    """k ∝ e^exponent (Gallipoli 2000, eq. 3.7, where the exponent is 3.25 for kaolin)."""

    tag = "power"
    exponent: float = number("-", "Slope of ln k against ln e", ge=0)
    reference_void_ratio: float = number("-", "e at which the permeabilities are given", 1.0, gt=0)

    def factor(self, point: Point) -> Scalar:
        return (point.void_ratio / self.reference_void_ratio) ** self.exponent
