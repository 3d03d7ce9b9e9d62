"""Brooks and Corey's permeabilities (Gallipoli 2000, eqs. 2.54 to 2.58)."""

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import (
    AirPermeabilityLaw,
    Point,
    WaterPermeabilityLaw,
    effective_saturation,
)
from unsat_fenicsx.spec import Spec, number


class _PoreSizes(Spec):
    pore_size_index: float | None = number("-", "η; very large if omitted", None, gt=0)
    residual_saturation: float | None = number(
        "-", "Sr at which water stops flowing; the retention law's if omitted", None, ge=0, lt=1
    )

    def _effective(self, point: Point) -> Scalar:
        if self.residual_saturation is None:
            return point.effective_saturation
        return effective_saturation(point.saturation, self.residual_saturation)

    def _spread(self) -> Scalar:
        return 0 if self.pore_size_index is None else 2 / self.pore_size_index


class BrooksCoreyWater(_PoreSizes, WaterPermeabilityLaw):
    """kw = ks Se^(3 + 2/η)."""

    tag = "brooks-corey"

    def relative(self, point: Point) -> Scalar:
        return self._effective(point) ** (3 + self._spread())


class BrooksCoreyAir(_PoreSizes, AirPermeabilityLaw):
    """ka = kd (1 − Se)² (1 − Se^(1 + 2/η))."""

    tag = "brooks-corey"

    def relative(self, point: Point) -> Scalar:
        effective = self._effective(point)
        return (1 - effective) ** 2 * (1 - effective ** (1 + self._spread()))
