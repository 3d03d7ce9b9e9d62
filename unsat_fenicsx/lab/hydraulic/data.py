"""Measurements of retention and of permeability, from arrays or from a user's table."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.table import Column, Table, read_table, without_gaps
from unsat_fenicsx.lab import quantities as names
from unsat_fenicsx.lab.logarithms import antilogarithm, find_column, need_column
from unsat_fenicsx.lab.quantities import read_fraction, read_suction

QUANTITIES = {
    "saturation": "Degree of saturation",
    "volumetric": "Volumetric water content",
    "gravimetric": "Gravimetric water content",
}
_CONDITIONS = {
    "net_stress": ["net stress", "net mean stress", "mean net stress", "p", "p net", "stress"],
    "preconsolidation": ["preconsolidation", "p0", "yield stress"],
}
_PERMEABILITY = ["permeability", "conductivity", "k", "kw", "ka", "k unsat", "K(h)"]


def _store_arrays(data: Any, keys: list[str], positive: set[str]) -> None:
    """Make each given field an array as long as the first; a single number serves every row."""
    count = np.size(getattr(data, keys[0]))
    for key in (key for key in keys if getattr(data, key) is not None):
        try:
            values = np.broadcast_to(np.asarray(getattr(data, key), dtype=float), count)
        except (TypeError, ValueError):
            raise InputError(f"{key}: must be one number, or {count} like {keys[0]}") from None
        least = "above zero" if key in positive else "zero or more"
        valid = (values > 0 if key in positive else values >= 0) & np.isfinite(values)
        if not count or not valid.all():
            raise InputError(f"{key}: must be finite and {least}")
        object.__setattr__(data, key, values)


@dataclass(frozen=True, eq=False)
class RetentionData:
    """Water against suction in kPa, in the order of the test.

    `water` is a fraction, of the kind that `quantity` names: saturation, volumetric or
    gravimetric. The void ratio and the stresses, in kPa, are one number or one a row.
    """

    suction: Any
    water: Any
    quantity: str = "saturation"
    void_ratio: Any = None
    net_stress: Any = None
    preconsolidation: Any = None
    specific_gravity: float | None = None
    faults: dict[str, str] = field(default_factory=dict, repr=False)
    """Why a column could not be read; it matters only to a law that needs it."""

    def __post_init__(self) -> None:
        if self.quantity not in QUANTITIES:
            raise InputError(unknown("quantity", self.quantity, QUANTITIES))
        keys = ["suction", "water", "void_ratio", *_CONDITIONS]
        _store_arrays(self, keys, {"void_ratio", "preconsolidation"})
        gravity = self.specific_gravity
        if gravity is not None and not 0 < gravity < 25:
            raise InputError(f"specific_gravity: must be a ratio such as 2.65, not {gravity:g}")
        if self.quantity != "gravimetric" and self.water.max() > 1.1:
            raise InputError("water: must be a fraction, not a percentage")
        if np.ptp(self.suction) == 0 or np.ptp(self.water) == 0:
            raise InputError("suction or water never changes, so there is no curve to fit")
        if self.quantity == "gravimetric" and self.void_ratio is not None and gravity is None:
            raise InputError(
                "saturation from gravimetric water content and void ratio needs the grains' "
                f"density; give it with, for example, {option('specific_gravity', '2.65')}"
            )

    @classmethod
    def read(
        cls,
        path: str | Path,
        *,
        suction_column: str | None = None,
        suction_unit: str | None = None,
        water_column: str | None = None,
        water_unit: str | None = None,
        quantity: str | None = None,
        void_ratio_column: str | None = None,
        void_ratio: float | None = None,
        net_stress_column: str | None = None,
        preconsolidation_column: str | None = None,
        stress_unit: str | None = None,
        specific_gravity: float | None = None,
        **reading: Any,
    ) -> Self:
        """Read a table, finding its columns by their headers. `reading` goes to `read_table`."""
        table = read_table(path, **reading)
        water, kind = _find_water(table, water_column, quantity)
        columns = {
            "suction": need_column(table, names.SUCTION, suction_column, "suction_column"),
            "water": water,
        }
        if columns["suction"] is water:
            raise InputError(f"{path}: {water.label} cannot be both suction and water")
        if void_ratio is not None and void_ratio_column is not None:
            raise InputError(f"give {option('void_ratio')} or {option('void_ratio_column')}")
        wanted = {
            "void_ratio": (names.VOID_RATIO if void_ratio is None else [], void_ratio_column),
            "net_stress": (_CONDITIONS["net_stress"], net_stress_column),
            "preconsolidation": (_CONDITIONS["preconsolidation"], preconsolidation_column),
        }
        columns = without_gaps(columns)
        given: dict[str, Any] = {"void_ratio": void_ratio, "faults": {}}
        for key, (usual, chosen) in wanted.items():
            try:
                others = [c for c in table.columns if chosen or not _is_yield_stress(c, key)]
                if found := Table(table.path, others).find(usual, chosen, f"{key}_column"):
                    given[key] = _condition(
                        found.on_lines(columns["water"].lines), key, stress_unit
                    )
            except InputError as error:
                if chosen or (key == "void_ratio" and kind != "saturation"):
                    raise
                given["faults"][key] = str(error)
        if kind is None and (given["void_ratio"] is not None or specific_gravity is not None):
            raise _which_quantity(water)
        kind = kind or "gravimetric"  # with no density, either kind only scales the curve
        suction = read_suction(columns["suction"], suction_unit)
        amount = read_fraction(columns["water"], kind, water_unit, "water_unit")
        with in_context(str(path)):
            return cls(suction, amount, kind, specific_gravity=specific_gravity, **given)


def _is_yield_stress(column: Column, key: str) -> bool:
    return key == "net_stress" and column.name.lower().startswith(("precons", "yield"))


def _condition(column: Column, key: str, unit: str | None) -> Any:
    if key == "void_ratio":
        values = column.numbers("-", unit_option="void_ratio_column")
    else:
        plain, unit = antilogarithm(column, unit)
        values = plain.numbers("kPa", file_unit=unit, unit_option="stress_unit")
    column.require(values >= 0 if key == "net_stress" else values > 0, "is too small; correct it")
    return values


def _find_water(table: Table, chosen: str | None, kind: str | None) -> tuple[Column, str | None]:
    """The column of water and its kind, which is None for a plain "water content"."""
    usual = {
        "saturation": names.SATURATION,
        "volumetric": names.VOLUMETRIC,
        "gravimetric": names.GRAVIMETRIC,
    }
    if kind is not None and kind not in usual:
        raise InputError(f"{option('quantity')}: {unknown('quantity', kind, usual)}")
    if chosen is not None:
        table = Table(table.path, [table.column(["water"], chosen, "water_column")])
    for each in [kind] if kind else usual:
        if found := table.find(usual[each], None, "water_column"):
            return found, each
    if chosen is not None:
        found = table.columns[0]
    else:
        plain = ["saturation or water content", *names.WATER_CONTENT]
        found = table.column(plain, None, "water_column")
    unit = (found.unit or "").lower()
    kind = kind or ("volumetric" if "3" in unit or "v" in unit else None)
    kind = kind or ("gravimetric" if "g" in unit or "w" in unit else None)
    if kind is None and not Table(table.path, [found]).find(names.WATER_CONTENT):
        raise _which_quantity(found)
    return found, kind


def _which_quantity(column: Column) -> InputError:
    return InputError(
        f"{column.path}: the header does not say what {column.label} measures; "
        f"set {option('quantity')} to saturation, volumetric or gravimetric"
    )


@dataclass(frozen=True, eq=False)
class PermeabilityData:
    """Permeability in m/s, against suction in kPa, saturation or volumetric water content."""

    permeability: Any
    suction: Any = None
    saturation: Any = None
    volumetric_water_content: Any = None

    def __post_init__(self) -> None:
        keys = [each.name for each in dataclasses.fields(self)]
        _store_arrays(self, keys, {"permeability"})
        if all(getattr(self, key) is None for key in keys[1:]):
            raise InputError(f"permeability needs one of {', '.join(keys[1:])} beside it")

    @classmethod
    def read(
        cls,
        path: str | Path,
        *,
        permeability_column: str | None = None,
        permeability_unit: str | None = None,
        suction_column: str | None = None,
        suction_unit: str | None = None,
        water_column: str | None = None,
        water_unit: str | None = None,
        quantity: str | None = None,
        **reading: Any,
    ) -> Self:
        """Read a table, finding its columns by their headers. `reading` goes to `read_table`."""
        table = read_table(path, **reading)
        columns = {
            "k": need_column(table, _PERMEABILITY, permeability_column, "permeability_column")
        }
        measured = (
            table.find(names.SATURATION + names.VOLUMETRIC, None, "water_column")
            if not water_column
            else None
        )
        kind = None
        if water_column or quantity or measured:
            columns["water"], kind = _find_water(table, water_column, quantity)
            if kind not in ("saturation", "volumetric"):
                raise InputError(
                    f"{path}: {columns['water'].label} must be saturation or volumetric water "
                    f"content; say which with {option('quantity')}"
                )
        find = find_column if kind else need_column
        if suction := find(table, names.SUCTION, suction_column, "suction_column"):
            columns["suction"] = suction
        columns = without_gaps(columns)
        given = {}
        if suction:
            given["suction"] = read_suction(columns["suction"], suction_unit)
        if kind:
            key = "saturation" if kind == "saturation" else "volumetric_water_content"
            given[key] = read_fraction(columns["water"], kind, water_unit, "water_unit")
        plain, unit = antilogarithm(columns["k"], permeability_unit)
        values = plain.numbers("m/s", file_unit=unit, unit_option="permeability_unit")
        columns["k"].require(values > 0, "has no logarithm; remove the row, or correct it")
        return cls(values, **given)
