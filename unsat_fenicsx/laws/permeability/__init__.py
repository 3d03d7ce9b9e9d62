"""Permeability laws for water and air."""

from unsat_fenicsx.laws.permeability.brooks_corey import BrooksCoreyAir, BrooksCoreyWater
from unsat_fenicsx.laws.permeability.constant import ConstantAir, ConstantWater
from unsat_fenicsx.laws.permeability.empirical import (
    AlpanWater,
    GardnerWater,
    HaverkampWater,
    PowerWater,
    TableAir,
    TableWater,
)
from unsat_fenicsx.laws.permeability.mualem import MualemAir, MualemWater
from unsat_fenicsx.laws.permeability.void_ratio import KozenyCarman, PowerOfVoidRatio

__all__ = [
    "AlpanWater",
    "BrooksCoreyAir",
    "BrooksCoreyWater",
    "ConstantAir",
    "ConstantWater",
    "GardnerWater",
    "HaverkampWater",
    "KozenyCarman",
    "MualemAir",
    "MualemWater",
    "PowerOfVoidRatio",
    "PowerWater",
    "TableAir",
    "TableWater",
]
