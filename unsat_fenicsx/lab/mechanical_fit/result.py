"""A fitted soil: its parameters, misfits, plot and files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from unsat_fenicsx.lab.estimation import Array, Estimate
from unsat_fenicsx.lab.fit_result import Result, soil_table, soil_text, warning_notes
from unsat_fenicsx.lab.mechanical_fit.observations import Observations, Values, rms, with_values
from unsat_fenicsx.laws import Soil
from unsat_fenicsx.plotting import literal, logarithmic_across, new_figure


class Misfit(NamedTuple):
    """How closely one kind of measurement is met."""

    rmse: float
    unit: str
    points: int


@dataclass(frozen=True)
class MechanicalFit(Result):
    """`soil` is ready to use. Parameters of the specimens are in `parameters` only."""

    soil: Soil
    parameters: dict[str, float]
    units: dict[str, str]
    intervals: dict[str, tuple[float, float]]
    """95% confidence, for the parameters that were fitted."""
    assumed: list[str]
    """Parameters with placeholder values, which neither the data nor the user gave."""
    misfits: dict[str, Misfit]
    warnings: list[str]
    _observations: Sequence[Observations] = field(repr=False)

    @property
    def rmse(self) -> float:
        """That of the first kind of measurement in `misfits`."""
        return next(iter(self.misfits.values())).rmse

    def to_table(self) -> dict[str, Any]:
        facts = Estimate(self.parameters, self.intervals, np.zeros(1), self.warnings).to_table()
        return {
            "model": soil_table(self.soil)["mechanical"]["model"],
            **facts,
            "fixed": [name for name in facts["fixed"] if name not in self.assumed],
            "assumed": self.assumed,
            "units": self.units,
            "rmse": self.rmse,
            "points": sum(misfit.points for misfit in self.misfits.values()),
            "misfits": {name: misfit._asdict() for name, misfit in self.misfits.items()},
            "soil": soil_table(self.soil),
        }

    def columns(self) -> dict[str, Array]:
        rows = [
            (each.name, series.label, each.axes[0], *point)
            for each in self._observations
            for series in each.series
            for point in zip(
                series.inputs[:, 0],
                series.measured,
                series.predict(self.soil.mechanical, self.parameters, series.inputs),
                strict=True,
            )
        ]
        headers = ("quantity", "series", "against", "at", "measured", "fitted")
        return dict(zip(headers, map(np.array, zip(*rows, strict=True)), strict=True))

    def soil_file(self) -> str:
        fitted = f"Fitted: {', '.join(self.intervals) or 'nothing'}."
        return soil_text(self.soil, [fitted, *warning_notes(self.warnings)])

    def figure(self) -> Any:
        count = len(self._observations)
        columns = count if count <= 3 else 2 if count == 4 else 3
        figure, panels = new_figure(-(-count // columns), columns)
        for axes in panels[count:]:
            axes.set_visible(False)
        for axes, each in zip(panels, self._observations, strict=False):
            for i, series in enumerate(each.series):
                inputs = _subdivided(series.inputs) if each.continuous else series.inputs
                fitted = series.predict(self.soil.mechanical, self.parameters, inputs)
                style = {"color": f"C{i}", "label": literal(series.label or "measured")}
                axes.plot(series.inputs[:, 0], series.measured, "o", ms=4, mfc="none", **style)
                axes.plot(inputs[:, 0], fitted, "-" if np.ptp(inputs[:, 0]) else "+", color=f"C{i}")
            axes.plot([], [], color="0.3", label="fit")
            misfit = self.misfits[each.name]
            size = f"{misfit.rmse:.1%}" if each.relative else f"{misfit.rmse:.3g} {misfit.unit}"
            axes.set(xlabel=each.axes[0], ylabel=each.axes[1], title=f"RMSE {size.rstrip(' -')}")
            if each.log_axis:
                logarithmic_across(axes)
            axes.legend(fontsize="small")
        return figure


def _subdivided(rows: Array) -> Array:
    places = np.linspace(0, len(rows) - 1, 30 * (len(rows) - 1) + 1)
    return np.transpose([np.interp(places, np.arange(len(rows)), column) for column in rows.T])


def conclude(
    soil: Soil,
    observations: Sequence[Observations],
    estimates: Sequence[Estimate],
    fixed: Values,
    units: Mapping[str, str],
    warnings: list[str],
    assumed: list[str],
) -> MechanicalFit:
    """Put the estimates into the soil, and measure its misfits."""
    values = {name: float(x) for each in estimates for name, x in each.parameters.items()}
    values |= fixed
    law: Any = soil.mechanical
    law = with_values(law, values)
    shown = law.model_fields_set | values.keys()
    values |= {key: x for key, x in law if key in units and key in shown and x is not None}
    warnings = warnings + [warning for each in estimates for warning in each.warnings]
    if assumed:
        listed = ", ".join(f"{name} = {values[name]:g}" for name in assumed)
        warnings.append(f"these data say nothing of {listed}, which are placeholders: fix them")
    misfits = {}
    for each in observations:
        errors = each.misfits(law, values)
        misfits[each.name] = Misfit(rms(errors), each.unit, len(errors))
    intervals = {name: ends for each in estimates for name, ends in each.intervals.items()}
    units = {name: units[name] for name in values}
    fitted = soil.replace(mechanical=law)
    return MechanicalFit(fitted, values, units, intervals, assumed, misfits, warnings, observations)
