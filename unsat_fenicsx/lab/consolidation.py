"""The coefficient of consolidation from the pore pressure at the undrained end of a sample.

The correction is from Alpan, "The Dissipation Function for Unsaturated Soils".
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import Table, read_table, without_gaps
from unsat_fenicsx.lab.estimation import Array, Estimate, Unknown, estimate
from unsat_fenicsx.lab.fit_result import Fit
from unsat_fenicsx.plotting import MEASURED, new_figure
from unsat_fenicsx.series.stamps import find_times, require_increasing
from unsat_fenicsx.spec import Spec, number

_PRESSURE = ["pore pressure", "water pressure", "base pressure", "pressure", "u", "uw", "pw", "pwp"]
_VOLUMES = {
    "air": ["expelled air", "air expelled", "air volume", "air", "Va", "dVa", "delta Va"],
    "water": ["expelled water", "water expelled", "water volume", "water", "Vw", "dVw", "delta Vw"],
    "volume": ["volume change", "volume decrease", "volume", "dV", "delta V"],
}


def remaining_pressure(time_factor: Any) -> Array:
    """u / u0 at the undrained end: Terzaghi's series, or its image solution at early times."""
    from scipy.special import erfc

    factor = np.maximum(np.asarray(time_factor, dtype=float), 1e-300)[..., None]
    order = np.arange(6)
    sign, odd = (-1.0) ** order, 2 * order + 1
    late = np.sum(4 / np.pi * sign / odd * np.exp(-((np.pi * odd / 2) ** 2) * factor), axis=-1)
    early = 1 - 2 * np.sum(sign * erfc(odd / (2 * np.sqrt(factor))), axis=-1)
    return np.where(factor[..., 0] < 0.3, early, late)


def alpan_correction(
    initial_saturation: float,
    saturation: Any,
    porosity: float,
    volumetric_strain: Any,
    expelled_air: Any,
    pressure: Any,
) -> tuple[Any, Any]:
    """Alpan's ψ (eq. 10) and ρ (eq. 16), the permeability over its initial value.

    ψ = (1 − 2 Va / 3p)(1 − εv / n0), and ρ = (Sr / Sr0) [(2 − Sr0) / (1 + (1 − Sr0) ψ)]².
    εv is positive in compression; Va, `expelled_air`, is measured at one atmosphere and over the
    initial volume; p is absolute, in atmospheres. ρ exceeds 1 where saturation rises.
    """
    psi = (1 - 2 * expelled_air / (3 * pressure)) * (1 - volumetric_strain / porosity)
    surfaces = (2 - initial_saturation) / (1 + (1 - initial_saturation) * psi)
    return psi, saturation / initial_saturation * surfaces**2


@dataclass(frozen=True)
class ConsolidationFit(Fit):
    """`cv` in m²/s, with Alpan's correction if there is one; the misfit is in kPa."""

    uncorrected: Estimate
    time: Array
    pressure: Array
    correction: Array | None
    """ρ at each reading; None without the volumes that it needs."""

    def to_table(self) -> dict[str, Any]:
        more = {
            "corrected": self.correction is not None,
            "uncorrected": self.uncorrected.to_table(),
        }
        return super().to_table() | more

    def columns(self) -> Mapping[str, Array]:
        columns = {
            "time [s]": self.time,
            "measured [kPa]": self.pressure,
            "uncorrected [kPa]": self.pressure + self.uncorrected.residuals,
        }
        if self.correction is not None:
            columns["corrected [kPa]"] = self.pressure + self.estimate.residuals
            columns["rho [-]"] = self.correction
        return columns

    def figure(self) -> Any:
        figure, (axes, *others) = new_figure(1, 1 if self.correction is None else 2)
        later = self.time > 0
        time, pressure = self.time[later], self.pressure[later]
        axes.semilogx(time, pressure, **MEASURED)
        fits = [("uncorrected", self.uncorrected, "--"), ("Alpan", self.estimate, "-")]
        for name, fit, style in fits[: 1 + len(others)]:
            label = f"{name}, cv = {fit.parameters['cv']:.3g} m²/s"
            axes.semilogx(time, pressure + fit.residuals[later], style, label=label)
        axes.set(xlabel="Time [s]", ylabel="Pore pressure [kPa]")
        axes.legend(fontsize="small")
        if self.correction is not None:
            others[0].semilogx(time, self.correction[later], "C1")
            others[0].set(xlabel="Time [s]", ylabel="Alpan's factor ρ")
        return figure


class DissipationTest(Spec):
    """A sample that drains at one end, as it was when drainage began."""

    drainage_length: float = number("m", "H: the mean of the heights before and after", gt=0)
    volume: float | None = number("m^3", "V0", None, gt=0)
    porosity: float | None = number("-", "n0", None, gt=0, lt=1)
    saturation: float | None = number("-", "Sr0", None, gt=0, le=1)
    back_pressure: float = number("kPa", "Pore pressure at the drained end", 0.0, ge=0)
    atmospheric_pressure: float = number("kPa", "Absolute", 100.0, gt=0)

    def correction(self, pressure: Any, air: Any, water: Any, volume: Any) -> Array:
        """ρ, from the pore pressure in kPa and the air, water and volume lost so far in m³."""
        if self.volume is None or self.porosity is None or self.saturation is None:
            raise InputError(
                f"Alpan's correction needs {option('volume')}, {option('porosity')} and "
                f"{option('saturation')} of the sample; give all three"
            )
        air, water, strain = (np.asarray(lost) / self.volume for lost in (air, water, volume))
        voids, wet = self.porosity - strain, self.porosity * self.saturation - water
        atmospheres = 1 + np.asarray(pressure) / self.atmospheric_pressure
        if not ((wet > 0) & (wet < 1.05 * voids) & (air < atmospheres)).all():
            raise InputError(
                "the lost volumes take the saturation outside 0 to 1; "
                f"check {option('volume')}, {option('volume_unit')} and {option('saturation')}"
            )
        return alpan_correction(
            self.saturation, wet / voids, self.porosity, strain, air, atmospheres
        )[1]

    def fit(self, time: Any, pressure: Any, correction: Any = None) -> ConsolidationFit:
        """Fit u = ub + (u0 − ub) f(ρ cv t / H²) (eq. 19), with ρ as given and with ρ = 1."""
        time, pressure = np.asarray(time, dtype=float), np.asarray(pressure, dtype=float)
        if len(time) != len(pressure) or len(time) < 3 or time.min() < 0 or time.max() <= 0:
            raise InputError("give three or more readings, at times since drainage began")
        excess = pressure - self.back_pressure
        if not abs(excess[np.argmax(time)]) < np.abs(excess).max():
            raise InputError(
                f"the pore pressure never moves towards {self.back_pressure:g} kPa; "
                f"check the columns and {option('back_pressure')}"
            )
        area, peak = self.drainage_length**2, pressure[np.argmax(np.abs(excess))]
        slow, fast = 0.1 * area / time.max(), area / time[time > 0].min()
        margin = 0.2 * np.abs(excess).max()
        unknowns = [
            Unknown("cv", (slow, fast), (slow * 1e-3, fast * 1e3), log=True),
            Unknown("initial_pressure", (peak - margin, peak + margin)),
        ]

        def with_factor(rho: Any) -> Estimate:
            def residuals(values: dict[str, float]) -> Array:
                left = remaining_pressure(rho * values["cv"] * time / area)
                return (values["initial_pressure"] - self.back_pressure) * left - excess

            return estimate(residuals, unknowns, starts=4)

        plain = with_factor(1.0)
        rho = None if correction is None else np.broadcast_to(correction, time.shape)
        units = {"cv": "m^2/s", "initial_pressure": "kPa"}
        best = plain if rho is None else with_factor(rho)
        return ConsolidationFit(best, units, plain, time, pressure, rho)

    def fit_file(
        self,
        path: str | Path,
        *,
        time_column: str | None = None,
        time_unit: str | None = None,
        start: str | None = None,
        date_order: str | None = None,
        pressure_column: str | None = None,
        pressure_unit: str | None = None,
        air_column: str | None = None,
        water_column: str | None = None,
        volume_column: str | None = None,
        volume_unit: str | None = None,
        **reading: Any,
    ) -> ConsolidationFit:
        """Fit a table, finding its columns by their headers. `reading` goes to `read_table`."""
        table = read_table(path, **reading)
        columns = {
            "time": find_times(table, time_column),
            "pressure": table.column(_PRESSURE, pressure_column, "pressure_column"),
        }
        chosen = {"air": air_column, "water": water_column, "volume": volume_column}
        corrects = any([self.volume, self.porosity, self.saturation, *chosen.values()])
        for name in _VOLUMES if corrects else ():
            rest = [c for c in table.columns if c not in columns.values()]
            remaining = Table(table.path, rest)
            columns[name] = remaining.column(_VOLUMES[name], chosen[name], f"{name}_column")
        if not corrects:
            warn(
                f"{path}: cv is uncorrected; Alpan's correction needs {option('volume')}, "
                f"{option('porosity')} and {option('saturation')}"
            )
        if start is None and (columns["time"].holds_dates or columns["time"].holds_clock_times):
            start = str(columns["time"].cells[0])  # even if that row has a gap
        columns = without_gaps(columns)
        time = columns["time"].seconds(time_unit=time_unit, start=start, date_order=date_order)
        require_increasing(columns["time"], time)
        pressure = columns["pressure"].numbers(
            "kPa", head=True, file_unit=pressure_unit, unit_option="pressure_unit"
        )
        lost = [
            columns[name].numbers(
                "m^3", file_unit=volume_unit, unit_option="volume_unit", example="ml"
            )
            for name in _VOLUMES
            if corrects
        ]
        # Laboratories differ on the sign of a loss, and a burette need not start at zero.
        lost = [each - (each[0] if time[0] == 0 else 0.0) for each in lost]
        lost = [each * (np.sign(each[-1]) or 1.0) for each in lost]
        with in_context(str(path)):
            return self.fit(time, pressure, self.correction(pressure, *lost) if lost else None)
