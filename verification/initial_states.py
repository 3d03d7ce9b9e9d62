"""The state at time zero against hand calculations, and its equilibrium."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from verification import Row, case, solve

_HAND, _WATER = "By hand", 9.81
_ELASTIC = {"model": "linear-elastic", "youngs_modulus": 20_000, "poissons_ratio": 0.3}
_SUPPORTS = [{"type": "roller", "on": "sides"}, {"type": "fixed", "on": "bottom"}]
_GARDNER = {"model": "gardner", "alpha": 0.02}
_CAM_CLAY = {
    "model": "modified-cam-clay",
    "lambda_0": 0.2,
    "kappa": 0.02,
    "critical_state_slope": 1.2,
    "poissons_ratio": 0.3,
}


def _start(soils: Any, initial: Any, points: Any, surcharge: float = 0.0) -> dict[str, float]:
    """Initial values in a 12 m column. `points` gives each one's quantity and height."""
    history = solve(
        mesh={"geometry": "column", "parameters": {"height": 12, "cells_y": 24, "layers": 3}},
        physics={"mode": "drained", "gravity": True},
        soils=soils,
        initial=initial,
        conditions=[*_SUPPORTS, {"type": "pressure", "on": "top", "value": surcharge}],
        stages=[{"duration": 1, "steps": 1}],
        probes={name: {"quantity": x[0], "at": [0, x[1]]} for name, x in points.items()},
    ).history
    return {name: values[0] for name, values in history.items()}


def _rows(soils: Any, initial: Any, expected: Any, tolerance: float, **more: Any) -> Iterator[Row]:
    computed = _start(soils, initial, expected, **more)
    for name, (_, _, exact) in expected.items():
        yield Row(name, computed[name], exact, _HAND, relative=tolerance)


@case()
def layers() -> Iterator[Row]:
    """Three layers of 4 m, with the water table 4 m down."""
    void_ratios, ratios = (0.5, 0.8, 1.0), (0.2, 0.35, 0.3)
    soils = {
        f"layer_{i + 1}": {
            "void_ratio": void_ratios[i],
            "mechanical": _ELASTIC | {"poissons_ratio": ratios[i], "youngs_modulus": 1e5 / 3**i},
            "retention": _GARDNER,
        }
        for i in range(3)
    }
    low, middle = ((2.65 + e) / (1 + e) * _WATER for e in void_ratios[:2])
    # The cap begins at a node, 2 m above the water table.
    cap = 2 * _WATER
    dry = np.exp(-0.02 * cap)
    top = _WATER / 2 * (4 * 2.65 + (1 - dry) / (0.02 * _WATER) + 2 * dry)
    shallow = _WATER / 2 * (2.65 + dry) + dry * cap
    at_6, at_2 = top + 2 * (middle - _WATER), top + 4 * middle + 2 * low - 6 * _WATER
    water = {"water_table": 8, "max_suction": cap}
    own = {"layer_1": {"k0": 1.5}, "layer_3": {"k0": 0.8}}
    yield from _rows(
        soils,
        water | {"k0": 0.5, "regions": own},
        {
            "Capped suction (kPa)": ("suction", 11, cap),
            "Unit weight there (kN/m³)": ("unit_weight", 11, _WATER / 2 * (2.65 + dry)),
            "K0: σv at 10 m depth (kPa)": ("stress_yy", 2, at_2 + 6 * _WATER),
            "K0 = 0.8: σh' at 1 m (kPa)": ("effective_stress_xx", 11, 0.8 * shallow),
            "K0 = 0.5: σh' at 6 m (kPa)": ("effective_stress_xx", 6, 0.5 * at_6),
            "K0 = 1.5: σh' at 10 m (kPa)": ("effective_stress_zz", 2, 1.5 * at_2),
        },
        1e-5,
    )
    yield from _rows(
        soils,
        water | {"stress": "gravity"},
        {
            "Gravity, ν = 0.35: σh' at 6 m (kPa)": ("effective_stress_xx", 6, 0.35 / 0.65 * at_6),
            "Gravity, ν = 0.2: σh' at 10 m (kPa)": ("effective_stress_zz", 2, 0.2 / 0.8 * at_2),
        },
        1e-5,
    )


def _yield_stress(vertical: Any, k0: float, slope: float, tension: float = 0.0) -> Any:
    """The size of the ellipse through a K0 state."""
    p, q = vertical * (1 + 2 * k0) / 3, vertical * (1 - k0)
    return p + q**2 / (slope**2 * (p + tension))


@case()
def hardening() -> Iterator[Row]:
    """At 6 m depth."""
    clay = {"all": {"void_ratio": 1.0, "mechanical": _CAM_CLAY}}
    vertical, initial = 6 * 1.65 / 2 * _WATER, {"water_table": 12, "k0": 0.7}
    for label, history, past, k0 in (
        ("normally consolidated", {}, vertical, 0.7),
        ("OCR 2", {"ocr": 2}, 2 * vertical, 0.7),
        ("preload 50 at K0 = 0.5", {"preload": 50, "past_k0": 0.5}, vertical + 50, 0.5),
    ):
        exact = _yield_stress(past, k0, 1.2)
        expected = {f"Cam clay, {label}: p0 (kPa)": ("preconsolidation", 6, exact)}
        yield from _rows(clay, initial | history, expected, 1e-4)
    saturation = (1 + (0.02691 * 1.1**8.433 * 100) ** 3.746) ** -0.03586
    past = 2 * 6 * (2.65 + 1.1 * saturation) / 2.1 * _WATER
    slope = 0.13 * (1.5 - 0.5 * np.exp(-1))
    exact = 2000 * (_yield_stress(past, 0.7, 0.9, 50) / 2000) ** ((slope - 0.025) / 0.105)
    yield from _rows(
        {"all": {"preset": "speswhite-kaolin"}},
        {"suction": 100, "k0": 0.7, "ocr": 2, "void_ratio": 1.1},
        {"Kaolin, s = 100, OCR 2: p0* (kPa)": ("preconsolidation", 6, exact)},
        1e-3,
    )


@case()
def weight_follows_void_ratio() -> Iterator[Row]:
    """Normally consolidated clay under 20 kPa: dσ'/dz = (Gs − 1) γw / (N − λ ln σ')."""

    def volume(stress: Any) -> Any:
        return 3.2 - 0.2 * np.log(stress)

    path = solve_ivp(lambda z, x: 1.65 * _WATER / volume(x), (0, 10.25), [20.0], rtol=1e-10)
    stress = path.y[0, -1]
    yield from _rows(
        {"all": {"mechanical": _CAM_CLAY | {"reference_volume": 3.2}}},
        {"water_table": 12, "k0": 1},
        {
            "σv' at 10.25 m depth (kPa)": ("effective_stress_yy", 1.75, stress),
            "Specific volume there": ("specific_volume", 1.75, volume(stress)),
        },
        1e-4,
        surcharge=20,
    )


_PERMEABLE = {"water_permeability": {"model": "constant", "saturated": 1e-7}}
_FRICTION = {"model": "mohr-coulomb", "cohesion": 10, "friction_angle": 25}
_SOILS: dict[str, dict[str, Any]] = {
    "elastic": {"void_ratio": 0.7, "mechanical": _ELASTIC, "retention": _GARDNER},
    "Mohr–Coulomb": {"void_ratio": 0.7, "mechanical": _ELASTIC | _FRICTION, "retention": _GARDNER},
    "Barcelona": {"preset": "speswhite-kaolin"},
}


def _movement(soil: str, sloping: bool, initial: dict[str, Any]) -> Row:
    """The first step lasts a year, so that any flow has time to act."""
    mesh = {"geometry": "column", "parameters": {"height": 10, "cells_y": 10}}
    if sloping:
        mesh = {"geometry": "slope", "parameters": {"foundation_depth": 5, "refinement": 0.5}}
    result = solve(
        mesh=mesh,
        physics={"gravity": True},
        soils={"soil": _SOILS[soil] | _PERMEABLE},
        initial={"water_table": -2 if sloping else 5} | initial,
        conditions=[{"type": "roller", "on": ["left", "right"]}, _SUPPORTS[1]],
        stages=[{"duration": 3e7, "steps": 1}],
    )
    ground, method = "Slope" if sloping else "Level", "K0" if "k0" in initial else "gravity"
    largest = abs(result.function("displacement").x.array).max()
    quantity = f"{ground}, {soil}, {method}: largest movement (m)"
    return Row(quantity, largest, 0, "Equilibrium", absolute=1e-6)


@case()
def level_ground_stays_still() -> Iterator[Row]:
    for soil in _SOILS:
        yield _movement(soil, False, {"k0": 0.6})
        yield _movement(soil, False, {})


@case(slow=True)
def slope_stays_still() -> Iterator[Row]:
    for soil in _SOILS:
        yield _movement(soil, True, {"k0": 0.6})
        yield _movement(soil, True, {})


@case()
def under_open_water() -> Iterator[Row]:
    """The first stage's reservoir, 5 m deep, is part of the initial state."""
    history = solve(
        mesh={"geometry": "column", "parameters": {"height": 10, "cells_y": 10}},
        physics={"gravity": True},
        soils={"soil": _SOILS["elastic"] | _PERMEABLE},
        initial={"water_table": 15, "k0": 0.5},
        conditions=_SUPPORTS,
        stages=[
            {
                "duration": 3e7,
                "steps": 1,
                "conditions": [{"type": "reservoir", "on": "top", "level": 15}],
            }
        ],
        probes={
            "stress": {"quantity": "effective_stress_xx", "at": [0, 5]},
            "top": {"quantity": "settlement", "at": [0, 10]},
        },
    ).history
    exact = 0.5 * 5 * 1.65 / 1.7 * _WATER
    yield Row("K0 = 0.5: σh' at 5 m (kPa)", history["stress"][0], exact, _HAND, relative=1e-5)
    yield Row(
        "Settlement in the first step (m)", history["top"][-1], 0, "Equilibrium", absolute=1e-6
    )
