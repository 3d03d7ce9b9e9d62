"""The column of column.toml, with its daily rain."""

import shutil
from pathlib import Path

import numpy as np

DAYS = 3650


def daily_rain(file: Path | None = None) -> np.ndarray:
    """In m/day: the second column of a CSV file with one header line, or else synthetic."""
    if file:
        return np.loadtxt(file, delimiter=",", skiprows=1, usecols=1, max_rows=DAYS)
    random = np.random.default_rng(0)
    return np.round(random.gamma(0.8, 0.005, DAYS) * (random.random(DAYS) < 0.52), 4)


def write_column(folder: Path, rain: np.ndarray) -> Path:
    """Returns the case file."""
    rows = "".join(f"{day},{depth}\n" for day, depth in enumerate([*rain, 0.0]))
    (folder / "rain.csv").write_text(f"time [day],rain [m/day]\n{rows}")
    return Path(shutil.copy(Path(__file__).with_name("column.toml"), folder))
