"""Wheeler and Sivakumar's model. Equation numbers are those of Gallipoli (2000)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor, loop
from unsat_fenicsx.laws.base import Point
from unsat_fenicsx.laws.mechanical.critical_state import (
    SMALLEST_YIELD_STRESS,
    CriticalStateLaw,
    Ellipse,
    log_suction_ratio,
)
from unsat_fenicsx.laws.tables import check_suctions, interpolate
from unsat_fenicsx.spec import number

_GREATEST_CENTRE = 0.95
"""Of p0: where ψ ≠ λ the critical state line crosses the compression line, closing the curve."""
_GREATEST_YIELD_STRESS = 1e7


class WheelerSivakumar(CriticalStateLaw):
    """Compression and critical state lines that are tabulated in suction (eqs. 2.36 to 2.39).

    Normal compression is v = N − λ ln(p/p_atm); the critical state is q = M p + μ and
    v = Γ − ψ ln(p/p_atm). The yield curve has its top at the critical state and its tip at p0.
    On the dry side a second quarter ellipse closes it at p = −μ/M. Stress is net stress.
    """

    tag = "wheeler-sivakumar"
    kappa_s: float = number("-", "Elastic slope of v against ln(s + p_atm), κs", ge=0)
    suctions: tuple[float, ...] = number("kPa", "Increasing suctions, from zero", head=True)
    compression_slopes: tuple[float, ...] = number("-", "λ at each suction")
    compression_volumes: tuple[float, ...] = number("-", "N at each suction")
    critical_state_slopes: tuple[float, ...] = number("-", "M at each suction")
    critical_state_intercepts: tuple[float, ...] = number("kPa", "μ at each suction")
    critical_volume_slopes: tuple[float, ...] = number("-", "ψ at each suction")
    critical_volumes: tuple[float, ...] = number("-", "Γ at each suction")

    def _check(self) -> None:
        super()._check()
        columns = {key: x for key, x in self if isinstance(x, tuple) and key != "suctions"}
        check_suctions(self.suctions, **columns)
        if self.suctions[0] != 0:
            raise InputError("suctions must begin with 0, for the saturated soil")
        for key in ("compression_slopes", "critical_volume_slopes"):
            if min(columns[key]) <= self.kappa:
                raise InputError(f"{key} must all be greater than kappa = {self.kappa:g}")
        if min(self.critical_state_slopes) <= 0 or max(self.critical_state_slopes) >= 3:
            raise InputError("critical_state_slopes must lie between 0 and 3")
        if min(self.critical_state_intercepts) < 0:
            raise InputError("critical_state_intercepts must not be negative")
        if min(self.compression_volumes + self.critical_volumes) <= 1:
            raise InputError("compression_volumes and critical_volumes are 1 + e: use more than 1")

    @property
    def includes_suction(self) -> bool:
        return True

    @property
    def saturated_slope(self) -> Scalar:
        return self.compression_slopes[0]

    def _at(self, point: Point, column: Sequence[Scalar]) -> Scalar:
        return interpolate(point.suction, self.suctions, column)

    def shrinkage(self, point: Point, since: Scalar) -> Scalar:
        return self.kappa_s * log_suction_ratio(point, since)

    def ellipse(
        self, point: Point, variables: Mapping[str, Scalar], compaction: Scalar = 0.0
    ) -> Ellipse:
        atmosphere = point.fluids.atmospheric_pressure
        hardening = np.log(variables["preconsolidation"] / atmosphere)
        # Beyond the table the yield curve stays as it is at the last suction.
        tabulated = replace(point, suction=np.minimum(point.suction, self.suctions[-1]))
        # v at p_atm on the elastic line through the yield curve.
        volume = (
            self.compression_volumes[0]
            - (self.saturated_slope - self.kappa) * hardening
            - self.shrinkage(tabulated, 0.0)
            - compaction
        )

        def meets(volumes: Sequence[Scalar], slopes: Sequence[Scalar]) -> Scalar:
            log_ratio = (self._at(point, volumes) - volume) / (self._at(point, slopes) - self.kappa)
            return atmosphere * np.exp(log_ratio)

        tip = meets(self.compression_volumes, self.compression_slopes)
        centre = meets(self.critical_volumes, self.critical_volume_slopes)
        centre = np.minimum(centre, _GREATEST_CENTRE * tip)
        height = self._at(point, self.critical_state_slopes) * centre
        return Ellipse(
            centre, tip - centre, height + self._at(point, self.critical_state_intercepts)
        )

    def dry_half_width(self, point: Point, ellipse: Ellipse) -> Scalar:
        return ellipse.height / self._at(point, self.critical_state_slopes)

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        """The smallest yield curve that holds the stress, by bisection."""

        def halve(small: Scalar, large: Scalar) -> tuple[list[Scalar], Scalar]:
            middle = np.sqrt(small * large)
            tried = replace(point, variables={"preconsolidation": middle})
            outside = self.yield_function(stress, tried) > 1e-12
            bracket = [np.where(outside, middle, small), np.where(outside, large, middle)]
            return bracket, large < small * (1 + 1e-13)

        (_, large), _ = loop([SMALLEST_YIELD_STRESS, _GREATEST_YIELD_STRESS], halve)
        holds = large < _GREATEST_YIELD_STRESS
        return {"preconsolidation": np.where(holds, large, SMALLEST_YIELD_STRESS)}

    def initial_void_ratio(self, stress: Tensor, point: Point) -> Scalar:
        atmosphere = point.fluids.atmospheric_pressure
        return self._unloaded(self.compression_volumes[0], atmosphere, stress, point)
