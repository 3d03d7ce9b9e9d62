"""The tests on samples of Gallipoli (2000), chapter 6."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from verification.pressuremeter import INDEPENDENT, STATE_SURFACE
from verification.registry import Miss, Row, case
from verification.running import demo, value_at


def _suction_gradient(
    label: str, result: Any, misses: Sequence[Miss | None] = (None, None)
) -> Iterator[Row]:
    loaded, final = value_at(result, "top_suction", 600), result.history["top_suction"][-1]
    yield Row(
        f"{label}: top suction after loading (kPa)",
        loaded,
        730,
        INDEPENDENT,
        absolute=6,
        published="779",
        known_miss=misses[0],
    )
    yield Row(
        f"{label}: suction after 4 h (kPa)",
        final,
        333,
        INDEPENDENT,
        absolute=4,
        known_miss=misses[1],
    )


@case()
def suction_gradient() -> Iterator[Row]:
    result = demo("suction_gradient")
    yield from _suction_gradient("6.2", result)
    peak, settlement = result.history["top_suction"].max(), 1e3 * result.history["settlement"][-1]
    yield Row("6.2: peak top suction (kPa)", peak, 765, INDEPENDENT, absolute=6)
    yield Row(
        "6.2: settlement (mm)",
        settlement,
        2.92,
        INDEPENDENT,
        relative=0.02,
        known_miss=Miss(
            "Cause not found. Less overstress adds 1%, and so does reading it at the rim", 2.857
        ),
    )


@case(slow=True)
def suction_gradient_with_fixed_solids() -> Iterator[Row]:
    reason = "The reference divides by the current v, as the row above does"
    result = demo("suction_gradient", {"physics.specific_volume": "initial"})
    misses = Miss(reason, 718.71), Miss(reason, 337.14)
    yield from _suction_gradient("6.2, each cell keeping its solids", result, misses)


@case()
def constant_water() -> Iterator[Row]:
    history = demo("constant_water").history
    water = history["void_ratio"] * history["saturation"]
    yield Row(
        "6.3: change of water content",
        np.ptp(water) / water[0],
        0,
        "Conservation",
        absolute=1e-4,
        published="constant",
    )
    yield Row("6.3: suction (kPa)", history["suction"][-1], 184.0, INDEPENDENT, relative=0.005)
    yield Row("6.3: Sr", history["saturation"][-1], 0.600, INDEPENDENT, relative=0.005)
    yield Row(
        "6.3: settlement (mm)", 1e3 * history["settlement"][-1], 0.394, INDEPENDENT, relative=0.02
    )


@case()
def plane_strain_wetting() -> Iterator[Row]:
    """Equation 6.2 over the first step, with v from equation 2.28 and ν from K and G."""
    history = demo("plane_strain_wetting").history
    suction = history["suction"][:2].mean()
    volume = (
        1.66
        - 0.13 * np.log(150 / 2000)
        - 0.02 * np.log(1 + suction / 100)
        - 0.025 * np.log(250 / 150)
    )
    bulk, shear = volume * 250 / 0.025, 10_000
    nu, compressibility = (
        (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear),
        0.02 / volume / (suction + 100),
    )
    slope = history["settlement"][1] / 0.05 / np.diff(history["suction"][:2])[0]
    yield Row(
        "6.4: dεy/ds (1/kPa)",
        slope,
        (1 + nu) * compressibility / 3,
        "(1 + ν) As / 3",
        relative=1e-3,
    )


def _two_stage(
    label: str,
    result: Any,
    expected: tuple[float, float],
    tolerance: float,
    published: tuple[str, str] = ("", ""),
) -> Iterator[Row]:
    for i, (name, time) in enumerate((("first", 87_000), ("second", 174_000))):
        settlement = 1e3 * value_at(result, "settlement", time)
        yield Row(
            f"6.5, {label}: {name} settlement (mm)",
            settlement,
            expected[i],
            INDEPENDENT,
            relative=tolerance,
            published=published[i],
        )


@case()
def two_stage() -> Iterator[Row]:
    yield from _two_stage("equation 4.5", demo("two_stage"), (0.508, 2.81), 0.02)


@case(slow=True)
def two_stage_state_surfaces() -> Iterator[Row]:
    first = demo("two_stage", {"soils.soil.retention": STATE_SURFACE})
    yield from _two_stage("set 1", first, (0.508, 4.28), 0.05, ("equal", "almost 40% more"))
    second = demo("two_stage", {"soils.soil.retention": STATE_SURFACE | {"d": -0.000107}})
    yield from _two_stage("set 2", second, (0.589, 3.10), 0.03, ("15% more", "13% more"))
    suction = value_at(second, "base_suction", 87_000)
    yield Row(
        "6.5, set 2: base suction after the first day (kPa)",
        suction,
        93.0,
        INDEPENDENT,
        relative=0.03,
        published="93",
    )
