"""Elastic soil whose void ratio is a function of net stress and suction."""

import numpy as np

from unsat_fenicsx.kernels import Scalar, Tensor, find_root
from unsat_fenicsx.laws.base import MechanicalLaw, Point, StressUpdate
from unsat_fenicsx.laws.mechanical.options import ShearStiffness
from unsat_fenicsx.laws.tensors import IDENTITY, deviator, mean
from unsat_fenicsx.spec import number


def _logarithm(x: Scalar, knee: Scalar) -> Scalar:
    """log10 x, and its tangent below the knee."""
    above = np.maximum(x, knee)
    return (np.log(above) + (x - above) / knee) / np.log(10)


class StateSurface(ShearStiffness, MechanicalLaw):
    """e = a + b p + c log s + d log p log s (Lloret and Alonso; Gallipoli 2000, eq. 2.15).

    p is the mean net stress; logarithms are decimal, of values in kPa. Each is continued by its
    tangent below 1 kPa, and log p also below the stress at which the last term cancels half of
    b, since e would soon rise with p.
    """

    tag = "state-surface"
    a: float = number("-", "e at no stress and a suction of 1 kPa", gt=0)
    b: float = number("1/kPa", "Change of e with mean net stress; negative", lt=0)
    c: float = number("-", "Change of e with log s at a stress of 1 kPa; usually negative")
    d: float = number("-", "Change of c with log p; positive if wetting under load collapses")

    @property
    def includes_suction(self) -> bool:
        return True

    def _coupling(self, suction: Scalar) -> tuple[Scalar, Scalar]:
        """The coefficient of log p, and the stress below which that is continued linearly."""
        coefficient = self.d * _logarithm(suction, 1.0)
        return coefficient, np.maximum(-2 * coefficient / (self.b * np.log(10)), 1.0)

    def _void_ratio(self, p: Scalar, suction: Scalar) -> Scalar:
        coefficient, knee = self._coupling(suction)
        uncoupled = self.a + self.b * p + self.c * _logarithm(suction, 1.0)
        return uncoupled + coefficient * _logarithm(p, knee)

    def _bulk_modulus(self, p: Scalar, point: Point) -> Scalar:
        coefficient, knee = self._coupling(point.suction)
        slope = self.b + coefficient / (np.log(10) * np.maximum(p, knee))
        return -point.specific_volume / slope

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        old = point.old
        p_old = mean(old.stress)
        target = self._void_ratio(p_old, old.suction) + point.void_ratio - old.void_ratio

        def shortfall(p: Scalar) -> Scalar:
            return target - self._void_ratio(p, point.suction)

        reach = 3 * abs(shortfall(p_old) / self.b) + 1  # e falls at least as fast as b / 2
        p, found = find_root(shortfall, p_old - reach, p_old + reach, tolerance=1e-9)
        bulk = (self._bulk_modulus(p_old, old) + self._bulk_modulus(p, point)) / 2
        shear = deviator(old.stress) + 2 * self.shear_stiffness(bulk) * deviator(strain)
        return StressUpdate(p * IDENTITY + shear, converged=found)

    def initial_void_ratio(self, stress: Tensor, point: Point) -> Scalar:
        return self._void_ratio(mean(stress), point.suction)
