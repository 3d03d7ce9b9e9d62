"""Published parameter sets, as tables that a soil may start from and override."""

from typing import Any


def _masin(air_entry: float, pore_size_index: float, void_ratio: float) -> dict[str, Any]:
    return {
        "retention": {
            "model": "masin",
            "air_entry": air_entry,
            "pore_size_index": pore_size_index,
            "reference_void_ratio": void_ratio,
        }
    }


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
    # Retention alone: Mašín (2009), Table 1, from the tests of the authors named.
    "pearl-clay": _masin(15.0, 0.38, 1.75),  # Sun and others
    "hpf-quartz-silt": _masin(3.0, 0.18, 0.7),  # Jotisankasa and others
    "speswhite-kaolin-masin": _masin(65.0, 0.3, 1.4),  # Tarantino and De Col
    "bentonite-kaolin": _masin(20.0, 0.15, 1.2),  # Sharma
}
