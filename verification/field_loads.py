"""Fill, cuts, reservoirs and falling water tables, against statics."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.integrate import quad

from verification import Miss, Row, case, solve, value_at

_HAND, _WATER, _ALPHA = "By hand", 9.81, 0.02
_SUPPORTS = [{"type": "roller", "on": ["left", "right"]}, {"type": "fixed", "on": "bottom"}]


def _soil(modulus: float, void_ratio: float, permeability: float = 1e-6) -> dict[str, Any]:
    """With ν = 0, so that E is also the constrained modulus."""
    return {
        "void_ratio": void_ratio,
        "mechanical": {"model": "linear-elastic", "youngs_modulus": modulus, "poissons_ratio": 0},
        "retention": {"model": "gardner", "alpha": _ALPHA},
        "water_permeability": {"model": "constant", "saturated": permeability},
    }


def _water_and_weight(void_ratio: float, suction: float) -> Any:
    """Of a cubic metre."""
    water = void_ratio * np.exp(-_ALPHA * suction) / (1 + void_ratio)
    return np.array([water, _WATER * (water + 2.65 / (1 + void_ratio))])


def _build_and_cut(fill_suction: float, modulus: float = 2e4) -> Any:
    """Half of an embankment, 3 m high, is built too fast to drain. Its top lift is then dug out."""
    sizes = {"height": 3, "lifts": 3, "foundation_depth": 4, "foundation_width": 40}
    stages = [{"activate": [f"lift_{i}"]} for i in (1, 2, 3)] + [{"deactivate": ["lift_3"]}]
    return solve(
        mesh={"geometry": "embankment", "parameters": sizes | {"refinement": 0.5}},
        physics={"gravity": True},
        soils={"foundation": _soil(modulus, 0.9, 1e-12), "fill": _soil(modulus, 0.6, 1e-12)},
        initial={"suction": 20, "regions": {"fill": {"suction": fill_suction}}},
        conditions=_SUPPORTS,
        stages=[stage | {"duration": 1, "steps": 2} for stage in stages],
        probes={
            "reaction": {"quantity": "force_y", "on": "bottom"},
            "water": {"quantity": "stored_water"},
        },
    )


def _lifts_and_cut(modulus: float, pins: Mapping[str, float]) -> Iterator[Row]:
    """The ground's section is 80 m², and those of the lifts are 10, 8 and 6 m²."""
    result = _build_and_cut(20, modulus)
    ground, fill = 80 * _water_and_weight(0.9, 20), _water_and_weight(0.6, 20)

    def row(quantity: str, computed: float, exact: float) -> Row:
        cause = "lifts share nodes, through which a little water passes as the soil is compressed"
        miss = Miss(cause, pins[quantity]) if quantity in pins else None
        return Row(quantity, computed, exact, _HAND, relative=1e-6, known_miss=miss)

    for label, time, area in (
        ("at first", 0, 0),
        ("after three lifts", 3, 24),
        ("after the cut", 4, 18),
    ):
        water, weight = ground + area * fill
        yield row(f"Base reaction {label} (kN/m)", value_at(result, "reaction", time), weight)
        yield row(f"Stored water {label} (m³/m)", value_at(result, "water", time), water)
    placed = result.summary["balances"]["water"]["placed"]
    yield row("Water placed less removed (m³/m)", placed, 18 * fill[0])
    error = result.summary["water_balance_error"]
    yield Row("Error of the water balance", error, 0, "Conservation", absolute=1e-8)


@case()
def three_lifts_and_a_cut() -> Iterator[Row]:
    pins = {
        "Base reaction after the cut (kN/m)": 1680.62332,
        "Stored water after the cut (m³/m)": 29.925986,
        "Water placed less removed (m³/m)": 4.524384,
    }
    return _lifts_and_cut(2e4, pins)


@case()
def three_stiff_lifts_and_a_cut() -> Iterator[Row]:
    """Soil a thousand times stiffer tests the cause that is given for the misses above."""
    return _lifts_and_cut(2e7, {})


@case()
def drier_fill() -> Iterator[Row]:
    """Fill at 50 kPa of suction on ground at 20 kPa."""
    result = _build_and_cut(50)
    water, weight = 80 * _water_and_weight(0.9, 20) + 24 * _water_and_weight(0.6, 50)
    computed = value_at(result, "water", 3)
    yield Row("Stored water after three lifts (m³/m)", computed, water, _HAND, relative=1e-6)
    computed = value_at(result, "reaction", 3)
    miss = Miss("water is stored at vertices but weighed at Gauss points", 1766.042)
    yield Row("Base reaction then (kN/m)", computed, weight, _HAND, relative=1e-6, known_miss=miss)


@case()
def fill_reset_and_cut() -> Iterator[Row]:
    """On 4 m of ground, 2 m of fill is placed, loaded by 30 kPa, and removed with its load."""
    modulus, load = 1e6, {"type": "pressure", "on": {"facing": "up"}, "value": 30}
    stages: list[Any] = [
        {"activate": ["layer_2"]},
        {"reset_displacement": True, "conditions": [load]},
        {"deactivate": ["layer_2"]},
    ]
    sizes = {"height": 6, "layers": 2, "interface_1": 4, "cells_y": 6}
    result = solve(
        mesh={"geometry": "column", "parameters": sizes},
        physics={"mode": "drained", "gravity": True},
        soils={"soil": _soil(modulus, 0.6)},
        initial={"suction": 50},
        conditions=_SUPPORTS,
        stages=[stage | {"duration": 1, "steps": 2} for stage in stages],
        probes={"ground": {"quantity": "settlement", "at": [0, 4], "region": "layer_1"}},
    )
    fill = 2 * _water_and_weight(0.6, 50)[1]
    for label, time, stress in (
        ("under half of the fill's weight", 0.5, fill / 2),
        ("under the fill", 1, fill),
        ("under the load, since the reset", 2, 30),
        ("after the cut, since the reset", 3, -fill),
    ):
        computed, exact = 1e3 * value_at(result, "ground", time), 4e3 * stress / modulus
        yield Row(f"Settlement {label} (mm)", computed, exact, _HAND, relative=1e-3)


@case()
def drawdown() -> Iterator[Row]:
    """A reservoir falls from 8 m to 2 m against a stiff, saturated 2:1 slope."""
    soil = _soil(1e8, 0.6) | {"retention": {"model": "saturated"}}
    result = solve(
        mesh={"geometry": "slope"},
        physics={"gravity": True},
        soils={"soil": soil},
        initial={"water_table": 8},
        conditions=[
            {"type": "fixed", "on": "bottom"},
            {"type": "reservoir", "on": "face", "level": {"start": 8, "end": 2}},
        ],
        stages=[{"duration": 1e5, "steps": 2}],
        probes={
            "x": {"quantity": "force_x", "on": "bottom"},
            "y": {"quantity": "force_y", "on": "bottom"},
            "pw": {"quantity": "water_pressure", "at": [32, 0]},
        },
    )
    weight = 220 * _water_and_weight(0.6, 0)[1]
    for time, level in ((0, 8), (5e4, 5), (1e5, 2)):
        thrust = _WATER * level**2 / 2
        computed = value_at(result, "x", time)
        yield Row(f"Base shear, level {level} m (kN/m)", computed, thrust, _HAND, relative=0.005)
    computed = value_at(result, "y", 5e4) - weight
    yield Row("Water's weight, level 5 m (kN/m)", computed, _WATER * 25, _HAND, relative=0.005)
    yield Row(
        "pw at the toe, level 2 m (kPa)", result.history["pw"][-1], 2 * _WATER, _HAND, relative=1e-9
    )


@case()
def lowered_water_table() -> Iterator[Row]:
    """In a 12 m column, the water table falls from 8 m depth to 11 m, and the water follows."""
    modulus = 1e6

    def effective_stress(height: float, table: float) -> float:
        def weight(y: float) -> float:
            return _water_and_weight(0.6, _WATER * max(y - table, 0))[1]

        suction = _WATER * (height - table)
        total = quad(weight, height, 12, points=[max(table, height)])[0]
        return total + suction * np.exp(-_ALPHA * max(suction, 0))

    history = solve(
        mesh={"geometry": "column", "parameters": {"height": 12, "cells_y": 24}},
        physics={"gravity": True},
        soils={"soil": _soil(modulus, 0.6)},
        initial={"water_table": 4},
        conditions=[*_SUPPORTS, {"type": "water-table", "on": "bottom", "level": 1}],
        stages=[{"duration": 1e9}],
        probes={
            "stress": {"quantity": "effective_stress_yy", "at": [0, 2.25]},
            "settlement": {"quantity": "settlement", "at": [0, 12]},
        },
    ).history
    change = quad(lambda y: effective_stress(y, 1) - effective_stress(y, 4), 0, 12, points=[1, 4])
    origin, exact = "Hydrostatics, integrated", effective_stress(2.25, 1)
    yield Row("σv' at 9.75 m depth (kPa)", history["stress"][-1], exact, origin, relative=1e-3)
    computed, exact = 1e3 * history["settlement"][-1], 1e3 * change[0] / modulus
    yield Row("Settlement (mm)", computed, exact, origin, relative=0.005)


@case()
def exercise_7b() -> Iterator[Row]:
    """Ferrari and Laloui's point P, at 10 m depth in sand whose top 8 m is dry.

    The exercise measures 100 kPa of suction at P, ten times the hydrostatic value, so the pore
    pressures are prescribed. The modulus comes from its void ratios, so that row is a round trip.
    Its σ' of 186 kPa leaves out the weight of the water that is left; the reference counts it.
    """
    dry, wet, remaining = 25 / 1.6, 31 / 1.6, 0.3 * 0.515 * 10 / 1.6
    before, after = 8 * dry + 2 * wet, 10 * dry + 2 * remaining + 0.3 * 100
    modulus = (after - (before - 20)) / np.log(1.6 / 1.515)
    sand = _soil(modulus, 0.6) | {"specific_gravity": 2.5}
    curve = {"model": "table", "suctions": [1, 100], "saturations": [1, 0.3]}

    def pressure(x: Any, time: float) -> Any:
        lowered = np.interp(x[1], [0, 1, 1.5], [10, 0, -100])
        return (1 - time) * 10 * (4 - x[1]) + time * lowered

    quantities = ("stress_yy", "effective_stress_yy", "void_ratio", "saturation")
    sizes = {"height": 12, "layers": 2, "interface_1": 4, "cells_y": 24}
    history = solve(
        mesh={"geometry": "column", "parameters": sizes},
        physics={"mode": "drained", "gravity": True},
        fluids={"water_unit_weight": 10},
        soils={
            "layer_1": sand | {"retention": curve},
            "layer_2": sand | {"retention": {"model": "gardner", "alpha": 100}},
        },
        initial={"water_table": 4},
        conditions=[*_SUPPORTS, {"type": "water-pressure", "on": "soil", "value": pressure}],
        stages=[{"duration": 1, "steps": 4}],
        probes={name: {"quantity": name, "at": [0, 2]} for name in quantities},
    ).history
    for quantity, probe, row, exact, published in (
        ("σ before (kPa)", "stress_yy", 0, before, "163.4"),
        ("σ' before (kPa)", "effective_stress_yy", 0, before - 20, "143.4"),
        ("e after", "void_ratio", -1, 0.515, "0.515"),
        ("Sr after", "saturation", -1, 0.3, "0.30"),
        ("σ' after (kPa)", "effective_stress_yy", -1, after, "186"),
    ):
        yield Row(quantity, history[probe][row], exact, _HAND, relative=1e-3, published=published)
