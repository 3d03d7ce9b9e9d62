"""Choices of χ in Bishop's effective stress, σ' = σ − pa + χ s."""

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import EffectiveStressLaw, Point


class Bishop(EffectiveStressLaw):
    """χ = Sr (Bishop 1959)."""

    tag = "bishop"

    def suction_stress(self, point: Point) -> Scalar:
        return point.saturation * point.suction


class Terzaghi(EffectiveStressLaw):
    """χ = 1, so that σ' = σ − pw at any suction."""

    tag = "terzaghi"

    def suction_stress(self, point: Point) -> Scalar:
        return point.suction
