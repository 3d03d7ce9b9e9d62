"""Terzaghi's consolidation: every cell type, the orders of convergence, and step control."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from verification import Miss, Row, case, demo, value_at

SERIES = "Terzaghi's series"
_ROOTS = np.pi * (np.arange(400) + 0.5)
_TIME_SCALE, _LOAD, _MODULUS = 1e5, 100.0, 120_000.0


def excess_pressure(height: Any, time_factor: float) -> Any:
    """Over its initial value, in a layer of unit height that drains at its top."""
    modes = np.sin(np.multiply.outer(1 - height, _ROOTS))
    return modes @ (2 / _ROOTS * np.exp(-(_ROOTS**2) * time_factor))


def consolidation(time_factor: float) -> float:
    """The average degree of consolidation."""
    return 1 - (2 / _ROOTS**2) @ np.exp(-(_ROOTS**2) * time_factor)


def _against_series(label: str, overrides: dict[str, Any]) -> Iterator[Row]:
    result = demo("terzaghi", overrides)
    yield Row(
        f"{label}: pw at the base, T = 0.2 (kPa)",
        value_at(result, "base_water_pressure", 0.2 * _TIME_SCALE),
        _LOAD * excess_pressure(0.0, 0.2),
        SERIES,
        relative=0.005,
    )
    yield Row(
        f"{label}: settlement, T = 0.5 (mm)",
        1e3 * value_at(result, "settlement", 0.5 * _TIME_SCALE),
        1e3 * _LOAD / _MODULUS * consolidation(0.5),
        SERIES,
        relative=0.005,
    )


@case()
def quadrilaterals() -> Iterator[Row]:
    return _against_series("demos/terzaghi.toml", {})


@case(slow=True)
def other_cells() -> Iterator[Row]:
    simplices = {"mesh.parameters.simplices": 1}
    solid = {
        "mesh.parameters.thickness": 0.1,
        "probes": {
            "settlement": {"quantity": "settlement", "at": [0, 0, 1]},
            "base_water_pressure": {"quantity": "water_pressure", "at": [0, 0, 0]},
        },
    }
    yield from _against_series("Triangles", simplices)
    yield from _against_series("Hexahedra", solid)
    yield from _against_series("Tetrahedra", solid | simplices)
    yield from _against_series("Axisymmetric", {"physics.section": "axisymmetric"})


@case()
def boundaries_by_position() -> Iterator[Row]:
    conditions = [
        {"type": "roller", "on": [{"facing": "sideways"}, {"y": 0}]},
        {"type": "pressure", "on": {"x": [0, 0.1], "facing": "up"}, "value": _LOAD},
        {"type": "water-pressure", "on": lambda x: x[1] > 0.999, "value": 0},
    ]
    return _against_series("No group names", {"stages[0].conditions": conditions})


def _halfway(cells: int, scheme: str, stage: dict[str, Any], tolerance: float = 1e-3) -> Any:
    """The demo as far as T = 0.5."""
    overrides = {
        # A far stiffer soil with the same cv, because the series neglects the change of volume.
        "soils.soil.mechanical.youngs_modulus": 1e8,
        "soils.soil.water_permeability.saturated": 8.175e-13,
        "mesh.parameters.cells_y": cells,
        # In such stiff soil, what Newton's method leaves by default would hide small errors.
        "solver": {"scheme": scheme, "step_tolerance": tolerance, "tolerance": 1e-11},
        "stages[0].duration": 0.5 * _TIME_SCALE,
        "stages[0].output_times": [],
        "probes": {"pw": {"quantity": "water_pressure", "along": [[0, 0], [0, 1]], "points": 161}},
    }
    return demo("terzaghi", overrides | {f"stages[0].{key}": x for key, x in stage.items()})


def _error(result: Any) -> float:
    """The root mean square error of pw at T = 0.5, over the load."""
    line = result.lines["pw"]
    errors = line["value"][-1] / _LOAD - excess_pressure(line["position"][:, 1], 0.5)
    return float(np.sqrt(np.mean(errors**2)))


@case(slow=True)
def orders() -> Iterator[Row]:
    coarse, fine = (_error(_halfway(cells, "bdf2", {"steps": 200})) for cells in (4, 8))
    yield Row("Order in space, 4 and 8 cells", np.log2(coarse / fine), 2, "Theory", absolute=0.1)
    for scheme, order in (("backward-euler", 1), ("bdf2", 2)):
        for label, pattern in (("equal", [1, 1]), ("alternately short and long", [1, 2.5])):
            errors = []
            for pairs in (10, 20):
                ends = np.cumsum(pattern * pairs) / (sum(pattern) * pairs) * 0.5 * _TIME_SCALE
                errors.append(
                    _error(_halfway(320, scheme, {"steps": 1, "output_times": ends.tolist()}))
                )
            quantity = f"Order in time, {scheme}, 20 and 40 {label} steps"
            yield Row(quantity, np.log2(errors[0] / errors[1]), order, "Theory", absolute=0.15)


@case(slow=True)
def step_control() -> Iterator[Row]:
    """Holding the error of each step at τ leaves a final error that goes as τ^(p / (p + 1)).

    That power is 1/2 or 2/3, so BDF2's tolerance is under half of the difference. Against the
    number of steps, the error shows the order p itself.
    """
    run = functools.cache(lambda scheme, digits: _halfway(160, scheme, {}, 10.0**-digits))
    sparing = "a tenth of the tolerance takes under twice the steps, where the law has 2.15 times"
    few = "the order holds as steps vanish; with a tenth of the tolerance it is met"
    for scheme, order, digits, tolerance, power_miss, order_miss in (
        ("backward-euler", 1, 3, 0.2, None, None),
        ("bdf2", 2, 3, 0.08, Miss(sparing, 0.4539), Miss(few, 1.634)),
        ("bdf2", 2, 4, 0.08, Miss(sparing, 0.5699), None),
    ):
        loose, tight = run(scheme, digits), run(scheme, digits + 1)
        power = np.log10(_error(loose) / _error(tight))
        label = f"{scheme}, 1e-{digits} and 1e-{digits + 1}"
        yield Row(
            f"Power of step_tolerance in the error, {label}",
            power,
            order / (order + 1),
            "Theory",
            absolute=tolerance,
            known_miss=power_miss,
        )
        yield Row(
            f"Order in the number of steps, {label}",
            power / np.log10(tight.summary["steps"] / loose.summary["steps"]),
            order,
            "Theory",
            absolute=0.15,
            known_miss=order_miss,
        )
    wanted = [1 / 3, 777.7, 777.8, 31415.9, _TIME_SCALE]
    times = demo("terzaghi", {"stages[0].output_times": wanted}).lines["isochrones"]["time"]
    miss = abs(times[1:] - wanted).max()
    yield Row("Greatest miss of five output times (s)", miss, 0, "The input", absolute=0)


@case()
def large_strain() -> Iterator[Row]:
    """With mesh updating, a load of half the modulus leaves a height of exp(−1/2)."""
    overrides = {
        "physics.update_mesh": True,
        "soils.soil.void_ratio": 2,
        "soils.soil.mechanical.youngs_modulus": 2 * _LOAD / 1.2,
        "stages[0].duration": 1e9,
        "stages[0].steps": 100,
        "stages[0].output_times": [],
        "stages[0].conditions[1].value": {"start": 0, "end": _LOAD, "duration": 8e8},
    }
    computed = demo("terzaghi", overrides).history["settlement"][-1]
    yield Row(
        "Final settlement (m)", computed, -np.expm1(-0.5), "Logarithmic strain", relative=0.01
    )


@case()
def compressible_water() -> Iterator[Row]:
    """With n β = mv, the water takes half of the load at first, and cv is halved."""
    overrides = {"fluids.water_compressibility": 2 / _MODULUS}
    result = demo("terzaghi", overrides)
    for time_factor in (0.025, 0.5):
        yield Row(
            f"n β = mv: pw at the base, T = {time_factor} (kPa)",
            value_at(result, "base_water_pressure", 2 * time_factor * _TIME_SCALE),
            _LOAD / 2 * excess_pressure(0.0, time_factor),
            SERIES,
            relative=0.005,
        )


@case()
def flow_alone() -> Iterator[Row]:
    overrides = {
        "physics.mode": "flow",
        "soils.soil.storage_coefficient": 1 / _MODULUS,
        "initial.water_pressure": _LOAD,
        "stages[0].conditions": [{"type": "water-pressure", "on": "top", "value": 0}],
        "probes": {
            "base_water_pressure": {"quantity": "water_pressure", "at": [0, 0]},
            "inflow": {"quantity": "water_inflow", "on": "top", "cumulative": True},
        },
    }
    result, time = demo("terzaghi", overrides), 0.5 * _TIME_SCALE
    yield Row(
        "storage_coefficient = mv: pw at the base, T = 0.5 (kPa)",
        value_at(result, "base_water_pressure", time),
        _LOAD * excess_pressure(0.0, 0.5),
        SERIES,
        relative=0.005,
    )
    yield Row(
        "Water expelled by then (mm)",
        -1e3 * value_at(result, "inflow", time) / 0.1,
        1e3 * _LOAD / _MODULUS * consolidation(0.5),
        SERIES,
        relative=0.005,
    )
