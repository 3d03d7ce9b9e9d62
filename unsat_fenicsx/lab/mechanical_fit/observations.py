"""Measurements beside the model that predicts them, and their joint least-squares fit."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.lab.estimation import Array, Estimate, Unknown, estimate
from unsat_fenicsx.laws import MechanicalLaw, Umat
from unsat_fenicsx.laws.soil import ALTERNATIVES
from unsat_fenicsx.spec import Spec, in_units

type Values = Mapping[str, float]

_POINTS_FOR_SCATTER = 10


@dataclass(frozen=True)
class Series:
    """Points of one colour. The first column of `inputs` runs across the plot."""

    label: str
    inputs: Array
    measured: Array
    predict: Callable[[Any, Values, Array], Array]
    """From the law, every parameter, and `inputs`."""


@dataclass(frozen=True)
class Observations:
    """Measurements of one kind, which share a scatter and a panel of the plot."""

    name: str
    unit: str
    axes: tuple[str, str]
    series: list[Series]
    scatter: float
    """The error expected of one point, which weighs these against other observations."""
    relative: bool = False
    """Whether misfits are logarithms of ratios."""
    log_axis: bool = False
    continuous: bool = True
    """Whether the model can be evaluated between the points."""

    def misfits(self, law: MechanicalLaw, values: Values) -> Array:
        """Predicted less measured."""
        predicted = np.concatenate([x.predict(law, values, x.inputs) for x in self.series])
        measured = np.concatenate([x.measured for x in self.series])
        return np.log(predicted / measured) if self.relative else predicted - measured


def rms(values: Array) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(values**2)))


def with_values[S: Spec](spec: S, values: Mapping[str, Any]) -> S:
    """A law or an initial state, with those of the values that are its own."""
    own = {key: value for key, value in values.items() if key in type(spec).model_fields}
    displaced = {ALTERNATIVES[key]: None for key in own if hasattr(spec, ALTERNATIVES.get(key, ""))}
    if isinstance(spec, Umat):
        numbered = spec.numbered_properties()
        own["properties"] = [values.get(name, x) for name, x in numbered.items()]
    return spec.replace(**displaced | own)


def fixed_values(fix: Mapping[str, Any] | None, units: Mapping[str, str]) -> dict[str, float]:
    """The user's fixed parameters, which may be strings with units, as numbers."""
    values = {}
    for name, value in (fix or {}).items():
        if name not in units:
            raise InputError(f"cannot fix the {unknown('parameter', name, units)}")
        try:
            values[name] = float(in_units(value, units[name]))
        except (InputError, TypeError) as error:
            raise InputError(f"cannot fix {name}: {error}") from None
    return values


def fit_jointly(
    observations: Sequence[Observations],
    law: MechanicalLaw,
    unknowns: Sequence[Unknown],
    known: Values,
    guess: Values,
    **settings: Any,
) -> Estimate:
    """Fit once with the expected scatters, and again with those that the misfits show."""

    def residuals(trial: Values) -> Array:
        values = {**known, **trial}
        changed = with_values(law, values)
        return np.concatenate([x.misfits(changed, values) / x.scatter for x in observations])

    found = estimate(residuals, unknowns, guess=guess, **settings)
    ends = np.cumsum([sum(len(x.measured) for x in each.series) for each in observations])
    parts = np.split(found.residuals, ends[:-1])
    if len(parts) == 1 or max(map(len, parts)) < _POINTS_FOR_SCATTER:
        return found
    # A floor keeps a quantity that fits exactly from silencing the others.
    observations = [
        dataclasses.replace(each, scatter=each.scatter * max(rms(part), 0.01))
        if len(part) >= _POINTS_FOR_SCATTER
        else each
        for each, part in zip(observations, parts, strict=True)
    ]
    settings["starts"] = 1
    return estimate(residuals, unknowns, guess=found.parameters, **settings)
