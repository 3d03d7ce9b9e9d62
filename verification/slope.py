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
