"""Permeability laws for water and air."""

from unsat_fenicsx.laws.permeability.brooks_corey import BrooksCoreyAir, BrooksCoreyWater
from unsat_fenicsx.laws.permeability.constant import ConstantAir, ConstantWater
from unsat_fenicsx.laws.permeability.mualem import MualemWater

__all__ = ["BrooksCoreyAir", "BrooksCoreyWater", "ConstantAir", "ConstantWater", "MualemWater"]
