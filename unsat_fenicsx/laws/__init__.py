"""Constitutive laws, and the soil that composes them. Nothing here needs DOLFINx."""

from unsat_fenicsx.laws.base import (
    AirPermeabilityLaw,
    EffectiveStressLaw,
    Fluids,
    MechanicalLaw,
    Point,
    RetentionLaw,
    StressUpdate,
    VoidRatioEffect,
    WaterPermeabilityLaw,
)
from unsat_fenicsx.laws.effective_stress import Bishop, Terzaghi
from unsat_fenicsx.laws.mechanical import Barcelona, LinearElastic
from unsat_fenicsx.laws.permeability import (
    BrooksCoreyAir,
    BrooksCoreyWater,
    ConstantAir,
    ConstantWater,
    MualemWater,
)
from unsat_fenicsx.laws.retention import Gallipoli, LloretAlonso, Saturated, VanGenuchten
from unsat_fenicsx.laws.soil import Anisotropy, Soil

__all__ = [
    "AirPermeabilityLaw",
    "Anisotropy",
    "Barcelona",
    "Bishop",
    "BrooksCoreyAir",
    "BrooksCoreyWater",
    "ConstantAir",
    "ConstantWater",
    "EffectiveStressLaw",
    "Fluids",
    "Gallipoli",
    "LinearElastic",
    "LloretAlonso",
    "MechanicalLaw",
    "MualemWater",
    "Point",
    "RetentionLaw",
    "Saturated",
    "Soil",
    "StressUpdate",
    "Terzaghi",
    "VanGenuchten",
    "VoidRatioEffect",
    "WaterPermeabilityLaw",
]
