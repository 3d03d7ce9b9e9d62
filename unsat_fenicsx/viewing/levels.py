"""The bands and the palette of a colour scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.viewing.cells import Floats

_BANDS = 12
_FEWEST = 3
"""The bands that the bulk of each soil should span."""


_PALETTES: dict[tuple[str, float, float], tuple[str, ...]] = {
    ("YlOrRd", 0, 1): (
        "yielding",
        "mechanism",
        "sliding",
        "misfit",
        "mobilised_strength",
        "shear_strain",
    ),
    ("YlGnBu", 0.05, 0.78): (
        "saturation",
        "volumetric_water_content",
        "water_pressure",
        "head",
        "water_flux",
    ),
    ("YlGnBu", 0.78, 0.05): ("suction",),
}
"""Red is near failure, and blue is wet. The darkest blues would hide the lines on them."""
_USUAL = ("viridis", 0, 1)


def palette(quantity: str) -> Any:
    """A Matplotlib colour map."""
    from matplotlib import colormaps, colors

    name, start, end = next((x for x, names in _PALETTES.items() if quantity in names), _USUAL)
    return colors.ListedColormap(colormaps[name](np.linspace(start, end, 256)))


def is_uniform(low: float, high: float) -> bool:
    """Whether the difference may be only rounding."""
    return bool(high - low <= 1e-5 * max(abs(low), abs(high)))


def colour_levels(by_soil: Sequence[Floats]) -> Floats:
    """Round and even steps, unless one soil or one peak would leave the rest in a single colour.

    Then each soil that varies gets steps of its own.
    """
    groups = [known for x in by_soil if len(known := x[np.isfinite(x)])] or [np.zeros(1)]
    low, high = float(min(x.min() for x in groups)), float(max(x.max() for x in groups))
    if is_uniform(low, high):
        return low + (1e-5 * abs(low) or 1e-9) * np.array([-1.0, 1.0])
    even = _round_steps(low, high, _BANDS)
    bulks = sorted((_bulk(x) for x in groups), key=np.ptp)
    bulks = [x for x in bulks if np.ptp(x) > 0.01 * (high - low)]
    if not bulks or np.ptp(bulks[0]) >= _FEWEST * (even[1] - even[0]):
        return even
    levels: list[float] = []
    taken: list[tuple[float, float]] = []
    for bulk in bulks:
        own = _round_steps(bulk[0], bulk[1], max(_BANDS // len(bulks), 2 * _FEWEST))
        levels += [x for x in own if not any(start <= x <= end for start, end in taken)]
        margin = (own[1] - own[0]) / 2
        taken.append((own[0] - margin, own[-1] + margin))
    ends = [*even[:1][even[:1] < min(levels)], *even[-1:][even[-1:] > max(levels)]]
    found = np.unique([float(f"{x:.9g}") for x in (*levels, *ends)])
    return found[
        np.searchsorted(found, low, "right").clip(1) - 1 : np.searchsorted(found, high) + 1
    ]


def _bulk(values: Floats) -> Floats:
    ordered = np.sort(values[:: 1 + len(values) // 5000])
    return ordered[[len(ordered) // 50, -1 - len(ordered) // 50]].astype(float)


def _round_steps(low: float, high: float, count: int) -> Floats:
    from matplotlib.ticker import MaxNLocator

    size = 10.0 ** np.floor(np.log10(high - low))  # the locator takes tiny ranges for none
    steps = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low / size, high / size)
    return size * np.asarray(steps)
