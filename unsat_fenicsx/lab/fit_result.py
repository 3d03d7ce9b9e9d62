"""What every fit of a curve to measurements gives, and the files that it writes."""

import abc
import json
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unsat_fenicsx.files.messages import with_flags
from unsat_fenicsx.files.toml import FORMAT, dumps
from unsat_fenicsx.files.writing import claim_folder, csv_line, write_atomically
from unsat_fenicsx.lab.estimation import Array, Estimate
from unsat_fenicsx.laws import Soil
from unsat_fenicsx.plotting import as_png


class Result(abc.ABC):
    """The outcome of a calibration, as plain data, a table and a figure."""

    @abc.abstractmethod
    def to_table(self) -> dict[str, Any]:
        """The content of fit.json, but for its format."""

    @abc.abstractmethod
    def columns(self) -> Mapping[str, Array]:
        """The content of fit.csv, by header."""

    @abc.abstractmethod
    def figure(self) -> Any:
        """A Matplotlib figure of the data and the fit."""

    def to_json(self) -> str:
        """The text of fit.json."""
        return json.dumps({"format": FORMAT} | self.to_table(), indent=2, allow_nan=False) + "\n"

    def soil_file(self) -> str | None:
        """The text of soil.toml, if the result describes a soil."""
        return None

    def write(self, folder: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write fit.json, fit.csv, fit.png and any soil.toml, and return their paths."""
        columns = self.columns()
        rows = [columns, *zip(*columns.values(), strict=True)]
        contents: dict[str, str | bytes] = {
            "fit.json": self.to_json(),
            "fit.csv": "".join(map(csv_line, rows)),
            "fit.png": as_png(self.figure()),
        }
        if soil := self.soil_file():
            contents["soil.toml"] = soil
        folder = claim_folder(folder, overwrite, contents)
        for name, content in contents.items():
            write_atomically(folder / name, content)
        return [folder / name for name in contents]


@dataclass(frozen=True)
class Fit(Result):
    """Parameters estimated from measurements."""

    estimate: Estimate
    units: dict[str, str]
    """Of each parameter."""

    @property
    def parameters(self) -> dict[str, float]:
        """In the package's units."""
        return self.estimate.parameters

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% confidence, for the parameters that were fitted."""
        return self.estimate.intervals

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the fit."""
        return self.estimate.warnings

    @property
    def rmse(self) -> float:
        """The root of the mean squared misfit."""
        return self.estimate.rmse

    def to_table(self) -> dict[str, Any]:
        return self.estimate.to_table() | {"parameters": self.parameters, "units": self.units}

    def _notes(self, measured: str) -> list[str]:
        points = len(self.estimate.residuals)
        fitted = f"Fitted to {points} points; RMSE {self.rmse:.4g} in {measured}."
        return [fitted, *warning_notes(self.warnings)]


def warning_notes(warnings: Iterable[str]) -> list[str]:
    """A fit's warnings travel with its soil."""
    return [f"Warning: {with_flags(warning)}." for warning in warnings]


def soil_table(soil: Soil) -> dict[str, Any]:
    """Only the keys that were set, so that including them overrides nothing else."""
    kept = soil.model_fields_set - {"preset"}
    return {key: value for key, value in soil.to_table().items() if key in kept}


def soil_text(soil: Soil, notes: Iterable[str]) -> str:
    """The text of soil.toml, headed by the notes as comments."""
    printable = ["".join(c if c.isprintable() else " " for c in note) for note in notes]
    comments = "".join(f"# {line}\n" for note in printable for line in textwrap.wrap(note, 98))
    return comments + dumps({"format": FORMAT} | soil_table(soil))
