"""The Terzaghi demo in a few steps, as a cheap case with a known answer."""

from pathlib import Path

import numpy as np

DEMOS = Path(__file__).parents[1] / "demos"
MODULUS = "soils.soil.mechanical.youngs_modulus"
PERMEABILITY = "soils.soil.water_permeability.saturated"


def write_case(folder, steps=20):
    text = (DEMOS / "terzaghi.toml").read_text()
    path = folder / "layer.toml"
    path.write_text(text.replace("duration = 1e5", f"duration = 1e5\nsteps = {steps}"))
    return path


def settlement(time, load=100.0, modulus=1e5, permeability=8.175e-10):
    """Terzaghi's series for a layer 1 m thick, with ν = 0.25."""
    constrained = 1.2 * modulus
    factor = np.asarray(time)[..., None] * permeability * constrained / 9.81
    roots = np.pi * (np.arange(200) + 0.5)
    return load / constrained * (1 - (2 / roots**2 * np.exp(-(roots**2) * factor)).sum(axis=-1))
