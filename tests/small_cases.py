"""Small cases that share few compiled forms."""

from pathlib import Path

import unsat_fenicsx as unsat

DEMOS = Path(__file__).parents[1] / "demos"
ELASTIC = {"model": "linear-elastic", "youngs_modulus": 10_000, "poissons_ratio": 0.3}
SILT = {
    "mechanical": ELASTIC,
    "retention": {"model": "van-genuchten", "alpha": 0.05, "n": 1.8},
    "water_permeability": {"model": "mualem", "saturated": 1e-6},
    "void_ratio": 0.7,
}
SUPPORTS = [{"type": "roller", "on": ["left", "right", "bottom"]}]
COARSE = {"mesh.parameters.refinement": 0.5, "stages.0.steps": 6, "stages.0.outputs": 1}


def pressuremeter(changes=None):
    return unsat.Case.read(DEMOS / "pressuremeter.toml", COARSE | (changes or {}))


def column(*conditions, stage=None, **changes):
    """A metre of unsaturated elastic silt between rollers, with no gravity."""
    stage = {"duration": 100, "steps": 2, "conditions": conditions} | (stage or {})
    table = {
        "mesh": {"geometry": "column", "parameters": {"cells_y": 4}},
        "soils": {"soil": SILT},
        "initial": {"suction": 30},
        "conditions": SUPPORTS,
        "stages": [stage],
        "probes": {"settlement": {"quantity": "settlement", "at": [0, 1]}},
    }
    return unsat.Case(**table | changes)
