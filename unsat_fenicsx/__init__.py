"""Coupled flow and deformation in unsaturated soils, on FEniCSx.

The names here, and those in `laws`, `conditions` and `lab`, are the public interface. They load
on first use, so that laws, element tests and fits work without DOLFINx.
"""

import importlib
from typing import Any

from unsat_fenicsx.errors import AnalysisError, InputError

_HOMES = {
    "case.case": ("Case",),
    "case.jacobian": ("jacobian_error",),
    "case.result": ("Result",),
    "case.running": ("check", "run"),
    "forms.air": ("AIR",),
    "forms.curves": ("Ramp", "Series", "Table"),
    "forms.equation": ("Equation",),
    "forms.equilibrium": ("EQUILIBRIUM",),
    "forms.places": ("Box",),
    "forms.water": ("WATER",),
    "laws": ("Fluids", "Soil"),
    "mesh": ("Domain", "Mesh"),
    "output.probes": ("Probe",),
    "output.settings": ("Output", "Plot", "Window"),
    "solver.model": ("Initial", "Physics", "Profile", "RegionState", "Solver", "Stage"),
    "studies.back_analysis": ("fit_case",),
    "studies.grid": ("Chart", "Sweep", "Vary"),
    "studies.sweeping": ("sweep",),
}
_MODULES = {"conditions": "conditions", "lab": "lab", "laws": "laws"}

__all__ = [
    "AnalysisError",
    "InputError",
    *_MODULES,
    *(x for names in _HOMES.values() for x in names),
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{_MODULES[name]}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
