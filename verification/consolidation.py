"""Coupled consolidation beyond Terzaghi's: Mandel's slab, and a layer with air and water."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

from verification import Row, case, solve, value_at


@case()
def mandel() -> Iterator[Row]:
    """A quarter of a slab of unit half-width, between rigid plates, drains at its side.

    The plate follows the series' settlement, so its force must come out constant.
    """
    load, shear, nu, times = 100.0, 1e5, 0.2, (0.01, 0.05, 0.5)
    modulus, ratio = 2 * shear * (1 - nu) / (1 - 2 * nu), (1 - nu) / (0.5 - nu)
    roots = np.array(
        [
            brentq(lambda x: np.sin(x) - ratio * x * np.cos(x), start + 1e-6, start + np.pi / 2)
            for start in np.pi * np.arange(300)
        ]
    )
    sines, cosines = np.sin(roots), np.cos(roots)

    def series(factors: Any, time: float) -> float:
        return np.sum(factors * sines / (roots - sines * cosines) * np.exp(-(roots**2) * time))

    def plate(x: Any, time: float) -> float:
        return load / (2 * shear) * (series(cosines, time) - (1 - nu))

    elastic = {"youngs_modulus": 2 * shear * (1 + nu), "poissons_ratio": nu}
    result = solve(
        mesh={
            "geometry": "sample",
            "parameters": {"width": 1, "height": 1, "cells_x": 40, "cells_y": 1},
        },
        soils={
            "soil": {
                "void_ratio": 1,
                "mechanical": {"model": "linear-elastic", **elastic},
                "water_permeability": {"model": "constant", "saturated": 9.81 / modulus},
            }
        },
        solver={"scheme": "bdf2"},
        conditions=[
            {"type": "roller", "on": ["left", "bottom"]},
            {"type": "displacement", "on": "top", "y": plate},
            {"type": "water-pressure", "on": "right", "value": 0},
        ],
        stages=[{"duration": times[-1], "output_times": times}],
        probes={
            "pw": {"quantity": "water_pressure", "at": [0, 0]},
            "load": {"quantity": "pressure", "on": "top"},
        },
    )
    for time in times:
        computed, exact = value_at(result, "pw", time), load * series(1 - cosines, time)
        quantity = f"pw at the centre, T = {time}; 50 at first (kPa)"
        yield Row(quantity, computed, exact, "Mandel's series", relative=0.005)
    computed = value_at(result, "load", times[1])
    yield Row("Mean stress on the plate, T = 0.05 (kPa)", computed, load, "Statics", relative=0.005)


_SUCTION, _ALPHA, _POROSITY, _MODULUS, _HENRY = 50.0, 0.004, 0.5, 2000.0, 0.02
_WATER_PERMEABILITY, _AIR_PERMEABILITY, _LOAD = 1e-9, 1e-10, 0.1


def _linear_theory(time: float) -> tuple[float, float, float]:
    """Excess pw and pa at the sealed base of a unit layer, and its settlement, for a unit load.

    With u = (pw, pa), Bishop's stress gives the strain ε = (σ − b·u) / M. The stores of water and
    air then change by C u − c σ, and C ∂u/∂t = K ∂²u/∂z². These are Fredlund and Hasan's two
    equations, with dissolved air added. Each of Terzaghi's modes decays by a matrix exponential.
    """
    saturation = np.exp(-_ALPHA * _SUCTION)
    slope = -_ALPHA * saturation
    chi = saturation + slope * _SUCTION
    b, air_share = np.array([chi, 1 - chi]), 1 - (1 - _HENRY) * saturation
    c = np.array([saturation, air_share]) / _MODULUS
    capacity = np.outer(c, b) + _POROSITY * slope * np.outer([1, _HENRY - 1], [-1, 1])
    capacity[1, 1] += _POROSITY * air_share / 100
    water, air = _WATER_PERMEABILITY / 9.81, _AIR_PERMEABILITY / (1.2 * 9.81e-3)
    diffusivity = np.linalg.solve(capacity, [[water, 0], [_HENRY * water, air]])
    undrained, roots = np.linalg.solve(capacity, c), np.pi * (np.arange(200) + 0.5)
    modes = expm(-diffusivity * time * roots[:, None, None] ** 2) @ undrained
    water_pressure, air_pressure = (2 * np.sin(roots) / roots) @ modes
    return water_pressure, air_pressure, (1 - (2 / roots**2) @ modes @ b) / _MODULUS


@case(slow=True)
def air_and_water() -> Iterator[Row]:
    """A load small enough for the linear theory to hold. The air leaves first, then the water."""
    times = np.geomspace(1, 1e8, 161)
    result = solve(
        mesh={"geometry": "column", "parameters": {"cells_y": 40, "grading": 4}},
        physics={"mode": "water-air"},
        soils={
            "soil": {
                "void_ratio": _POROSITY / (1 - _POROSITY),
                "mechanical": {
                    "model": "linear-elastic",
                    "youngs_modulus": _MODULUS,
                    "poissons_ratio": 0,
                },
                "retention": {"model": "gardner", "alpha": _ALPHA},
                "water_permeability": {"model": "constant", "saturated": _WATER_PERMEABILITY},
                "air_permeability": {"model": "constant", "dry": _AIR_PERMEABILITY},
            }
        },
        initial={"suction": _SUCTION},
        solver={"scheme": "bdf2"},
        conditions=[
            {"type": "roller", "on": ["sides", "bottom"]},
            {"type": "pressure", "on": "top", "value": _LOAD},
            {"type": "water-pressure", "on": "top", "value": -_SUCTION},
            {"type": "air-pressure", "on": "top"},
        ],
        stages=[{"duration": times[-1], "steps": 1, "output_times": times.tolist()}],
        probes={
            "pw": {"quantity": "water_pressure", "at": [0, 0]},
            "pa": {"quantity": "air_pressure", "at": [0, 0]},
            "settlement": {"quantity": "settlement", "at": [0, 1]},
        },
    )
    origin, first = "Fredlund and Hasan's linear theory", _linear_theory(1e3)
    for time in (1e3, 1e5, 1e7):
        water, air, settlement = (value_at(result, x, time) for x in ("pw", "pa", "settlement"))
        computed, exact = (
            np.array([water + _SUCTION, air, settlement]) / _LOAD,
            _linear_theory(time),
        )
        names = ("Excess pw at the base", "pa at the base", "Settlement (m/kPa)")
        for name, x, y, scale in zip(names, computed, exact, (*first[:2], None), strict=True):
            quantity = f"{name} over the load, {time:.0e} s"
            yield Row(quantity, x, y, origin, relative=0.01, scale=scale)
