"""Isotropic linear elasticity."""

from unsat_fenicsx.kernels import Tensor
from unsat_fenicsx.laws.base import MechanicalLaw, Point, StressUpdate
from unsat_fenicsx.laws.tensors import IDENTITY, trace
from unsat_fenicsx.spec import number


class LinearElastic(MechanicalLaw):
    """Δσ' = E / (1 + ν) [Δε + ν / (1 − 2ν) tr Δε I]."""

    tag = "linear-elastic"
    youngs_modulus: float = number("kPa", "Young's modulus, E", gt=0)
    poissons_ratio: float = number("-", "Poisson's ratio, ν", gt=-1, lt=0.5)

    def elastic_increment(self, strain: Tensor) -> Tensor:
        """Hooke's law."""
        nu = self.poissons_ratio
        stiffness = self.youngs_modulus / (1 + nu)
        return stiffness * (strain + nu / (1 - 2 * nu) * trace(strain) * IDENTITY)

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        return StressUpdate(point.old.stress + self.elastic_increment(strain))
