"""Soil that never takes in air."""

from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw


class Saturated(RetentionLaw):
    """Sr = 1 at any suction."""

    tag = "saturated"

    def saturation(self, point: Point) -> Scalar:
        return 1.0
