"""Factors of safety."""

from collections.abc import Iterator

import numpy as np

from verification.registry import Row, case
from verification.running import demo, solve


@case()
def griffiths_and_lane() -> Iterator[Row]:
    factor = demo("griffiths_lane").history["factor_of_safety"][-1]
    yield Row(
        "Griffiths and Lane, example 1",
        factor,
        1.385,
        "Between 1.35 and 1.42",
        absolute=0.035,
        published="1.35 to 1.40; Bishop and Morgenstern 1.380",
    )


_SLOPES = {
    # Height (m), horizontal over vertical, c (kPa), φ, surcharge (kPa), and Bishop's factor.
    "Sand": (12, 2, 4, 30, 0, 1.508),
    "Steep silt": (10, 1, 12, 20, 0, 0.987),
    "Undrained cut": (6, 0.5, 30, 0, 0, 1.279),
    "Loaded crest": (8, 1.5, 10, 25, 30, 1.317),
    "Weak clay": (15, 3, 3, 14, 0, 0.960),
}


@case(slow=True)
def limit_equilibrium() -> Iterator[Row]:
    """Dry slopes of 19.9 kN/m³. Bishop's factors are the least of 6,000 circles of 50 slices."""
    for name, (height, slope, cohesion, friction, surcharge, bishop) in _SLOPES.items():
        law = {"model": "mohr-coulomb", "youngs_modulus": 3e4, "poissons_ratio": 0.3}
        law |= {"cohesion": cohesion, "friction_angle": friction}
        shape = {"height": height, "slope": slope, "foundation_depth": 4}
        result = solve(
            mesh={"geometry": "slope", "parameters": shape},
            physics={"mode": "drained", "gravity": True},
            soils={"soil": {"mechanical": law, "void_ratio": 0.6}},
            conditions=[
                {"type": "fixed", "on": "bottom"},
                {"type": "roller", "on": ["left", "right"]},
                {"type": "pressure", "on": "crest", "value": surcharge},
            ],
            stages=[{"duration": 1, "steps": 1, "safety": True}],
            probes={"factor": {"quantity": "factor_of_safety"}},
        )
        yield Row(
            f"{name}: {height} m at {slope:g}:1, c = {cohesion} kPa, φ = {friction}°",
            result.history["factor"][-1],
            bishop,
            "Bishop's method, by pyslope 1.4.0",
            relative=0.05,
        )


@case()
def sample_under_suction() -> Iterator[Row]:
    """A uniform sample fails when (σ1 − σ3) / 2 = c cos φ + (σ1 + σ3) / 2 sin φ, both reduced."""
    major, minor, suction, cohesion, friction = 90.0, 30.0, 20.0, 10.0, np.radians(30)
    factors = np.linspace(1, 4, 30_001)
    reduced = np.arctan(np.tan(friction) / factors)
    strength = cohesion / factors * np.cos(reduced) + ((major + minor) / 2 + suction) * np.sin(
        reduced
    )
    expected = factors[np.argmax(strength < (major - minor) / 2)]
    law = {
        "model": "mohr-coulomb",
        "youngs_modulus": 1e5,
        "poissons_ratio": 0.3,
        "cohesion": cohesion,
        "friction_angle": 30,
    }
    conditions = [
        {"type": "roller", "on": ["left", "bottom"]},
        {"type": "pressure", "on": "top", "value": major},
        {"type": "pressure", "on": "right", "value": minor},
    ]
    result = solve(
        mesh={"geometry": "sample", "parameters": {"cells_x": 1, "cells_y": 2}},
        physics={"mode": "drained"},
        soils={"soil": {"mechanical": law, "void_ratio": 0.6}},
        initial={"net_stress": [minor, major, 60], "suction": suction},
        stages=[{"duration": 1, "steps": 1, "safety": True, "conditions": conditions}],
        probes={"factor": {"quantity": "factor_of_safety"}},
    )
    yield Row(
        "Sample under suction",
        result.history["factor"][-1],
        expected,
        "Mohr's circle",
        relative=0.005,
    )


@case(slow=True)
def storm() -> Iterator[Row]:
    history = demo("rain_slope").history
    factors = history["factor_of_safety"][np.isfinite(history["factor_of_safety"])]
    label = f"Storm: rises of the factor, on its way from {factors[0]:.2f} to {factors[-1]:.2f}"
    yield Row(label, np.sum(np.diff(factors) >= 0), 0, "Suction only falls", absolute=0.5)
    rain = 0.15 * 3 * 31.2
    total = history["infiltration"][-1] + history["runoff"][-1]
    yield Row("Storm: infiltration plus runoff (m³/m)", total, rain, "The rain", relative=1e-8)
