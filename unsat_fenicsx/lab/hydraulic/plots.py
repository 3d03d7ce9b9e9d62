"""Figures of measured and fitted retention and permeability."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.hydraulic.data import QUANTITIES
from unsat_fenicsx.plotting import MEASURED, literal, new_figure


def suction_axis(axes: Any, suction: Array) -> None:
    """A logarithmic axis, with room for zero if it was measured."""
    positive = suction[suction > 0]
    if len(positive) == len(suction):
        axes.set_xscale("log")
    elif len(positive):
        decade = 10 ** np.floor(np.log10(positive.min()))
        axes.set_xscale("symlog", linthresh=decade, linscale=0.4)
        axes.set_xlim(-decade / 4, 1.5 * positive.max())
    axes.set_xlabel("Suction [kPa]")


def retention_figure(fits: Sequence[Any]) -> Any:
    """The data with one or several fits, and their residuals."""
    figure, (left, right) = new_figure(1, 2)
    data = fits[0].data
    left.plot(data.suction, data.water, **MEASURED)
    for fit in fits:
        suction, water, style = _fitted_line(fit)
        label = f"{literal(fit.law.tag)}, RMSE {fit.rmse:.3g}"
        (line,) = left.plot(suction, water, style, label=label)
        right.plot(data.suction, fit.estimate.residuals, "o", ms=4, color=line.get_color())
    if len(fits) == 1 and (entry := fits[0].air_entry_value):
        left.axvline(entry, color="grey", ls=":", label=f"air entry, {entry:.3g} kPa")
    right.axhline(0, color="grey", lw=0.8)
    left.set_ylabel(QUANTITIES[data.quantity])
    right.set_ylabel("Fitted − measured")
    for axes in (left, right):
        suction_axis(axes, data.suction)
    left.legend(fontsize="small")
    return figure


def _fitted_line(fit: Any) -> tuple[Array, Array, str]:
    """A line through the test, or marks where rows differ in more than their suction."""
    conditions, suction = fit.conditions, fit.data.suction
    others = [conditions[name] for name in fit.curve.reads if name not in ("suction", "saturation")]
    varies = any(np.ptp(values) > 0 for values in [*others, fit.capacity])
    if varies and not fit.curve.remembers:
        return suction, fit.data.water + fit.estimate.residuals, "+"
    rows = np.arange(len(suction)) if fit.curve.remembers else np.argsort(suction)
    steps = np.linspace(0, len(rows) - 1, max(1, 1000 // len(rows)) * (len(rows) - 1) + 1)

    def between(values: Array) -> Array:
        return np.interp(steps, np.arange(len(rows)), values[rows])

    path = {name: between(values) for name, values in conditions.items()}
    return path["suction"], between(fit.capacity) * fit.curve(fit.law, path), "-"


def permeability_figure(fit: Any) -> Any:
    """The data with the fit."""
    figure, (axes,) = new_figure(size=(6.0, 4.0))
    header, values = fit.abscissa
    rows = np.argsort(values)
    axes.semilogy(values, fit.data.permeability, **MEASURED)
    label = f"{literal(fit.law.tag)}, RMSE {fit.rmse:.3g} in log₁₀ k"
    axes.semilogy(values[rows], fit.fitted[rows], ".-", label=label)
    across = header.removesuffix(" [-]").replace("_", " ").capitalize()
    axes.set(xlabel=across, ylabel="Permeability [m/s]")
    if fit.data.suction is not None:
        suction_axis(axes, values)
    axes.legend(fontsize="small")
    return figure
