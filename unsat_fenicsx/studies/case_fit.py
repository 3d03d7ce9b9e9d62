"""What a back-analysis gives back."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.files.toml import FORMAT, dumps
from unsat_fenicsx.files.writing import claim_folder, write_atomically
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.fit_result import Fit
from unsat_fenicsx.plotting import literal, new_figure
from unsat_fenicsx.studies.measured import Channel, Curve
from unsat_fenicsx.studies.records import Record
from unsat_fenicsx.studies.settings import header

FITTED_CASE = "fitted_case.toml"
FILES = ("fit.json", "fit.csv", "fit.png", FITTED_CASE)
OFFSET = "offset."
"""Before the name of a measured series, it names that series' offset among the unknowns."""


@dataclass(frozen=True)
class CaseFit(Fit):
    """The fitted values by dotted key, so that `Case.read(path, fit.parameters)` uses them."""

    against: Channel
    probe: Channel
    measured: Curve
    first: Record
    """The run with the starting values."""
    best: Record
    case: dict[str, Any]
    """The fitted case's tables."""
    runs: int
    failed_runs: int

    @property
    def parameters(self) -> dict[str, float]:
        """The case's keys, without the offsets."""
        return case_keys(self.estimate.parameters)

    @property
    def offsets(self) -> dict[str, float]:
        """The reading less the true value, for each series whose offset was fitted."""
        values = self.estimate.parameters
        return {key.removeprefix(OFFSET): values[key] for key in values if key.startswith(OFFSET)}

    def to_table(self) -> dict[str, Any]:
        return super().to_table() | {
            **({"offsets": self.offsets} if self.offsets else {}),
            "probe": self.probe.name,
            "against": self.against.name,
            "rmse_unit": self.probe.unit,
            "runs": self.runs,
            "failed_runs": self.failed_runs,
        }

    def columns(self) -> Mapping[str, Array]:
        name = header(self.probe.name, self.probe.unit)
        return {
            header(self.against.name, self.against.unit): self.measured.x,
            f"measured {name}": self.measured.y,
            f"fitted {name}": self.measured.y + self.estimate.residuals,
        }

    def figure(self) -> Any:
        figure, (curves, misfit) = new_figure(1, 2)
        x, y = self.against, self.probe
        curves.plot(self.measured.x, self.measured.y, "ko", markersize=4, label="measured")
        curves.plot(self.first.history[x.name], self.first.history[y.name], "C7:", label="start")
        fitted = [np.add(self.best.history[n], self.offsets.get(n, 0.0)) for n in (x.name, y.name)]
        curves.plot(*fitted, "C0-", label="fitted, with offset" if self.offsets else "fitted")
        curves.set_ylabel(literal(header(y.name, y.unit)))
        curves.legend()
        misfit.axhline(0, color="C0", linewidth=1)
        misfit.plot(self.measured.x, -self.estimate.residuals, "ko", markersize=4)
        misfit.set_ylabel(literal(header("measured − fitted", y.unit)))
        misfit.set_title(literal(header(f"RMSE {self.rmse:.3g}", y.unit)), fontsize="medium")
        for axes in (curves, misfit):
            axes.set_xlabel(literal(header(x.name, x.unit)))
        return figure

    def write(self, folder: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write fit.json, fit.csv, fit.png and fitted_case.toml, and return their paths."""
        path = claim_folder(folder, overwrite, FILES) / FITTED_CASE
        heading = f"# Fitted to {len(self.measured.x)} points; see fit.json for the values found.\n"
        write_atomically(path, heading + dumps({"format": FORMAT} | self.case))
        return [*super().write(folder), path]


def case_keys(values: Mapping[str, float]) -> dict[str, float]:
    """Those of the unknowns that belong to the case."""
    return {key: value for key, value in values.items() if not key.startswith(OFFSET)}


def with_absolute_files(value: Any, folder: Path) -> Any:
    """A case's tables, made to name the same files from any folder."""
    if isinstance(value, list):
        return [with_absolute_files(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: os.path.abspath(folder / os.path.expanduser(item))
        if key == "file" and isinstance(item, str)
        else with_absolute_files(item, folder)
        for key, item in value.items()
    }
