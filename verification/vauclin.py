"""Measurements: the recharge experiment of Vauclin, Khanji and Vachaud (1979), with no fitting.

The water table is from their Fig. 10, as digitised in the public repository
Model-Intercomparison-Datasets/Vauclin1979, with the paper's times. The outflow was read from
their Fig. 9 by a model, to about 0.2 L.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from verification import Miss, Row, case, demo, value_at

_ORIGIN = "Measured by Vauclin et al."
_WATER_TABLE = {
    2: {0.284: 0.781, 1.004: 0.717},
    3: {0.024: 1.021, 1.600: 0.753},
    4: {0.024: 1.122, 1.606: 0.825},
    8: {0.020: 1.210, 1.606: 0.951},
}
"""Its height in m, by hour and by x: each time's readings nearest to the axis and furthest."""


def _height(result: Any, x: float, hours: float) -> float:
    """Where the water pressure first falls to zero, going up."""
    heights, pressures = (
        result.lines[str(x)]["position"][:, 1],
        value_at(result, str(x), 3600 * hours),
    )
    above = np.argmax(pressures < 0)
    return float(np.interp(0, pressures[[above, above - 1]], heights[[above, above - 1]]))


@case(slow=True)
def slab() -> Iterator[Row]:
    """The tolerances are ours: about a tenth of the mound's 0.56 m, and a tenth of the outflow."""
    probes: dict[str, Any] = {
        str(x): {"quantity": "water_pressure", "along": [[x, 0], [x, 2]]}
        for readings in _WATER_TABLE.values()
        for x in readings
    }
    probes["inflow"] = {"quantity": "water_inflow", "on": "right", "cumulative": True}
    result = demo("vauclin", {"probes": probes})
    for hours, readings in _WATER_TABLE.items():
        for x, measured in readings.items():
            quantity = f"Water table at x = {x} m, {hours} h (m)"
            yield Row(quantity, _height(result, x, hours), measured, _ORIGIN, absolute=0.05)
    cause = "probably the start, which is hydrostatic here and was wetter in the slab"
    for hours, measured, pin in ((4, 3.4, 2.187), (6.9, 11.85, 9.811)):
        litres = -1e3 * 0.05 * value_at(result, "inflow", 3600 * hours)
        quantity, miss = f"Outflow by {hours} h (L)", Miss(cause, pin)
        yield Row(quantity, litres, measured, _ORIGIN, relative=0.1, known_miss=miss)
