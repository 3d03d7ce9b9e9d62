"""Published parameter sets, as tables that a soil may start from and override."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    # Compacted Speswhite kaolin: Gallipoli (2000), Tables 3.2, 3.8 and 4.2.
    "speswhite-kaolin": {
        "mechanical": {
            "model": "barcelona",
            "shear_modulus": 10_000.0,
            "kappa": 0.025,
            "kappa_s": 0.02,
            "critical_state_slope": 0.9,
            "k": 0.5,
            "reference_pressure": 2000.0,
            "lambda_0": 0.13,
            "reference_volume": 1.66,
            "r": 1.5,
            "beta": 0.01,
        },
        "retention": {"model": "gallipoli", "phi": 0.02691, "psi": 8.433, "m": 0.03586, "n": 3.746},
        "water_permeability": {
            "model": "brooks-corey",
            "saturated": 1e-9,
            "residual_saturation": 0.446,
        },
        "air_permeability": {"model": "brooks-corey", "dry": 1e-8, "residual_saturation": 0.446},
    },
}
