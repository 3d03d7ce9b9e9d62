"""The element driver and a one-cell mesh share their laws, and must give the same path."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tests.example_laws import SOILS
from unsat_fenicsx.lab.element import ElementTest
from verification import Row, case, solve

_STEPS = 6
_INITIAL: Any = {"net_stress": 100, "suction": 200}
_COLUMNS = {
    "water_pressure": "water_pressure",
    "air_pressure": "air_pressure",
    "net_stress_yy": "axial_stress",
    "displacement_x": "radial_strain",
    "void_ratio": "void_ratio",
    "saturation": "saturation",
}
"""The driver's name for each quantity of the mesh."""


def _driver(soil: Any) -> dict[str, Any]:
    stages: list[Any] = [
        {"path": "isotropic", "p": 150, "suction": 100},
        {"path": "triaxial", "drainage": "undrained", "axial_strain": 0.03},
    ]
    stages = [stage | {"steps": _STEPS, "duration": 1e5} for stage in stages]
    history = ElementTest(soil=soil, initial=_INITIAL, stages=stages, adaptive=False).run().history
    return history | {"radial_strain": -history["radial_strain"]}


def _mesh(soil: Any) -> dict[str, Any]:
    loading = [
        {"type": "pressure", "on": ["right", "top"], "value": {"start": 100, "end": 150}},
        {"type": "water-pressure", "on": "soil", "value": {"start": -200, "end": -100}},
        {"type": "air-pressure", "on": "soil"},
    ]
    shearing = [
        {"type": "pressure", "on": "right", "value": 150},
        {"type": "displacement", "on": "top", "y": {"start": 0, "end": -0.03}},
    ]
    return solve(
        mesh={"geometry": "column", "parameters": {"width": 1, "cells_y": 1}},
        physics={"mode": "water-air", "section": "axisymmetric"},
        soils={"soil": soil},
        initial=_INITIAL,
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        stages=[{"conditions": x, "steps": _STEPS, "duration": 1e5} for x in (loading, shearing)],
        probes={name: {"quantity": name, "at": [1, 1]} for name in _COLUMNS},
    ).history


def _compare(names: Iterable[str]) -> Iterator[Row]:
    """Drained loading with wetting, and then undrained triaxial shear, in the same steps."""
    for name in names:
        driver, mesh = _driver(SOILS[name]), _mesh(SOILS[name])
        differences = [
            abs(mesh[x] - driver[y]).max() / max(abs(driver[y]).max(), 100 * y.endswith("pressure"))
            for x, y in _COLUMNS.items()
        ]
        quantity = f"{name}: largest relative difference"
        yield Row(
            quantity, np.max(differences), 0, "Element driver, with the same laws", absolute=1e-5
        )


_QUICK = ("mechanical:barcelona", "mechanical:modified-cam-clay")


@case()
def critical_state_laws() -> Iterator[Row]:
    return _compare(_QUICK)


@case(slow=True)
def other_laws() -> Iterator[Row]:
    return _compare(name for name in SOILS if name not in _QUICK)
