"""Flow in a rigid soil, and the conditions of weather and open water."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from verification import Row, case, demo, solve, value_at

_GARDNER = "Gardner's steady solution"
_PERMEABILITY, _ALPHA = 1e-6, 2.0  # m/s, and per metre of head
_SOIL = {
    "void_ratio": 0.6,
    "retention": {"model": "gardner", "alpha": _ALPHA / 9.81, "residual_saturation": 0.1},
    "water_permeability": {"model": "gardner", "saturated": _PERMEABILITY, "alpha": _ALPHA / 9.81},
}


def _column(**table: Any) -> Any:
    """1 m high and 1 m wide, so that flows are also fluxes."""
    return solve(
        mesh={"geometry": "column", "parameters": {"width": 1, "cells_y": 60, "grading": 30}},
        physics={"mode": "flow", "gravity": True},
        soils={"soil": _SOIL},
        initial={"water_table": 0},
        **table,
    )


@case()
def srivastava_and_yeh() -> Iterator[Row]:
    heads = {
        "top": {0: -23.022, 10: -1.913, 20: -1.286, 40: -1.081},
        "middle": {10: -14.190, 20: -5.429, 40: -1.660},
    }
    result = demo("infiltration")
    for place, by_hour in heads.items():
        for hours, head in by_hour.items():
            computed = value_at(result, f"{place}_pressure_head", 3600 * hours)
            quantity = f"Pressure head at the {place}, {hours} h (cm)"
            yield Row(quantity, computed, head, "Srivastava and Yeh's series", relative=0.01)


@case()
def dam() -> Iterator[Row]:
    history = demo("dam_seepage").history
    inflow, outflow = history["upstream_inflow"][-1], -history["downstream_inflow"][-1]
    yield Row("Discharge (m³/s/m)", inflow, 4.8e-5, "Dupuit, with no capillary flow", relative=0.02)
    yield Row("Outflow over inflow", outflow / inflow, 1, "Conservation", relative=1e-6)


@case(slow=True)
def dipping_layers() -> Iterator[Row]:
    """Between sealed faces the flow is along x, so the isobars lean by kxy / kyy."""
    ratio, dip = 0.1, np.radians(30)
    along = np.array([np.cos(dip), np.sin(dip)])
    (xx, xy), (_, yy) = ratio * np.eye(2) + (1 - ratio) * np.outer(along, along)

    def pressure(x: Any, time: float = 0.0) -> Any:
        return 100 - 9.81 * (x[0] - xy / yy * x[1])

    soil = _SOIL | {"anisotropy": {"ratio": ratio, "dip": 30}}
    history = solve(
        mesh={"geometry": "sample", "parameters": {"width": 4, "height": 1}},
        physics={"mode": "flow"},
        soils={"soil": soil},
        conditions=[{"type": "water-pressure", "on": ["left", "right"], "value": pressure}],
        stages=[{"duration": 1, "steady": True}],
        probes={
            "inflow": {"quantity": "water_inflow", "on": "left"},
            "pw": {"quantity": "water_pressure", "at": [2, 1]},
        },
    ).history
    exact, origin = _PERMEABILITY * (xx - xy**2 / yy), "Darcy's law"
    yield Row("Discharge (m³/s/m)", history["inflow"][-1], exact, origin, relative=1e-6)
    yield Row(
        "pw on a sealed face (kPa)", history["pw"][-1], pressure([2, 1]), origin, relative=1e-6
    )


@case()
def evaporation() -> Iterator[Row]:
    """An upward flux E over a water table has kw = (ks + E) exp(−α y) − E."""
    decay = np.exp(-_ALPHA)

    def steady(demand: float, limit: float) -> dict[str, float]:
        climate = {"type": "climate", "on": "top", "evaporation": demand, "max_suction": limit}
        history = _column(
            conditions=[climate, {"type": "water-table", "on": "bottom", "level": 0}],
            stages=[{"duration": 1e8}],
            probes={
                "flux": {"quantity": "evaporation", "on": "top"},
                "suction": {"quantity": "suction", "at": [0, 1]},
            },
        ).history
        return {name: values[-1] for name, values in history.items()}

    suction = -9.81 / _ALPHA * np.log(1.1 * decay - 0.1)
    computed = steady(0.1 * _PERMEABILITY, 1500)["suction"]
    yield Row("Surface suction, demand 0.1 ks (kPa)", computed, suction, _GARDNER, relative=0.005)
    for limit in (20, 1500):
        flux = (decay - np.exp(-_ALPHA * limit / 9.81)) / (1 - decay)
        computed = steady(_PERMEABILITY, limit)["flux"] / _PERMEABILITY
        quantity = f"E / ks, demand ks, suction limit {limit} kPa"
        yield Row(quantity, computed, flux, _GARDNER, relative=0.02)


def _ponded_infiltration(rain: float, span: float) -> float:
    """The depth that the column takes, by finite volumes that share nothing with the product.

    In Gardner's soil the equation is linear in k = kw / ks, and the downward flux is
    ks (k + dk/dy / α). The surface takes the rain, or what it can at k = 1.
    """
    cells, capacity = 200, 0.9 * 0.6 / 1.6

    def rates(time: float, state: Any) -> Any:
        k = state[:-1]
        surface = min(rain / _PERMEABILITY, 1 + 2 * cells * (1 - k[-1]) / _ALPHA)
        flux = np.r_[k[0], (k[1:] + k[:-1]) / 2 + cells * np.diff(k) / _ALPHA, surface]
        return _PERMEABILITY * np.r_[cells * np.diff(flux) / capacity, surface]

    start = np.r_[np.exp(-_ALPHA * (np.arange(cells) + 0.5) / cells), 0.0]
    return float(solve_ivp(rates, (0, span), start, "BDF", rtol=1e-7, atol=1e-9).y[-1, -1])


@case()
def storm() -> Iterator[Row]:
    """Rain of 3 ks ponds on a freely draining column, and then eases to 0.2 ks."""
    span = 4e6
    rain = {"times": [0, span], "values": [3e-6, 2e-7], "interpolation": "step"}
    flows = {"rain": "top", "runoff": "top", "infiltration": "top", "water_inflow": "bottom"}
    probes: dict[str, Any] = {
        f"{name}{suffix}": {"quantity": name, "on": place, "cumulative": bool(suffix)}
        for name, place in flows.items()
        for suffix in ("", "_total")
    }
    probes["stored"] = {"quantity": "stored_water"}
    probes["suction"] = {"quantity": "suction", "at": [0, 1]}
    result = _column(
        conditions=[
            {"type": "climate", "on": "top", "rain": rain},
            {"type": "free-drainage", "on": "bottom"},
        ],
        stages=[{"duration": 2 * span}],
        solver={"scheme": "bdf2"},
        probes=probes,
    )
    history, origin = result.history, "Unit gradient"
    end = {name: values[-1] for name, values in history.items()}
    ponded = value_at(result, "runoff", span) / _PERMEABILITY
    yield Row("Runoff / ks under 3 ks", ponded, 2, origin, relative=1e-4)
    yield Row("Highest surface pw (kPa)", -history["suction"].min(), 0, "Ponding", absolute=1e-9)
    yield Row("Runoff / ks under 0.2 ks", end["runoff"] / _PERMEABILITY, 0, origin, absolute=1e-9)
    suction = -9.81 / _ALPHA * np.log(0.2)
    yield Row("Suction under 0.2 ks (kPa)", end["suction"], suction, origin, relative=1e-4)
    steady = _PERMEABILITY * span
    yield Row(
        "Infiltration under 3 ks, less ks t (m)",
        value_at(result, "infiltration_total", span) - steady,
        _ponded_infiltration(3e-6, span) - steady,
        "Finite volumes, in SciPy",
        relative=0.01,
    )
    taken = end["stored"] - history["stored"][0] - end["water_inflow_total"]
    for name, total in {
        "Rain": end["rain_total"],
        "Stored + drained + runoff": taken + end["runoff_total"],
    }.items():
        yield Row(f"{name} (m)", total, 3.2e-6 * span, "Rainfall × time", relative=1e-6)


@case()
def rain_on_a_slope() -> Iterator[Row]:
    """Rain falls on the plan area, 32 m, and not on the longer surface."""
    history = solve(
        mesh={"geometry": "slope", "parameters": {"refinement": 0.5}},
        physics={"mode": "flow", "gravity": True},
        soils={"soil": _SOIL},
        initial={"water_table": 0, "max_suction": 10},
        conditions=[{"type": "climate", "on": "surface", "rain": 2e-6}],
        stages=[{"duration": 1e5}],
        probes={
            "stored": {"quantity": "stored_water"},
            "runoff": {"quantity": "runoff", "on": "surface", "cumulative": True},
        },
    ).history
    total = history["stored"][-1] - history["stored"][0] + history["runoff"][-1]
    yield Row("Stored + runoff (m³/m)", total, 0.2 * 32, "Rainfall × time × width", relative=1e-6)


@case(slow=True)
def trapped_air() -> Iterator[Row]:
    """Water is pumped into a sealed column, and compresses its free and dissolved air."""
    pumped, suction = 0.05, 5.0
    pump = {"type": "water-flux", "on": "top", "value": pumped / 1e6}
    history = solve(
        mesh={"geometry": "column", "parameters": {"width": 1}},
        physics={"mode": "flow-air"},
        soils={"soil": _SOIL | {"air_permeability": {"model": "constant", "dry": 1e-6}}},
        initial={"suction": suction},
        stages=[{"duration": 1e6, "conditions": [pump]}, {"duration": 1e7}],
        probes={"pa": {"quantity": "air_pressure", "at": [0, 0.5]}},
    ).history
    air = 0.6 / 1.6 * (1 - 0.98 * (0.1 + 0.9 * np.exp(-_ALPHA * suction / 9.81)))
    exact = 100 * (air / (air - 0.98 * pumped) - 1)
    yield Row("Final pa (kPa)", history["pa"][-1], exact, "Boyle and Henry", relative=1e-4)
