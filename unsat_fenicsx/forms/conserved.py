"""The quantities that are conserved. The solver stores, judges and books them all alike."""

from unsat_fenicsx.fem.roles import Conserved

CONSERVED = {
    "water_pressure": Conserved("water", "m^3", "m^3/s", content=0.1),
    "air_pressure": Conserved("air", "m^3", "m^3/s", content=0.1),
    "temperature": Conserved("energy", "J", "W", content=1e8, least=1e6, work=1e-3 / 300),
}
"""By the field whose equation conserves each."""
