"""Settings that several mechanical laws share."""

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point
from unsat_fenicsx.spec import Spec, number


class ShearStiffness(Spec):
    """For laws whose bulk modulus varies: either G or ν is constant."""

    shear_modulus: float | None = number("kPa", "Constant G; or give poissons_ratio", None, gt=0)
    poissons_ratio: float | None = number(
        "-", "Constant ν; or give shear_modulus", None, gt=-1, lt=0.5
    )

    def _check(self) -> None:
        if (self.shear_modulus is None) == (self.poissons_ratio is None):
            raise InputError("give either shear_modulus or poissons_ratio, and not both")

    def shear_stiffness(self, bulk_modulus: Scalar) -> Scalar:
        """G, in kPa."""
        if self.poissons_ratio is None:
            return self.shear_modulus
        return 1.5 * (1 - 2 * self.poissons_ratio) / (1 + self.poissons_ratio) * bulk_modulus


class Relaxation(Spec):
    """Viscous yield: at constant strain, overstress decays as exp(−t/τ)."""

    relaxation_time: float | None = number(
        "s", "Time in which stress outside the yield surface decays; none if omitted", None, ge=0
    )

    def lag(self, point: Point) -> Scalar:
        """The share of the trial overstress that outlasts the step, by backward Euler."""
        if self.relaxation_time is None:
            return 0.0
        return self.relaxation_time / np.maximum(self.relaxation_time + point.time_step, 1e-300)
