"""A new retention law and a new plastic law. Neither holds a derivative."""

import numpy as np

from unsat_fenicsx import laws
from unsat_fenicsx.laws import deviator_stress, mean, number


class Bimodal(laws.RetentionLaw):
    """Two families of pores: Sr = w S(s/s1) + (1 − w) S(s/s2), with S(x) = (1 + x^n)^(1/n − 1)."""

    tag = "bimodal"
    coarse_share: float = number("-", "Share of the voids in coarse pores, w", gt=0, lt=1)
    coarse_entry: float = number("kPa", "Suction at which they drain, s1", gt=0, head=True)
    fine_entry: float = number("kPa", "Suction at which fine pores drain, s2", gt=0, head=True)
    n: float = number("-", "Steepness of both steps", gt=1, le=10)

    def saturation(self, point):
        coarse, fine = (
            (1 + (point.suction / entry) ** self.n) ** (1 / self.n - 1)
            for entry in (self.coarse_entry, self.fine_entry)
        )
        return fine + self.coarse_share * (coarse - fine)


class DruckerPrager(laws.LinearElastic):
    """A cone in effective stress that hardens with plastic shear strain, εq.

    It yields at √(q² + (c/10)²) = M p + c + H εq, where the root rounds the apex.
    """

    tag = "drucker-prager"
    variables = {"plastic_shear_strain": "-"}
    slope: float = number("-", "Slope of the cone, M", gt=0)
    intercept: float = number("kPa", "Its initial q at p = 0, c", gt=0)
    dilatancy: float = number("-", "Slope of the plastic potential", gt=0)
    hardening_modulus: float = number("kPa", "H", 0.0, ge=0)

    def rounded_q(self, stress):
        return np.hypot(deviator_stress(stress), self.intercept / 10)

    def yield_function(self, stress, point):
        gain = self.hardening_modulus * point.variables["plastic_shear_strain"]
        return (self.rounded_q(stress) - self.slope * mean(stress) - gain) / self.intercept - 1

    def potential(self, stress, point):
        return self.rounded_q(stress) - self.dilatancy * mean(stress)

    def hardening(self, plastic_strain, point):
        shear = 2 / 3 * deviator_stress(plastic_strain)
        return {"plastic_shear_strain": point.old.variables["plastic_shear_strain"] + shear}

    def update(self, strain, point):
        return laws.implicit_return(
            strain,
            point,
            elasticity=self.elastic_increment,
            yield_function=self.yield_function,
            potential=self.potential,
            hardening=self.hardening,
        )
