"""Drained elasticity: curved cells, axisymmetry, plane stress and large rotations."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from verification import Row, case, solve

_YOUNG, _NU = 26_000.0, 0.3
_SHEAR = _YOUNG / (2 * (1 + _NU))
_ELASTIC = {"model": "linear-elastic", "youngs_modulus": _YOUNG, "poissons_ratio": _NU}
_SOILS = {"soil": {"void_ratio": 1, "mechanical": _ELASTIC}}
_RING = Path(__file__).with_name("ring.geo")


def _compare(
    expected: dict[str, tuple[str, list[float], float, float]], origin: str, **table: Any
) -> Iterator[Row]:
    """`expected` gives each row's probe quantity, point, final value and relative tolerance."""
    probes = {name: {"quantity": x[0], "at": x[1]} for name, x in expected.items()}
    history = solve(soils=_SOILS, probes=probes, **table).history
    for name, (_, _, exact, tolerance) in expected.items():
        yield Row(name, history[name][-1], exact, origin, relative=tolerance)


@case()
def hollow_sphere() -> Iterator[Row]:
    """Radii 1 and 2 m, with 100 kPa inside: u = A r + B / r²."""
    mean = 100 / (2**3 - 1)
    wall = mean * (1 - 2 * _NU) / _YOUNG + mean * 2**3 / (4 * _SHEAR)
    hoop = -mean * (1 + 2**3 / 2)
    return _compare(
        {
            "Wall's movement at the equator (m)": ("displacement_x", [1, 0], wall, 0.001),
            "Wall's movement at the pole (m)": ("displacement_y", [0, 1], wall, 0.001),
            "Hoop stress at the wall (kPa)": ("stress_zz", [1, 0], hoop, 0.01),
        },
        "Lamé",
        mesh={"file": _RING, "parameters": {"cells": 16, "growth": 1.05}},
        physics={"mode": "drained", "section": "axisymmetric"},
        conditions=[
            {"type": "roller", "on": "axes"},
            {"type": "pressure", "on": "wall", "value": 100},
        ],
        stages=[{"duration": 1, "steps": 1}],
    )


def _kirsch(section: str, kolosov: float) -> Iterator[Row]:
    """An unsupported hole of unit radius, in ground that is held 200 radii away."""
    horizontal, vertical = 60.0, 100.0
    crown = -(horizontal + vertical + (vertical - horizontal) * kolosov) / (4 * _SHEAR)
    side = 3 * vertical - horizontal
    return _compare(
        {
            "Movement of the crown (m)": ("displacement_y", [0, 1], crown, 0.002),
            "Hoop stress at the side (kPa)": ("stress_yy", [1, 0], side, 0.01),
        },
        "Kirsch",
        mesh={"file": _RING, "parameters": {"outer": 200, "growth": 1.2, "cells": 36}},
        physics={"mode": "drained", "section": section},
        initial={"net_stress": [horizontal, vertical, 0]},
        conditions=[{"type": "roller", "on": "axes"}, {"type": "fixed", "on": "outside"}],
        stages=[{"duration": 1, "steps": 1}],
    )


@case(slow=True)
def hole_in_plane_strain() -> Iterator[Row]:
    return _kirsch("plane-strain", 3 - 4 * _NU)


@case(slow=True)
def hole_in_plane_stress() -> Iterator[Row]:
    return _kirsch("plane-stress", (3 - _NU) / (1 + _NU))


@case(slow=True)
def uniaxial_plane_stress() -> Iterator[Row]:
    strain, corner = 100 / _YOUNG, [1.0, 1.0]
    void_ratio = 2 * np.exp(-(1 - 2 * _NU) * strain) - 1
    return _compare(
        {
            "Settlement (m)": ("settlement", corner, strain, 1e-6),
            "Widening (m)": ("displacement_x", corner, _NU * strain, 1e-6),
            "Void ratio, which feels the thickening": ("void_ratio", corner, void_ratio, 1e-8),
        },
        "Hooke's law",
        mesh={"geometry": "column", "parameters": {"width": 1, "cells_y": 1}},
        physics={"mode": "drained", "section": "plane-stress"},
        conditions=[
            {"type": "roller", "on": ["left", "bottom"]},
            {"type": "traction", "on": "top", "y": -100},
        ],
        stages=[{"duration": 1, "steps": 1}],
    )


@case()
def simple_shear() -> Iterator[Row]:
    """A shear strain of 1 in 200 steps. Without rotation, σxy would be −G and σxx zero."""
    centre, normal = [0.5, 0.5], _SHEAR * (1 - np.cos(1))
    return _compare(
        {
            "σxy at γ = 1 (kPa)": ("stress_xy", centre, -_SHEAR * np.sin(1), 0.01),
            "σxx (kPa)": ("stress_xx", centre, -normal, 0.01),
            "σyy (kPa)": ("stress_yy", centre, normal, 0.01),
        },
        "Jaumann rate, closed form",
        mesh={"geometry": "column", "parameters": {"width": 1, "cells_y": 1}},
        physics={"mode": "drained", "update_mesh": True},
        conditions=[
            {"type": "displacement", "on": {}, "x": lambda x, time: x[1] * time, "y": 0},
        ],
        stages=[{"duration": 1, "steps": 200}],
    )
