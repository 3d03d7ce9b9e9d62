"""What every fit of a curve to measurements gives, and the files that it writes."""

import abc
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unsat_fenicsx.files.toml import FORMAT, dumps
from unsat_fenicsx.files.writing import claim_folder, csv_line, write_atomically
from unsat_fenicsx.lab.estimation import Array, Estimate
from unsat_fenicsx.laws import Soil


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
        image, columns = io.BytesIO(), self.columns()
        self.figure().savefig(image, format="png")
        rows = [columns, *zip(*columns.values(), strict=True)]
        contents: dict[str, str | bytes] = {
            "fit.json": self.to_json(),
            "fit.csv": "".join(map(csv_line, rows)),
            "fit.png": image.getvalue(),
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
    def rmse(self) -> float:
        """The root of the mean squared misfit."""
        return self.estimate.rmse

    def to_table(self) -> dict[str, Any]:
        return self.estimate.to_table() | {"parameters": self.parameters, "units": self.units}


def soil_text(soil: Soil, found: Estimate, measured: str) -> str:
    """TOML with only the keys that were set, so that including it overrides nothing else."""
    kept = {key: x for key, x in soil.to_table().items() if key in soil.model_fields_set}
    heading = f"# Fitted to {len(found.residuals)} points; RMSE {found.rmse:.4g} in {measured}.\n"
    return heading + dumps({"format": FORMAT} | kept)
