"""The quantities that mechanical tests measure, found in a user's table and checked."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files import messages
from unsat_fenicsx.files.layout import split_header
from unsat_fenicsx.files.table import Column, Table, read_table, without_gaps
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.logarithms import antilogarithm, find_column
from unsat_fenicsx.lab.mechanical_fit.ags import read_oedometer
from unsat_fenicsx.lab.quantities import read_fraction, read_suction
from unsat_fenicsx.spec import Spec, option

type Source = str | Path | Mapping[str, Any]
"""A file, or columns by header, which are in the package's units unless they state others."""


class _Quantity(NamedTuple):
    unit: str
    headers: tuple[str, ...] = ()
    """Other than its own name."""
    low: float = -np.inf
    high: float = np.inf


_MEAN = ("mean net stress", "net mean stress", "mean stress")
_AXIAL = ("vertical stress", "sigma v", "sigma a", "sigma 1")
_QUANTITIES = {
    "stress": _Quantity("kPa", ("p", *_MEAN, "axial stress", *_AXIAL, "sigma", "pressure"), 0),
    "p": _Quantity("kPa", _MEAN),
    "p_effective": _Quantity("kPa", ("mean effective stress", "effective mean stress")),
    "q": _Quantity("kPa", ("deviator stress", "deviatoric stress", "deviator")),
    "axial_stress": _Quantity("kPa", (*_AXIAL, "swelling pressure")),
    "radial_stress": _Quantity("kPa", ("cell pressure", "horizontal stress", "sigma 3")),
    "yield_stress": _Quantity("kPa", ("p0", "po", "p"), 1e-9),
    "suction": _Quantity("kPa", ("s", "ua uw", "pa pw")),
    "water_pressure": _Quantity("kPa", ("pore pressure", "u", "uw", "pw")),
    "air_pressure": _Quantity("kPa", ("ua", "pa")),
    "void_ratio": _Quantity("-", ("e", "voids ratio"), 0, 30),
    "specific_volume": _Quantity("-", ("v",), 1, 31),
    "axial_strain": _Quantity("-", ("vertical strain", "epsilon a", "eps a", "ea")),
    "radial_strain": _Quantity("-", ("epsilon r", "eps r", "er")),
    "volumetric_strain": _Quantity("-", ("volume strain", "epsilon v", "eps v", "ev")),
    "lambda": _Quantity("-", ("lambda s", "slope"), 1e-6, 100),
    "intercept": _Quantity("-", ("n", "n s", "n atm", "n atm s"), 1, 31),
    "specimen": _Quantity("-", ("sample", "test", "test id", "test no")),
    "stage": _Quantity("-", (), 0),
}
_SPECIMEN = re.compile(r"(specimen|sample|test)[\W_]*(id|no|name|number)?\W*", re.IGNORECASE)
"""Not "Sample height"."""


class Reading(Spec):
    """How to read tables where they are ambiguous."""

    column: dict[str, str | int] = option("Header or number of a quantity's column, or none", {})
    stress_unit: str | None = option("Of stresses and pore pressures", None)
    suction_unit: str | None = option("Of suction", None)
    strain_unit: str | None = option("% or fraction", None)
    decimal: str | None = option("point or comma", None)
    encoding: str | None = option("A code page, such as cp1251", None)
    sheet: str | int | None = option("A workbook's sheet, or a specimen of an AGS4 file", None)

    def _check(self) -> None:
        for name in self.column:
            if name not in _QUANTITIES:
                raise InputError(unknown("quantity", name, _QUANTITIES))


class Measurements:
    """One table. Ask for the quantities with `has` or `need`, and then `read` them together."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.reading, self.from_file = reading, isinstance(source, str | Path)
        self.table = _read(source, reading)
        self.path = self.table.path
        self.columns: dict[str, Column] = {}

    def has(self, *quantities: str) -> str | None:
        """The first of some alternatives that the table holds; one that the user named leads."""
        for name in sorted(quantities, key=lambda name: name not in self.reading.column):
            headers, chosen = [name, *_QUANTITIES[name].headers], self.reading.column.get(name)
            column = None if chosen == "none" else self._find(headers, chosen)
            if column and column not in [c for key, c in self.columns.items() if key != name]:
                self.columns[name] = column
                return name
        return None

    def _find(self, headers: list[str], chosen: str | int | None) -> Column | None:
        name, table = headers[0], self.table
        if name == "specimen" and chosen is None:
            table = Table(self.path, [x for x in table.columns if _SPECIMEN.fullmatch(x.name)])
        try:
            is_stress = _QUANTITIES[name].unit == "kPa"
            return find_column(table, headers, chosen) if is_stress else table.find(headers, chosen)
        except InputError as error:
            raise InputError(f"{error} (as in {name}=2)") from None

    def need(self, *quantities: str) -> str:
        """Like `has`, for a quantity that must be there."""
        if found := self.has(*quantities):
            return found
        raise InputError(
            f"{self.path}: has no column of {' or '.join(quantities)} among {self.table.listing}; "
            f"name it with, for example, {messages.option('column', f'{quantities[0]}=2')}"
        )

    def read(self, *, signed_suction: bool = False) -> dict[str, Array]:
        """All that was asked for, in the package's units. `specimen` is text."""
        self.columns = without_gaps(self.columns)
        return {name: self._values(name, signed_suction) for name in self.columns}

    def _values(self, name: str, signed_suction: bool) -> Array:
        column, (unit, _, low, high) = self.columns[name], _QUANTITIES[name]
        if name == "specimen":
            return np.array([x if isinstance(x, str) else f"{x:g}" for x in column.cells])
        kind = "suction" if name == "suction" else "stress" if unit == "kPa" else "strain"
        stated = None if self.from_file or column.unit else unit
        if unit == "kPa" or name.endswith("strain"):
            stated = getattr(self.reading, f"{kind}_unit") or stated
        if name.endswith("strain"):
            return read_fraction(column, kind, stated, "strain_unit")
        if name == "suction" and not signed_suction:
            return read_suction(column, stated)
        plain, stated = antilogarithm(column, stated) if unit == "kPa" else (column, stated)
        values = plain.numbers(
            unit, head=kind == "suction", file_unit=stated, unit_option=f"{kind}_unit"
        )
        span = f"{round(low, 3):g} to {high:g}".replace("to inf", "upwards")
        rule = f"lies outside the range of {name}, {span}; correct it"
        column.require((low <= values) & (values <= high), rule)
        return values


def _read(source: Source, reading: Reading) -> Table:
    if not isinstance(source, str | Path):
        return _as_table(source)
    path = Path(source)
    if path.suffix.lower() == ".ags":
        return read_oedometer(path, reading.sheet, reading.encoding)
    return read_table(path, decimal=reading.decimal, encoding=reading.encoding, sheet=reading.sheet)


def _as_table(data: Mapping[str, Any]) -> Table:
    path, columns = Path("data"), list[Column]()
    for number, header in enumerate(data, start=1):
        cells = [x if isinstance(x, str) else float(x) for x in np.ravel(data[header]).tolist()]
        if not cells or (columns and len(cells) != len(columns[0].cells)):
            raise InputError(f"data: give every column the same number of values; see '{header}'")
        lines = list(range(1, len(cells) + 1))
        columns.append(Column(path, number, header, *split_header(header), cells, lines, ".", set))
    return Table(path, columns)
