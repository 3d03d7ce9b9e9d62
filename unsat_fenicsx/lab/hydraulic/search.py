"""A law's parameters as unknowns, with ranges from their units and bounds: no guess is needed."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.lab.estimation import Array, Estimate, Unknown, estimate
from unsat_fenicsx.lab.parameters import declared_limits, numeric_fields
from unsat_fenicsx.laws.base import Law
from unsat_fenicsx.spec import in_units

type Misfit = Callable[[Any, Mapping[str, float]], Array]

_STARTS = 10
_REACH = 1e4
"""How far beyond its likely range a positive parameter may go."""

_RANGES = {
    ("van-genuchten", "n"): (1.1, 6.0),
    ("kosugi", "sigma"): (0.3, 4.0),
    ("durner", "weight_2"): (0.1, 0.9),
    ("fredlund-xing", "residual_suction"): (10.0, 1e5),
    ("gallipoli", "m"): (0.02, 1.0),
    ("gallipoli", "psi"): (0.0, 12.0),
    ("lloret-alonso", "c"): (0.1, 1.0),
    ("power", "a"): (1e-4, 3.0),
}
_DESCENDING = {"hysteretic": [("omega_drying", "omega_wetting"), ("m_wetting", "m_drying")]}


class Search:
    """Which parameters of a law are fitted, held or listed by knot, and how to build the law.

    Required parameters are fitted, with those named in `free`. `fix` holds a parameter at a
    number or a quantity such as "0.03 /cm", or sets an option. `settings` are the fit's own.
    """

    def __init__(
        self,
        kind: type[Law],
        suctions: Array,
        fix: Mapping[str, Any],
        free: Iterable[str],
        *,
        settings: Mapping[str, Any] | None = None,
        extra: Iterable[Unknown] = (),
    ) -> None:
        self.kind, self.settings = kind, dict(settings or {})
        self.unknowns = {each.name: each for each in extra}
        self.fixed: dict[str, float] = {}
        free, fields, numbers = set(free), kind.model_fields, numeric_fields(kind)
        for name in [*fix, *free]:
            if name not in fields and name not in self.unknowns:
                choices = [*fields, *self.unknowns]
                raise InputError(f"{kind.tag}: {unknown('parameter', name, choices)}")
        for name in free:
            if name in fields and name not in numbers:
                raise InputError(f"{name} is not a number to fit; set it with {option('fix')}")
        own = {}
        for name, field in fields.items():
            listed = name in self.settings or any(f"{name}[" in key for key in self.unknowns)
            wanted = name in fix or name in free or (field.is_required() and not listed)
            if wanted and name in numbers:
                own[name] = self.unknowns.get(name) or self._unknown(name, suctions)
            elif name in fix:
                self.settings[name] = fix[name]
            elif wanted:
                raise InputError(f"{kind.tag}: {name} is not one number; give {option('fix')}")
        self.unknowns = own | self.unknowns
        for name in (name for name in fix if name in self.unknowns):
            self.fixed[name] = self._fixed_value(name, fix[name])
        if kind.tag == "van-genuchten" and "m" not in self.unknowns:
            self.unknowns["n"] = replace(self.unknowns["n"], bounds=(1.0, 100.0))
        if kind.tag == "durner":
            self.unknowns |= {n: Unknown(n, (1.1, 4.0), (1.0, 100.0), True) for n in ("n_1", "n_2")}

    def _unknown(self, name: str, suctions: Array) -> Unknown:
        low, high, positive = declared_limits(self.kind, name)
        measured = suctions[suctions > 0] if (suctions > 0).any() else np.array([1.0, 1e3])
        least, most = measured.min() / 2, measured.max()
        by_unit = {"kPa": (least, most), "1/kPa": (1 / most, 1 / least), "-": (0.2, 5.0)}
        likely = by_unit.get(self.kind.unit_of(name) or "-", (1e-6, 1e6))
        if math.isfinite(low) and math.isfinite(high):
            likely = (low + (high - low) / 50, low + (high - low) * 0.7)
            return Unknown(name, _RANGES.get((self.kind.tag, name), likely), (low, high))
        if positive:
            likely = _RANGES.get((self.kind.tag, name), likely)
            return Unknown(name, likely, (likely[0] / _REACH, likely[1] * _REACH), log=True)
        span = likely[0] if self.kind.unit_of(name) == "1/kPa" else likely[1]
        if math.isfinite(low):
            likely = (low, low + span)
        else:
            likely = (high - span, high) if math.isfinite(high) else (-span / 2, span / 2)
        return Unknown(name, _RANGES.get((self.kind.tag, name), likely), (low, high))

    def _fixed_value(self, name: str, given: Any) -> float:
        field = self.kind.model_fields.get(name)
        extra = field.json_schema_extra if field else None
        head = isinstance(extra, dict) and bool(extra["head"])
        with in_context(f"cannot fix {name}"):
            value = in_units(given, self.unit(name), head=head)
        low, high = declared_limits(self.kind, name)[:2] if field else self.unknowns[name].bounds
        if not (isinstance(value, int | float) and math.isfinite(value) and low <= value <= high):
            raise InputError(f"cannot fix {name} at {given}: use a number from {low:g} to {high:g}")
        return float(value)

    def unit(self, name: str) -> str:
        """The unit of a parameter; those that the law lacks are ratios."""
        name = name.partition("[")[0]
        return (self.kind.unit_of(name) if name in self.kind.model_fields else None) or "-"

    def build(self, values: Mapping[str, float]) -> Any:
        """The law. A value named like `slopes[2]` goes to that place in its list."""
        table = dict(self.settings)
        for name, value in values.items():
            key, _, index = name.rstrip("]").partition("[")
            if index:
                table[key] = [*table[key][: int(index)], value, *table[key][int(index) + 1 :]]
            elif key in self.kind.model_fields:
                table[key] = value
        return self.kind(**table)

    def example(self) -> Any:
        """Some valid law with these settings, to trace."""
        generator, failure = np.random.default_rng(0), None
        for _ in range(200):
            values = {n: each.value(generator.uniform(1, 2)) for n, each in self.unknowns.items()}
            knots = [name for name in values if name.startswith("saturations[")]
            values |= zip(knots, sorted(map(values.__getitem__, knots), reverse=True), strict=True)
            try:
                return self.build(values | self.fixed)
            except InputError as error:
                failure = error
        raise InputError(f"{failure}; check {option('fix')}")

    def refine(self, residuals: Misfit, guess: Mapping[str, float]) -> Estimate:
        """Minimise `residuals(law, values)` from one start."""
        return estimate(
            lambda values: residuals(self.build(values), values),
            list(self.unknowns.values()),
            fixed=self.fixed,
            guess=guess,
            starts=1,
        )

    def run(self, residuals: Misfit) -> Estimate:
        """Minimise `residuals(law, values)`.

        Where one parameter may not exceed another, their ratio is sought first: a bound guides
        the search, where a refusal by the law would stall it.
        """

        def direct(values: dict[str, float]) -> Array:
            return residuals(self.build(values), values)

        unknowns = list(self.unknowns.values())
        knots = [name for name in self.unknowns if name.startswith("saturations[")]
        pairs = [*_DESCENDING.get(self.kind.tag, []), *itertools.pairwise(knots)]
        ceilings = {low: high for high, low in pairs if low not in self.fixed}
        if not ceilings:
            return estimate(direct, unknowns, fixed=self.fixed, starts=_STARTS)

        def from_ratios(values: dict[str, float]) -> dict[str, float]:
            values = dict(values)
            for low, high in ceilings.items():
                values[low] *= values[high]
            return values

        ratios = [
            Unknown(each.name, (0.2, 1.0), (1e-4, 1 - 1e-7)) if each.name in ceilings else each
            for each in unknowns
        ]
        best = estimate(lambda x: direct(from_ratios(x)), ratios, fixed=self.fixed, starts=_STARTS)
        final = self.refine(residuals, from_ratios(best.parameters))
        tied = [
            f"{low} ended at its limit, {high}"
            for low, high in ceilings.items()
            if best.parameters[low] > 1 - 1e-4
        ]
        return replace(final, warnings=final.warnings + tied)
