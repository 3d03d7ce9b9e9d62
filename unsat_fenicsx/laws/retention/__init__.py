"""Retention laws."""

from unsat_fenicsx.laws.retention.saturated import Saturated
from unsat_fenicsx.laws.retention.state_surface import LloretAlonso
from unsat_fenicsx.laws.retention.van_genuchten import Gallipoli, VanGenuchten

__all__ = ["Gallipoli", "LloretAlonso", "Saturated", "VanGenuchten"]
