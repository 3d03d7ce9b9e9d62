"""Warnings for the changes of phase that the equations do not follow."""

from collections.abc import Iterator

import numpy as np

from unsat_fenicsx.fem.places import format_position, locate_largest
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.laws.fluids import FREEZING
from unsat_fenicsx.solver.discrete.problem import Problem

_SUPERCOOLING = 0.5
"""K below 0 °C that pass without a warning."""
_FREEZES = (
    "the soil has cooled below 0 °C, first near {}. Its water stays liquid in the analysis, which "
    "has no ice, so neither latent heat nor frost heave is there"
)
_BOILS = (
    "the pore water is hot enough to boil, first near {}. The steam's pressure and flow are "
    'followed only with physics.vapour, in the modes "water-air" and "flow-air"'
)
_EMPTIES = (
    "the gas pressure has fallen below a vacuum, first near {}, so it is not realistic there. Gas "
    "cannot reach those pores: refine the mesh, or check the air permeability and its floor"
)


def changes_of_phase(problem: Problem) -> Iterator[str]:
    """Freezing; and boiling or, where the gas pressure is followed, a vacuum. Collective."""
    symbols = problem.symbols
    if not symbols.processes.thermal:
        return
    present = problem.measures.volumes > 0
    pores = problem.ground.nodal_fluids(present)
    positions = problem.fields["temperature"].coordinates[present]
    atmosphere = symbols.fluids.atmospheric_pressure
    excesses = {_FREEZES: FREEZING - _SUPERCOOLING - pores.temperature}
    if symbols.processes.vapour and symbols.processes.air:
        excesses[_EMPTIES] = -atmosphere - pores.air_pressure
    else:
        confining = atmosphere + np.maximum(pores.water_pressure, pores.air_pressure)
        excesses[_BOILS] = pores.vapour_pressure - 1.05 * confining
    for warning, excess in excesses.items():
        if anywhere(problem.comm, np.any(excess > 0)):
            yield warning.format(
                format_position(locate_largest(problem.comm, excess, positions)[1])
            )
