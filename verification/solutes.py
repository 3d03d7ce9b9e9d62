"""A front in steady flow, with default settings."""

from collections.abc import Iterator

import numpy as np
from scipy.special import erfc, erfcx

import unsat_fenicsx as unsat
from verification.registry import Row, case

POROSITY = 0.375
SPEED = 1e-5
"""Of the water in the pores."""


def held_inlet(x, time, dispersion, retardation=1.0, decay=0.0):
    """Ogata and Banks's solution, extended to sorption and decay."""
    speed = SPEED / retardation
    dispersion = dispersion / retardation
    faster = np.sqrt(speed**2 + 4 * decay * dispersion)
    width = 2 * np.sqrt(dispersion * time)
    ahead = np.exp(x * (speed - faster) / (2 * dispersion)) * erfc((x - faster * time) / width)
    far = (x + faster * time) / width
    return (ahead + np.exp(x * (speed + faster) / (2 * dispersion) - far**2) * erfcx(far)) / 2


def _column(salt: dict, cells: int, duration: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Heights, the last concentrations, and the greatest departure from the range 0 to 1."""
    permeability = {"model": "constant", "saturated": 1e-5}
    table = {
        "mesh": {"geometry": "column", "parameters": {"cells_y": cells}},
        "physics": {"mode": "flow"},
        "soils": {"soil": {"void_ratio": 0.6, "water_permeability": permeability}},
        "solutes": {"salt": salt},
        "conditions": [
            {"type": "water-pressure", "on": "top", "value": 0},
            {"type": "water-flux", "on": "bottom", "value": POROSITY * SPEED},
            {"type": "field-value", "on": "bottom", "field": "salt", "value": 1},
        ],
        "stages": [{"duration": duration}],
    }
    beyond = []

    def watch(result: unsat.Result) -> None:
        beyond.append(abs(result.function("salt").x.array - 0.5).max() - 0.5)

    found = unsat.run(unsat.Case(**table), on_step=watch).function("salt")
    return found.function_space.tabulate_dof_coordinates()[:, 1], found.x.array, max(beyond)


def _worst(label: str, found: np.ndarray, expected: np.ndarray, origin: str) -> Row:
    node = np.argmax(abs(found - expected))
    return Row(f"{label}: c at the worst node", found[node], expected[node], origin, absolute=0.01)


@case(slow=True)
def front() -> Iterator[Row]:
    for cells in (100, 1000):
        heights, found, _ = _column({"dispersivity": 1 / cells}, cells, 5e4)
        expected = held_inlet(heights, 5e4, SPEED / cells)
        yield _worst(f"αL of one cell in {cells}", found, expected, "Ogata and Banks")
    heights, found, _ = _column({"dispersivity": 0.01, "sorption": 3e-4, "decay": 1e-5}, 100, 1e5)
    retardation = 1 + 2650 * (1 - POROSITY) * 3e-4 / POROSITY
    expected = held_inlet(heights, 1e5, 0.01 * SPEED, retardation, 1e-5)
    yield _worst("With sorption and decay", found, expected, "Closed form")
    for peclet in (3, 10, np.inf):
        beyond = _column({"dispersivity": 0.01 / peclet}, 100, 2e5)[2]
        label = f"Cell Péclet number {peclet:g}: c beyond 0 to 1"
        yield Row(label, beyond, 0, "Maximum principle", absolute=1e-3)
