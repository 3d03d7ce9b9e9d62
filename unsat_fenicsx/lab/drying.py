"""A drying test reduced to void ratio, saturation, air-entry value and effective stress.

The steps are those of Ferrari and Laloui, "Characterization of unsaturated geomaterials", part B.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import read_table, without_gaps
from unsat_fenicsx.lab import quantities as names
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.fit_result import Result
from unsat_fenicsx.lab.hydraulic import RetentionData, RetentionFit, fit_retention
from unsat_fenicsx.lab.hydraulic.plots import suction_axis
from unsat_fenicsx.lab.phases import void_ratio_after
from unsat_fenicsx.plotting import MEASURED, new_figure
from unsat_fenicsx.spec import Spec, number

_STRAIN = [
    "volumetric strain",
    "strain",
    "ev",
    "evol",
    "epsilon v",
    "epsilon vol",
    "eps v",
    "eps vol",
]
_LEAST_FOR_CURVE = 5


@dataclass(frozen=True)
class DryingResult(Result):
    """The state at each reading, with stresses in kPa."""

    suction: Array
    water_content: Array
    void_ratio: Array
    saturation: Array
    effective_stress: Array
    retention: RetentionFit | None
    """Van Genuchten's curve with m free; None if there are fewer than five readings."""

    @property
    def air_entry_value(self) -> float | None:
        """In kPa, from the fitted curve."""
        return self.retention.air_entry_value if self.retention else None

    def columns(self) -> Mapping[str, Array]:
        return {
            "suction [kPa]": self.suction,
            "water_content [-]": self.water_content,
            "void_ratio [-]": self.void_ratio,
            "saturation [-]": self.saturation,
            "effective_stress [kPa]": self.effective_stress,
        }

    def to_table(self) -> dict[str, Any]:
        readings = {header.split()[0]: values.tolist() for header, values in self.columns().items()}
        fitted = self.retention.to_table() if self.retention else {"air_entry_value": None}
        return fitted | {"readings": readings}

    def soil_file(self) -> str | None:
        return self.retention.soil_file() if self.retention else None

    def figure(self) -> Any:
        figure, panels = new_figure(1, 3, size=(3.8, 3.4))
        shown = {
            "Void ratio": self.void_ratio,
            "Degree of saturation": self.saturation,
            "Effective stress [kPa]": self.effective_stress,
        }
        for axes, (label, values) in zip(panels, shown.items(), strict=True):
            axes.plot(self.suction, values, **MEASURED)
            axes.set_ylabel(label)
            suction_axis(axes, self.suction)
        if self.retention and (entry := self.air_entry_value):
            suction = np.geomspace(self.suction[self.suction > 0].min(), self.suction.max(), 200)
            fitted = self.retention.curve(self.retention.law, {"suction": suction})
            panels[1].plot(suction, fitted, label="van-genuchten")
            panels[1].axvline(entry, color="grey", ls=":", label=f"air entry, {entry:.3g} kPa")
            panels[1].legend(fontsize="small")
        return figure


class DryingTest(Spec):
    """A sample that dries under constant net stress."""

    void_ratio: float = number("-", "e0, at zero strain", gt=0)
    specific_gravity: float = number("-", "Gs", gt=0, lt=25)
    net_stress: float = number("kPa", "σ − pa, to which Sr s adds", 0.0)

    def reduce(self, suction: Any, volumetric_strain: Any, water_content: Any) -> DryingResult:
        """e = e0 − (1 + e0) εv, Sr = Gs w / e and σ' = σ − pa + Sr s, at each reading."""
        s, strain, w = np.atleast_1d(suction, volumetric_strain, water_content)
        if not len(s) == len(strain) == len(w):
            raise InputError("suction, strain and water content must be equally long")
        e = void_ratio_after(self.void_ratio, strain)
        if e.min() <= 0:
            raise InputError(
                f"a strain of {strain.max():.3g} leaves no voids; "
                f"check {option('strain_unit')} and {option('void_ratio')}"
            )
        saturation = self.specific_gravity * w / e
        if saturation.max() > 1.1:
            raise InputError(
                f"the saturation comes to {saturation.max():.3g}; check {option('water_unit')}, "
                f"{option('void_ratio')} and {option('specific_gravity')}"
            )
        retention = None
        if len(s) >= _LEAST_FOR_CURVE:
            data = RetentionData(
                s, saturation, void_ratio=e, specific_gravity=self.specific_gravity
            )
            retention = fit_retention(data, "van-genuchten", free=["m"])
        return DryingResult(s, w, e, saturation, self.net_stress + saturation * s, retention)

    def reduce_file(
        self,
        path: str | Path,
        *,
        suction_column: str | None = None,
        suction_unit: str | None = None,
        strain_column: str | None = None,
        strain_unit: str | None = None,
        water_column: str | None = None,
        water_unit: str | None = None,
        **reading: Any,
    ) -> DryingResult:
        """Reduce a table, finding its columns by their headers. `reading` goes to `read_table`."""
        table = read_table(path, **reading)
        water = [*names.WATER_CONTENT, *names.GRAVIMETRIC]
        columns = without_gaps(
            {
                "suction": table.column(names.SUCTION, suction_column, "suction_column"),
                "strain": table.column(_STRAIN, strain_column, "strain_column"),
                "water": table.column(water, water_column, "water_column"),
            }
        )
        if "volumetric" in columns["water"].name.lower():
            raise InputError(
                f"{path}: {columns['water'].label} is not gravimetric; "
                f"choose another with {option('water_column')}"
            )
        suction = names.read_suction(columns["suction"], suction_unit)
        strain = names.read_fraction(columns["strain"], "strain", strain_unit, "strain_unit")
        content = names.read_fraction(columns["water"], "gravimetric", water_unit, "water_unit")
        if strain[np.argmax(suction)] < strain[np.argmin(suction)]:
            warn(f"{path}: the sample swells as it dries, so shrinkage is taken to be negative")
            strain = -strain
        with in_context(str(path)):
            return self.reduce(suction, strain, content)
