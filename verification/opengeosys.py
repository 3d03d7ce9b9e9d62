"""Coupled unsaturated problems that OpenGeoSys 6.5.9 solved too."""

from collections.abc import Iterator

import unsat_fenicsx as unsat
from verification import Miss, Row, case, demo, value_at
from verification.running import ROOT

_ORIGIN = "OpenGeoSys"
_UNITS = {"water_pressure": ("kPa", 1.0), "air_pressure": ("kPa", 1.0), "settlement": ("mm", 1e3)}

type Values = dict[str, dict[tuple[int, float], float]]
"""By line probe, and then by minute and height."""


def _column(name: str, values: Values, tolerance: float) -> Iterator[Row]:
    """Errors are shares of each quantity's largest value."""
    result = demo(name)
    for probe, table in values.items():
        (unit, factor), largest = _UNITS[probe], max(map(abs, table.values()))
        heights = result.lines[probe]["position"][:, 1]
        for (minutes, height), reference in table.items():
            computed = value_at(result, probe, 60 * minutes)[abs(heights - height).argmin()]
            quantity = f"{probe} at y = {height} m, {minutes} min ({unit})"
            yield Row(
                quantity, factor * computed, reference, _ORIGIN, relative=tolerance, scale=largest
            )


@case()
def liakopoulos() -> Iterator[Row]:
    values: Values = {
        "water_pressure": {
            (5, 1): -4.1554,
            (20, 0.6): -3.3448,
            (30, 1): -7.1374,
            (120, 1): -9.2335,
        },
        "settlement": {(5, 1): 0.54959, (30, 1): 1.15912, (120, 1): 1.55820},
    }
    return _column("liakopoulos", values, 0.01)


@case()
def liakopoulos_with_air() -> Iterator[Row]:
    values: Values = {
        "water_pressure": {
            (5, 1): -5.9778,
            (20, 0.6): -4.8955,
            (30, 1): -8.6081,
            (120, 1): -9.3189,
        },
        "air_pressure": {(5, 0.8): -4.0861, (20, 0.8): -5.5899, (120, 0.8): -3.7551},
        "settlement": {(5, 1): 0.93538, (30, 1): 1.51623, (120, 1): 1.62352},
    }
    return _column("liakopoulos_air", values, 0.03)


@case(slow=True)
def block() -> Iterator[Row]:
    """The speed case in 20 × 20 cells."""
    expected = {
        "Settlement at (0, 10) (m)": ("settlement", [0, 10], 0.044134),
        "Settlement at (2, 10) (m)": ("settlement", [2, 10], 0.028693),
        "Settlement at (0, 7) (m)": ("settlement", [0, 7], 0.026378),
        "Movement along x at (5, 5) (m)": ("displacement_x", [5, 5], 0.0040320),
        "pw at (0, 8) (kPa)": ("water_pressure", [0, 8], -18.702),
        "pw at (0, 7) (kPa)": ("water_pressure", [0, 7], -26.549),
        "pw at (5, 5) (kPa)": ("water_pressure", [5, 5], -47.822),
    }
    probes = {name: {"quantity": x[0], "at": x[1]} for name, x in expected.items()}
    overrides = {"mesh.parameters.n": 20, "probes": probes}
    history = unsat.run(unsat.Case.read(ROOT / "benchmarks" / "block_40.toml", overrides)).history
    pins = {
        "pw at (0, 8) (kPa)": -18.593,
        "pw at (0, 7) (kPa)": -26.258,
        "pw at (5, 5) (kPa)": -47.152,
    }
    for name, (_, _, reference) in expected.items():
        miss = Miss("lumped storage smears the front", pins[name]) if name in pins else None
        yield Row(name, history[name][-1], reference, _ORIGIN, relative=0.005, known_miss=miss)
