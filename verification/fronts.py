"""Wetting fronts that defeat a plain Galerkin method, with default settings."""

from collections.abc import Iterator

import numpy as np

import unsat_fenicsx as unsat
from verification.registry import Miss, Row, case
from verification.running import ROOT

SWELLING = "Soil that swells at the front draws on the dry node ahead of it"


def _front(name: str, label: str, mode: str, miss: Miss | None = None) -> Iterator[Row]:
    """Suction must stay between its boundary and initial values, 0 and 100 kPa, at every step."""
    changes = {"physics.mode": mode, "conditions": [{"type": "roller", "on": ["sides", "bottom"]}]}
    overshoots = []

    def watch(result: unsat.Result) -> None:
        suction = -result.function("water_pressure").x.array
        overshoots.append([-suction.min(), suction.max() - 100])

    result = unsat.run(unsat.Case.read(ROOT / "demos" / f"{name}.toml", changes), on_step=watch)
    wet, dry = np.max([*overshoots, [0, 0]], axis=0)
    yield Row(f"{label}: pw above 0 (kPa)", wet, 0, "Maximum principle", absolute=0.01)
    yield Row(
        f"{label}: suction above 100 (kPa)",
        dry,
        0,
        "Maximum principle",
        absolute=0.01,
        known_miss=miss,
    )
    error = result.summary["water_balance_error"]
    yield Row(f"{label}: water balance error", error, 0, "Conservation", absolute=1e-8)


@case()
def rigid_soil() -> Iterator[Row]:
    yield from _front("dry_sand", "Dry sand", "flow")
    yield from _front("ponding_clay", "Clay with n = 1.1", "flow")


@case(slow=True)
def deforming_soil() -> Iterator[Row]:
    yield from _front("dry_sand", "Dry sand, deforming", "water", Miss(SWELLING, 1.652))
    yield from _front(
        "ponding_clay", "Clay with n = 1.1, deforming", "water", Miss(SWELLING, 0.7139)
    )
