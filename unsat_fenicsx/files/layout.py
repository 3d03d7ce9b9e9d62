"""Tell the header, the units and the data of a table from its titles and remarks."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.cells import COLUMN_LIMIT, Cell, Row, is_missing, is_value
from unsat_fenicsx.files.messages import name_lines, warn
from unsat_fenicsx.units import is_common_unit

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TIME_FORMAT = re.compile(r"[ymdhs]+(?:[-/.: T][ymdhs]+)+", re.I)
_DEGREES = {"C": "degC", "F": "degF", "K": "K"}
_TEMPERATURE = re.compile(
    r"temp|bulb|dew|(?<![a-z])t(air|soil|max|min|avg|mean|[as])?(?![a-z])|(air|soil|max|min)t\b",
    re.I,
)
_LAST_LETTER = re.compile(r"(.*temp.*?)(?:,? |_| in | ?/ ?)([CFK])", re.I)


class Layout(NamedTuple):
    """Each column's header and unit, and the rows of data."""

    headers: list[str]
    units: list[str]
    rows: list[Row]
    disabled: list[int]
    """The lines of readings behind a comment mark."""


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit in `Suction (kPa)`, `Sr [%]`, `suction_kPa` or `rain in mm/day`."""
    header = header[:200]
    for found in reversed(list(_BRACKETS.finditer(header))):
        unit = re.sub(r"^in +", "", found[1].strip())
        name = f"{header[: found.start()]} {header[found.end() :]}".strip()
        if unit.upper() in _DEGREES and _TEMPERATURE.search(name):
            return name, _DEGREES[unit.upper()]
        if is_common_unit(unit) or _TIME_FORMAT.fullmatch(unit):
            return name, unit
    for found in re.finditer(r" in |_in_| ?[,/:] ?|[ _]|(?=%)", header, re.I):
        name, unit = header[: found.start()], header[found.end() :]
        unit = re.sub(r"_(?:per_)?", "/", unit)
        # In `theta_s` and `Suction, s` the letter belongs to the symbol.
        is_symbol = len(unit) == 1 and unit != "%" and not re.search(r"(?i)time|^t$|head", name)
        if name and not is_symbol and unit.lower() != "ratio" and is_common_unit(unit):
            return name, unit
    if lettered := _LAST_LETTER.fullmatch(header):
        return lettered[1], _DEGREES[lettered[2].upper()]
    return header, None


def find_layout(rows: list[Row], separator: str | None, path: Path) -> Layout:
    """Every row below the header is data, an error, or left out with a warning."""
    if any(cell != "" for row in rows for cell in row.cells[COLUMN_LIMIT:]):
        raise InputError(f"{path}: has more than the limit of {COLUMN_LIMIT} columns; remove some")
    columns = _value_columns(rows)
    first = next((i for i, row in enumerate(rows) if _is_data(row, columns)), None)
    if first is None:
        raise InputError(
            f"{path}: holds no table; it needs two or more columns of numbers or dates, one row a "
            "reading, separated by commas, semicolons, tabs or spaces"
        )
    header, units = _heading(rows[:first], columns, rows[first], separator)
    top = max((row.line for row in (header, units) if row), default=0)
    body, disabled = _body([row for row in rows if row.line > top], [header, units], columns, path)
    if separator in (",", " "):
        _check_widths(body, header, separator, path)
    headers, unit_row = ([*map(str, row.cells)] if row else [] for row in (header, units))
    return Layout(headers, unit_row, body, disabled)


def _at(row: Row, columns: list[int]) -> list[Cell]:
    return [row.cells[i] if i < len(row.cells) else "" for i in columns]


def _value_columns(rows: list[Row]) -> list[int]:
    """The columns that hold a number or a date in most rows that have several."""
    sample = [row for row in rows if not row.comment]
    found = [
        [i for i, cell in enumerate(row.cells) if is_value(cell)]
        for row in sample[:: 1 + len(sample) // 300]
    ]
    found = [places for places in found if len(places) > 1]
    counts = Counter(i for places in found for i in places)
    return sorted(i for i, count in counts.items() if 2 * count > max(counts.values()))


def _is_data(row: Row, columns: list[int]) -> bool:
    cells = [cell for cell in _at(row, columns) if not is_missing(cell)]
    return not row.comment and 2 * len(cells) > len(columns) and all(map(is_value, cells))


def _is_reading(cell: Cell) -> bool:
    """Whether a cell is a value, or a flawed one such as <0.5 or 12?."""
    return is_value(cell) or bool(re.match(r"[^\w(\[]{0,3}\d(?!/\D)", str(cell)))


def _is_units(row: Row) -> bool:
    # 1 is the unit of a ratio, but beside nothing but gaps it is a reading.
    cells = [str(cell) for cell in row.cells if cell not in ("", "1", 1)]
    if any(map(is_value, cells)) or all(map(is_missing, cells)):
        return False
    if cells[0] == "TS":  # the unit of a time stamp, in Campbell's TOA5
        return True
    units = [
        cell
        for cell in cells
        if is_common_unit(cell) or _BRACKETS.fullmatch(cell) or _TIME_FORMAT.fullmatch(cell)
    ]
    # s and h are also the names of suction and head.
    return len(units) == len(cells) or (
        2 * len(units) >= len(cells) and any(len(u) > 1 or not u.isalpha() for u in units)
    )


def _heading(
    above: list[Row], columns: list[int], data: Row, separator: str | None
) -> tuple[Row | None, Row | None]:
    """The rows of names and of units, among those above the first complete row of data."""

    def names_columns(row: Row) -> bool:
        cells = _at(row, columns)
        named = [cell for cell in cells if not is_missing(cell) and not _is_reading(cell)]
        if row.comment and len(row.cells) != len(data.cells):
            return False
        return len(named) >= max(2, len(columns) / 2) or (
            len(named) == 1 and cells[0] == "" and len(columns) == 2  # an index has no name
        )

    candidates = [row for row in above if names_columns(row)]
    # KNMI's header is a comment, below a legend that is not.
    candidates = [row for row in candidates if "YYYYMMDD" in row.cells] or candidates
    plain = [row for row in candidates if not row.comment and not _is_units(row)]
    plain = [row for row in plain if not _has_value(row, columns)] or plain
    if separator == " ":  # any sentence splits into words
        plain = [row for row in plain if len(row.cells) == len(data.cells)] or plain
    candidates = plain or [row for row in candidates if not _is_units(row)] or candidates
    if not candidates:
        return None, None
    # Loggers put a row of units, and sometimes further rows, between the names and the data.
    for header in reversed(candidates[-2:]):
        below = [row for row in above if row.line > header.line][:1]
        if below and _is_units(below[0]):
            last = candidates[-1]
            if below[0].cells[0] == "TS" and above[-1].cells[0] == "":  # Smp, Avg or Tot
                last = above[-1]
            return (header._replace(line=max(header.line, last.line)), below[0])
    return candidates[-1], None


def _body(
    rows: list[Row], heading: list[Row | None], columns: list[int], path: Path
) -> tuple[list[Row], list[int]]:
    repeats = [row.cells for row in heading if row]
    last = next(row.line for row in reversed(rows) if _has_value(row, columns))
    body, remarks, disabled = [], [], []
    for row in rows:
        if row.comment:
            cells = [cell for cell in _at(row, columns) if not is_missing(cell)]
            if cells and all(map(is_value, cells)) and len(row.cells) > 1:
                disabled.append(row.line)
        elif _has_value(row, columns):
            body.append(row)
        elif row.cells not in repeats:
            # Several words across the columns may head a second table, in other units.
            words = [cell for cell in _at(row, columns) if not is_missing(cell)]
            is_remark = len(words) < 2 or row.line > last or not (body or repeats)
            if is_remark and not any(map(_is_reading, words)):
                remarks.append(row.line)
            else:
                body.append(row)
    if remarks:
        warn(f"{path}: left out {name_lines(remarks)}, with no numbers")
    if disabled:
        warn(f"{path}: left out {name_lines(disabled)}, with numbers behind a comment mark")
    return body, disabled


def _has_value(row: Row, columns: list[int]) -> bool:
    return not row.comment and any(map(is_value, _at(row, columns)))


def _check_widths(body: list[Row], header: Row | None, separator: str, path: Path) -> None:
    """A comma or a space inside a number, or a gap between spaces, would shift the columns."""
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = len(header.cells) if header else usual
    if separator == " " and header and width > usual:
        raise InputError(
            f"{path}, line {header.line}: has {width} names for {usual} columns; "
            "put each name in quotes, or separate the columns by commas or tabs"
        )
    for row in body:
        short = separator == " " and len(row.cells) < width
        if short or any(map(is_value, row.cells[width:])):
            remedy = (
                "fill each gap with NA, and write numbers without spaces"
                if separator == " "
                else "name every column, and write numbers without commas or separate by semicolons"
            )
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} cells where the table has {width} "
                f"columns; {remedy}"
            )
