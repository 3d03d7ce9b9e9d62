"""Print synthetic_curve.csv: the strain-controlled test, read with an error of 0.5 kPa."""

from pathlib import Path

import numpy as np

import unsat_fenicsx as unsat

history = unsat.run(unsat.Case.read(Path(__file__).with_name("strain_controlled.toml"))).history
noise = np.random.default_rng(0).normal(0, 0.5, len(history["time"]))

print("# Synthetic: made by synthetic_curve.py with kappa = 0.025 and critical_state_slope = 0.9")
print("Cavity strain (%),Cavity pressure (kPa)")
for strain, pressure in zip(
    history["cavity_strain"], history["cavity_pressure"] + noise, strict=True
):
    print(f"{100 * strain:.2f},{pressure:.1f}")
