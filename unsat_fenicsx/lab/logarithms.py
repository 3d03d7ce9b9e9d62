"""Columns that hold the logarithm of a quantity, such as `log h (cm)`."""

import dataclasses
import math
import re
from collections.abc import Iterable

from unsat_fenicsx.files.layout import split_header
from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.files.table import Column, Table

_LOG = re.compile(r"(?<![a-z])(log_?10|log_?e(?=\()|log|lg|ln)(?![a-z])[ _]*", re.I)
_MOST_DECADES = 20
"""Beyond it, "log" is the logger's."""


def find_column(
    table: Table, names: Iterable[str], chosen: str | int | None, column_option: str = "column"
) -> Column | None:
    """Like `Table.find`. If no column has one of the names, its logarithm will do."""
    names = [*names]
    logarithms = [_without_log(column) for column in table.columns if _LOG.search(column.header)]
    if found := table.find(names, chosen, column_option):
        return found
    found = Table(table.path, logarithms).find(names, None, column_option)
    return next((x for x in table.columns if found and x.number == found.number), None)


def need_column(
    table: Table, names: list[str], chosen: str | int | None, column_option: str
) -> Column:
    """Like `find_column`, for a column that must be there."""
    found = find_column(table, names, chosen, column_option)
    return found or table.column(names, chosen, column_option)


def antilogarithm(column: Column, unit: str | None) -> tuple[Column, str | None]:
    """The quantity itself and its unit, if the header or the user's `unit` says log or ln."""
    found = _LOG.search(unit or "") or _LOG.search(f"{column.header} {column.unit or ''}")
    if not found or is_pf(f"{column.header} {unit}"):
        return column, unit
    exponents, own_units = column.as_written()
    base = math.e if found[1].lower() in ("ln", "loge", "log_e") else 10.0
    if any(own_units) or abs(exponents).max() * math.log10(base) > _MOST_DECADES:
        return column, unit
    if found[1].lower() == "log" and not _LOG.search(unit or ""):
        warn(
            f"{column.path}: {column.label} is read as a logarithm to base 10; "
            "say so with log10 in the header, or write ln for base e"
        )
    plain = dataclasses.replace(_without_log(column), cells=(base**exponents).tolist())
    return plain, unit and _strip(unit)


def is_pf(text: str) -> bool:
    """Whether a header names pF, which is a unit of suction and a logarithm already."""
    return re.search(r"(?<![a-z])pf(?![a-z])", text, re.I) is not None


def _strip(text: str) -> str:
    """`log10(h [cm])` becomes `h [cm]`."""
    if not (found := _LOG.search(text)):
        return text
    argument = re.sub(r"^\((.*?)\)(?!\))", r"\1", text[found.end() :])
    return f"{text[: found.start()]}{argument}".strip()


def _without_log(column: Column) -> Column:
    name, unit = split_header(_strip(column.header))
    unit = unit or (column.unit if name != column.unit else None)  # the h of log(h) is no hour
    if column.unit and column.unit not in column.header:  # from a row of units
        unit = _strip(column.unit)
    return dataclasses.replace(column, name=name, unit=unit)
