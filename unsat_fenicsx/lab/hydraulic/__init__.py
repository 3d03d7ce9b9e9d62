"""Retention and permeability laws fitted to measurements."""

from unsat_fenicsx.lab.hydraulic.data import PermeabilityData, RetentionData
from unsat_fenicsx.lab.hydraulic.permeability import PermeabilityFit, fit_permeability
from unsat_fenicsx.lab.hydraulic.ranking import Ranking, rank_retention
from unsat_fenicsx.lab.hydraulic.retention import RetentionFit, fit_retention

__all__ = [
    "PermeabilityData",
    "PermeabilityFit",
    "Ranking",
    "RetentionData",
    "RetentionFit",
    "fit_permeability",
    "fit_retention",
    "rank_retention",
]
