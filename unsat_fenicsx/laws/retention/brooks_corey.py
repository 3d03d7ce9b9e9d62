"""Brooks and Corey's curve, and Mašín's extension of it to deforming soil."""

import numpy as np

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw
from unsat_fenicsx.spec import number

_RUNGE_KUTTA_STEPS = 4


class BrooksCorey(RetentionLaw):
    """Sr = Sres + (1 − Sres) (se / s)^λp above the air-entry suction (Brooks and Corey 1964)."""

    tag = "brooks-corey"
    air_entry: float = number("kPa", "Suction at which air enters, se", gt=0, head=True)
    pore_size_index: float = number("-", "Slope of ln Se against ln s, λp", gt=0)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def saturation(self, point: Point) -> Scalar:
        ratio = self.air_entry / np.maximum(point.suction, self.air_entry)
        return 1 - (1 - self.residual_saturation) * (1 - ratio**self.pore_size_index)


class Masin(RetentionLaw):
    """Sr = (se / s)^λp, where se and λp change with void ratio (Mašín 2009, eqs. 6 and 17–19)."""

    tag = "masin"
    air_entry: float = number("kPa", "se at the reference void ratio, se0", gt=0, head=True)
    pore_size_index: float = number("-", "λp at the reference void ratio, λp0", gt=0)
    reference_void_ratio: float = number("-", "e0", gt=0)
    gamma: float = number("-", "Exponent γ of χ = (se / s)^γ", 0.55, gt=0, lt=1)

    def _slope(self, log_suction: Scalar, log_void_ratio: Scalar) -> Scalar:
        """λp from ln(s/se0) and ln(e/e0): eq. 19, rearranged to keep its accuracy near χ0 = 1."""
        log_chi = -self.gamma * log_suction
        log_chi = np.where(abs(log_chi) < 1e-8, log_chi + 2e-8, log_chi)
        excess = np.expm1((self.pore_size_index / self.gamma - 1) * log_chi)
        excess = np.maximum(excess * np.exp((self.gamma - 1) * log_void_ratio), 1e-12 - 1)
        # Eq. 19 turns negative in soil far denser than the reference.
        return np.maximum(self.gamma * (1 + np.log1p(excess) / log_chi), self.pore_size_index / 10)

    def air_entry_at(self, void_ratio: Scalar) -> Scalar:
        """se in kPa, from d ln se / d ln e = −γ / λp(se, e) (eq. 17)."""
        step = np.log(void_ratio / self.reference_void_ratio) / _RUNGE_KUTTA_STEPS
        drop = -self.gamma * step
        y: Scalar = 0.0
        for i in range(_RUNGE_KUTTA_STEPS):
            k1 = drop / self._slope(y, i * step)
            k2 = drop / self._slope(y + k1 / 2, (i + 0.5) * step)
            k3 = drop / self._slope(y + k2 / 2, (i + 0.5) * step)
            k4 = drop / self._slope(y + k3, (i + 1) * step)
            y = y + (k1 + 2 * k2 + 2 * k3 + k4) / 6
        return self.air_entry * np.exp(y)

    def saturation(self, point: Point) -> Scalar:
        entry = self.air_entry_at(point.void_ratio)
        suction = np.maximum(point.suction, entry)
        return (entry / suction) ** self._slope(
            np.log(suction / self.air_entry), np.log(point.void_ratio / self.reference_void_ratio)
        )
