"""Short ways to run the product and read its results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import unsat_fenicsx as unsat

ROOT = Path(__file__).parents[1]


def solve(**table: Any) -> Any:
    """Run the case that has these keys."""
    return unsat.run(unsat.Case(**table))


def demo(name: str, overrides: Mapping[str, Any] | None = None) -> Any:
    """Run demos/`name`.toml, with some dotted keys changed."""
    return unsat.run(unsat.Case.read(ROOT / "demos" / f"{name}.toml", overrides or {}))


def value_at(result: Any, probe: str, time: float) -> Any:
    """A probe's value, or a line's values, at a time on which a step must have landed."""
    line = result.lines.get(probe)
    times = line["time"] if line else result.history["time"]
    (row,) = np.flatnonzero(np.isclose(times, time, rtol=1e-12, atol=0))
    return (line["value"] if line else result.history[probe])[row]
