"""Everything that a sweep file holds."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.keys import parse_value
from unsat_fenicsx.files.toml import build, read_toml
from unsat_fenicsx.spec import InputPath, Spec, number, option
from unsat_fenicsx.studies.settings import as_overrides, as_toml, dotted

RUN_LIMIT = 10_000

type Point = tuple[int, ...]
"""A place in the grid: for each axis, the index of its value."""


class Vary(Spec):
    """One axis of the grid."""

    key: str | None = option("The dotted key that takes the values; if omitted they label", None)
    values: tuple[Any, ...] = option("As a case file would give them", min_length=1)
    name: str | None = option("For the table and the plots; the key if omitted", None)
    also: dict[str, Any] = option("Keys that change in step, each with its list of values", {})
    reference: Any = option("One of the values: other runs are compared with that one", None)

    def _check(self) -> None:
        if not self.key and not (self.name and self.also):
            raise InputError("give the key to vary; or else a name, and the keys under also")
        for key, values in dotted(self.also).items():
            if not isinstance(values, list | tuple) or len(values) != len(self.values):
                raise InputError(
                    f"{key} changes in step with {self.label}, "
                    f"so give it a list of {len(self.values)} values too"
                )
        texts = [as_toml(value) for value in self.values]
        if len(set(texts)) < len(texts):
            raise InputError(f"{self.label} takes {max(texts, key=texts.count)} twice; remove one")
        if self.reference is not None and self.reference not in self.values:
            raise InputError(f"reference must be written as one of the values: {', '.join(texts)}")

    @property
    def label(self) -> str:
        return str(self.name or self.key)

    @property
    def changes(self) -> list[tuple[str, Any]]:
        """Each key with its values."""
        return [*([(self.key, self.values)] if self.key else []), *dotted(self.also).items()]


def _parsed(text: str) -> dict[str, Any]:
    """The axis "key=a,b,c", or "key=a,b,c; other=d,e,f" for keys that change in step."""
    (key, values), *others = map(_key_and_values, text.split(";"))
    return {"key": key, "values": values, "also": dict(others)}


def _key_and_values(text: str) -> tuple[str, list[Any]]:
    key, _, listed = text.partition("=")
    values = parse_value(f"[{listed}]")
    if isinstance(values, str):  # not TOML: some values are bare text, such as 15 min
        values = [
            parse_value(x) if x.strip() else "" for x in re.split(r",(?![^\[{]*[\]}])", listed)
        ]
    if not key.strip() or not values or "" in values:
        raise InputError(f"'{text.strip()}' does not list values: write it like dotted.key=1,2,3")
    return key.strip(), values


class Chart(Spec):
    """A panel of the figure, or a row of them."""

    y: str = option('A probe; or "PROBE difference", if an axis has a reference')
    x: str = option("An axis, for the runs' last values; or time or a probe, for their curves")
    panels: str | None = option("An axis: each of its values gets a panel", None)
    limit: float | None = number("-", "Shade the band where |y| is below this", None, gt=0)


class Sweep(Spec):
    """A case, and the grid of values over which to run it."""

    format: Literal[1] = option("The version of the sweep format", 1)
    title: str | None = option("A heading for the figure", None)
    case: InputPath = option("The case file")
    set: dict[str, Any] = option("Dotted keys to change in every run", {})
    vary: tuple[Vary, ...] = option("The axes; every combination is run", min_length=1)
    plots: tuple[Chart, ...] = option("If omitted, each probe against the first axis", ())

    def _check(self) -> None:
        labels = [axis.label for axis in self.vary]
        keys = [key for axis in self.vary for key, _ in axis.changes]
        for names in (keys, labels):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"vary: {repeated[0]} is varied twice; keep one")
        if held := [key for key in keys if key in dotted(self.set)]:
            raise InputError(f"{held[0]} is both set and varied; to narrow an axis, use --vary")
        if sum(axis.reference is not None for axis in self.vary) > 1:
            raise InputError("vary: only one axis can have a reference; remove the others")
        if (count := math.prod(len(axis.values) for axis in self.vary)) > RUN_LIMIT:
            raise InputError(f"vary: {count} runs exceed the limit of {RUN_LIMIT}; split the sweep")
        for index, plot in enumerate(self.plots):
            if plot.panels is not None and plot.panels not in labels:
                raise InputError(f"plots[{index}].panels: {unknown('axis', plot.panels, labels)}")
            if plot.panels == plot.x:
                raise InputError(f"plots[{index}]: x and panels are the same axis; change one")

    @classmethod
    def read(
        cls,
        path: str | Path,
        overrides: Mapping[str, Any] | None = None,
        *,
        vary: Iterable[Vary | str] = (),
    ) -> Self:
        """Read a sweep file, or make a sweep of a case file.

        `overrides` change the case in every run. `vary` adds axes, which may be written
        "key=a,b,c", or gives new values to the axis with the same key.
        """
        table, vary = read_toml(path), [vary] if isinstance(vary, str) else vary
        with in_context("vary"):
            added = [x if isinstance(x, Vary) else Vary.from_table(_parsed(x)) for x in vary]
        if "case" not in table and "vary" not in table:
            if not added:
                raise InputError(
                    f"{path}: is not a sweep file, so say what to change: --vary dotted.key=1,2,3"
                )
            return cls(case=Path(path), vary=tuple(added), set=dict(overrides or {}))
        sweep = build(cls, table, path)
        new = {axis.key: axis for axis in added}
        if len(new) < len(added):
            raise InputError("vary: a key is varied twice; keep one")
        with in_context(f"{path}: vary"):
            axes = [
                axis.replace(**new.pop(axis.key).model_dump(exclude_unset=True))
                if axis.key and axis.key in new
                else axis
                for axis in sweep.vary
            ]
        changes = dotted(sweep.set) | dict(overrides or {})
        return sweep.replace(vary=[*axes, *new.values()], set=changes)

    @property
    def points(self) -> list[Point]:
        """Every combination, with the last axis changing fastest."""
        return list(itertools.product(*(range(len(axis.values)) for axis in self.vary)))

    def overrides(self, point: Point) -> list[str]:
        """What turns the case into one run."""
        changes = {
            key: values[index]
            for axis, index in zip(self.vary, point, strict=True)
            for key, values in axis.changes
        }
        return as_overrides(dotted(self.set)) + as_overrides(changes)

    def describe(self, point: Point) -> str:
        """A run, as messages call it."""
        pairs = zip(self.vary, point, strict=True)
        return ", ".join(f"{axis.label} = {as_text(axis.values[i])}" for axis, i in pairs)

    def reference_of(self, point: Point) -> Point | None:
        """The run with which this one is compared."""
        for place, axis in enumerate(self.vary):
            if axis.reference is not None:
                return (*point[:place], axis.values.index(axis.reference), *point[place + 1 :])
        return None


def as_text(value: Any) -> str:
    """A value, as a label."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else as_toml(value)
