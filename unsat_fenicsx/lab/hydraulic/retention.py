"""Any retention law fitted to measurements."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.lab.estimation import Array, Estimate, Unknown
from unsat_fenicsx.lab.fit_result import Fit, soil_text
from unsat_fenicsx.lab.hydraulic.curve import Curve
from unsat_fenicsx.lab.hydraulic.data import QUANTITIES, RetentionData
from unsat_fenicsx.lab.hydraulic.plots import retention_figure
from unsat_fenicsx.lab.hydraulic.search import Search
from unsat_fenicsx.laws import RetentionLaw, Soil, VanGenuchten

_KNOTS = 8


@dataclass(frozen=True)
class RetentionFit(Fit):
    """A retention law and its misfit, which is in the measured quantity."""

    law: RetentionLaw
    data: RetentionData
    curve: Curve
    conditions: dict[str, Array]
    """The suction, void ratio and stresses that the law saw at each row."""
    capacity: Array
    """The measured quantity at full saturation, at each row."""

    @property
    def parameters(self) -> dict[str, float]:
        """In the package's units, with van Genuchten's m even where it follows from n."""
        tied = {"m": self.law.exponent} if isinstance(self.law, VanGenuchten) else {}
        return self.estimate.parameters | tied

    @property
    def soil(self) -> Soil:
        """A soil with the law, and with any constant density that the data give or imply."""
        given: dict[str, Any] = {"retention": self.law}
        if "void_ratio" in self.conditions and np.ptp(self.conditions["void_ratio"]) == 0:
            given["void_ratio"] = float(self.conditions["void_ratio"][0])
        if self.data.specific_gravity:
            given["specific_gravity"] = self.data.specific_gravity
        return Soil.model_construct(**given)  # a law may need partners that the case will add

    @property
    def air_entry_value(self) -> float | None:
        """In kPa: where the steepest tangent to Sr against log s, on drying, reaches Sr = 1.

        It is taken at the first row's void ratio and stress, within the measured suctions.
        """
        suction = self.data.suction.max() * np.geomspace(1e-9, 1, 6000)
        start = {name: values[0] for name, values in self.conditions.items()}
        saturation = self.curve(self.law, start | {"suction": np.append(0.0, suction)})[1:]
        slopes = np.diff(saturation) / np.diff(np.log(suction))
        steepest = int(np.argmin(slopes))
        if not slopes[steepest] < -1e-6:
            return None
        return float(suction[steepest] * np.exp((1 - saturation[steepest]) / slopes[steepest]))

    def soil_file(self) -> str:
        return soil_text(self.soil, self._notes(QUANTITIES[self.data.quantity].lower()))

    def to_table(self) -> dict[str, Any]:
        about = {"model": self.law.tag, "quantity": self.data.quantity}
        units = {name: self.units.get(name, "-") for name in self.parameters}
        return (
            about | super().to_table() | {"units": units, "air_entry_value": self.air_entry_value}
        )

    def columns(self) -> Mapping[str, Array]:
        return {
            "suction [kPa]": self.data.suction,
            "measured [-]": self.data.water,
            "fitted [-]": self.data.water + self.estimate.residuals,
        }

    def figure(self) -> Any:
        return retention_figure([self])


def fit_retention(
    data: RetentionData,
    model: str = "van-genuchten",
    *,
    fix: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
) -> RetentionFit:
    """Fit a law by least squares in the measured quantity.

    Its required parameters are fitted, with its residual saturation and those named in `free`.
    Water contents without a void ratio add `porosity` or `saturated_water_content` to them.
    """
    kind = RetentionLaw.named(model)
    search = _plan(kind, data, dict(fix or {}), list(free))
    curve = Curve(search.example())
    notes = _check_columns(data, curve, model)

    def residuals(law: RetentionLaw, values: Mapping[str, float]) -> Array:
        conditions, capacity = _conditions(data, values, curve)
        return capacity * curve(law, conditions) - data.water

    found = search.run(residuals)
    if model == "durner" and (exchanged := _coarse_mode_first(found)):
        found = search.refine(residuals, exchanged)
    if found.rmse > 0.7 * np.std(data.water):
        notes.append("the law explains less than half of the variation; check the columns")
    return RetentionFit(
        replace(found, warnings=[*notes, *found.warnings]),
        {name: search.unit(name) for name in found.parameters},
        *(search.build(found.parameters), data, curve),
        *_conditions(data, found.parameters, curve),
    )


def _plan(kind: Any, data: RetentionData, fix: dict[str, Any], free: list[str]) -> Search:
    fields, extra = kind.model_fields, []
    settings: dict[str, Any] = {}
    if data.quantity != "saturation" and data.void_ratio is None:
        name, most = _capacity_name(data), data.water.max()
        limit = 1 - 1e-6 if name == "porosity" else np.inf
        extra.append(Unknown(name, (0.9 * most, 1.1 * most), (1e-6, limit)))
    if "suctions" in fields:
        settings, knots = _knots(kind, data, fix.pop("suctions", None))
        extra += knots
    elif "residual_saturation" in fields and kind.tag != "fredlund-xing":  # published without
        free = [*free, "residual_saturation"]
    if kind.tag == "durner":
        extra += _modes(data.suction)
    if "reference_void_ratio" in fields and "reference_void_ratio" not in free:
        # Any reference gives nearly the same surface.
        middle = 1.0 if data.void_ratio is None else float(np.median(data.void_ratio))
        fix = {"reference_void_ratio": middle} | fix
    if kind.tag == "hysteretic":
        moved = data.suction[data.suction != data.suction[0]][0]
        settings["start"] = "drying" if moved > data.suction[0] else "wetting"
    return Search(kind, data.suction, fix, free, settings=settings, extra=extra)


def _knots(kind: Any, data: RetentionData, given: Any) -> tuple[dict[str, Any], list[Unknown]]:
    """A tabulated law's values at zero suction, and its unknowns at some measured suctions."""
    levels = np.unique(data.suction[data.suction > 0])
    lists = {"table": ["saturations"], "wheeler": ["intercepts", "slopes"]}.get(kind.tag, [])
    count = max(1, min(_KNOTS, len(levels), len(data.suction) // (2 * max(len(lists), 1))))
    suctions = levels[np.linspace(len(levels) - 1, 0, count).round().astype(int)[::-1]].tolist()
    if given is not None:
        if not isinstance(given, list | tuple):
            raise InputError("cannot fix suctions: give a list, like [10, 100, 1000]")
        suctions = [suction for suction in given if suction != 0]
    is_table = kind.tag == "table"
    settings = {name: [float(is_table)] * (len(suctions) + 1) for name in lists}
    bounds = (0.0, 1.0) if is_table else (-np.inf, np.inf)
    likely = {"saturations": (0.5, 1.0), "intercepts": (0.0, 0.5), "slopes": (0.0, 0.1)}
    unknowns = [
        Unknown(f"{name}[{i + 1}]", likely[name], bounds)
        for name in lists
        for i in range(len(suctions))
    ]
    return settings | {"suctions": [0.0, *suctions]}, unknowns


def _modes(suctions: Array) -> list[Unknown]:
    """Durner's α: the first starts among the wetter readings, and the second among the drier."""
    least, most = suctions[suctions > 0].min() / 2, suctions.max()
    middle, bounds = np.sqrt(least * most), (1e-4 / most, 1e4 / least)
    return [
        Unknown("alpha_1", (1 / middle, 1 / least), bounds, log=True),
        Unknown("alpha_2", (1 / most, 1 / middle), bounds, log=True),
    ]


def _coarse_mode_first(found: Estimate) -> dict[str, float] | None:
    """The same curve with Durner's modes exchanged, if the first is the finer and none is fixed."""
    values = found.parameters
    partners = {"alpha_1": "alpha_2", "alpha_2": "alpha_1", "n_1": "n_2", "n_2": "n_1"}
    if values["alpha_1"] >= values["alpha_2"] or {*partners, "weight_2"} - set(found.intervals):
        return None
    exchanged = {name: values[partners.get(name, name)] for name in values}
    return exchanged | {"weight_2": 1 - values["weight_2"]}


def _capacity_name(data: RetentionData) -> str:
    return "porosity" if data.quantity == "volumetric" else "saturated_water_content"


def _conditions(
    data: RetentionData, values: Mapping[str, float], curve: Curve
) -> tuple[dict[str, Array], Array]:
    """What the law reads at each row, and the measured quantity at full saturation."""
    ones, e = np.ones_like(data.suction), data.void_ratio
    if data.quantity == "saturation":
        capacity = ones
    elif e is not None:
        capacity = e / (1 + e if data.quantity == "volumetric" else data.specific_gravity)
    else:
        capacity = values[_capacity_name(data)] * ones
        if data.quantity == "volumetric":
            e = capacity / (1 - capacity)
        elif data.specific_gravity:
            e = capacity * data.specific_gravity
    known = {name: getattr(data, name) for name in ("suction", "net_stress", "preconsolidation")}
    known["void_ratio"] = e
    if e is None and "void_ratio" in curve.reads:
        known["void_ratio"] = ones
    return {name: value for name, value in known.items() if value is not None}, capacity


def _check_columns(data: RetentionData, curve: Curve, model: str) -> list[str]:
    """Refuse data that lack what the law reads, and warn of what is assumed."""
    notes = []
    for name in (name for name in curve.reads if name != "saturation"):
        if name in data.faults:
            raise InputError(data.faults[name])
        if getattr(data, name) is not None:
            continue
        if name != "void_ratio" or not curve.remembers:
            raise InputError(
                f"the law '{model}' needs a column of {name.replace('_', ' ')}; "
                f"add one, or name it with {option(f'{name}_column')}"
            )
        # For hysteresis a constant void ratio only rescales suction.
        if data.quantity == "saturation" or not (
            data.specific_gravity or data.quantity == "volumetric"
        ):
            notes.append(f"the void ratio is taken as 1; give it with {option('void_ratio')}")
    return notes
