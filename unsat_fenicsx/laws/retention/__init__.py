"""Retention laws."""

from unsat_fenicsx.laws.retention.brooks_corey import BrooksCorey, Masin
from unsat_fenicsx.laws.retention.empirical import (
    FredlundXing,
    Gardner,
    PowerRetention,
    TableRetention,
)
from unsat_fenicsx.laws.retention.hysteretic import Hysteretic
from unsat_fenicsx.laws.retention.pore_sizes import Durner, Kosugi
from unsat_fenicsx.laws.retention.saturated import Saturated
from unsat_fenicsx.laws.retention.state_surface import LloretAlonso, Wheeler
from unsat_fenicsx.laws.retention.van_genuchten import Gallipoli, VanGenuchten

__all__ = [
    "BrooksCorey",
    "Durner",
    "FredlundXing",
    "Gallipoli",
    "Gardner",
    "Hysteretic",
    "Kosugi",
    "LloretAlonso",
    "Masin",
    "PowerRetention",
    "Saturated",
    "TableRetention",
    "VanGenuchten",
    "Wheeler",
]
