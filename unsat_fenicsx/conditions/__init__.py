"""Boundary conditions, and the base class for writing one."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
from unsat_fenicsx.conditions.base import Condition, FieldFlux, FieldValue
from unsat_fenicsx.conditions.footing import RigidFooting
from unsat_fenicsx.conditions.hydraulic import (
    AirFlux,
    AirPressure,
    Climate,
    FreeDrainage,
    Reservoir,
    SeepageFace,
    WaterFlux,
    WaterPressure,
    WaterTable,
)
from unsat_fenicsx.conditions.mechanical import (
    Displacement,
    Fixed,
    Pressure,
    Roller,
    Traction,
)
from unsat_fenicsx.conditions.roots import RootUptake
from unsat_fenicsx.conditions.thermal import (
    Convection,
    HeatFlux,
    HeatSource,
    RelativeHumidity,
    Temperature,
)

__all__ = [
    "AirFlux",
    "AirPressure",
    "Climate",
    "Condition",
    "Convection",
    "Displacement",
    "FieldFlux",
    "FieldValue",
    "Fixed",
    "FreeDrainage",
    "HeatFlux",
    "HeatSource",
    "Pressure",
    "RelativeHumidity",
    "Reservoir",
    "RigidFooting",
    "Roller",
    "RootUptake",
    "SeepageFace",
    "Temperature",
    "Traction",
    "WaterFlux",
    "WaterPressure",
    "WaterTable",
]
