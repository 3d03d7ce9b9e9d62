"""What a cell of a table holds: a number in either decimal convention, a date, or nothing."""

import functools
import re
import unicodedata
from typing import NamedTuple

from unsat_fenicsx.files.dates import is_clock, is_date
from unsat_fenicsx.units import is_common_unit

type Cell = str | float
"""A spreadsheet's numbers stay floats, so that no decimal convention applies to them."""

ROW_LIMIT = 500_000
CELL_LIMIT = 20_000_000
COLUMN_LIMIT = 500

_MISSING = re.compile(r"[-–—?.*]*|#?n[/.]?[ad]\.?|nan|null|none|missing|#[\w/]+[!?]", re.I)
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PARTS = re.compile(
    r"'?([-+]?) ?([.,]?[0-9](?:[0-9.,'’]| (?=[0-9]))*)"
    r"(?:(?:[eEdD]| ?[x×*·] ?10\^?)([-+]?[0-9]+))? ?(\D.*)?"
)
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{2,3}})*[{other} '’][0-9]{{3}})"
        rf"(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    """The cells on one line of a file."""

    line: int
    cells: list[Cell]
    comment: bool = False


class Reading(NamedTuple):
    """A number under each decimal mark that suits it, and the unit written after it."""

    values: dict[str, float]
    unit: str | None = None


@functools.lru_cache(maxsize=4096)  # so that equal cells share their memory
def tidy(text: str) -> str:
    """Text without padding, invisible characters or typographic forms of digits and signs."""
    if not text.isascii():
        text = re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text)
        text = re.sub("[\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", text))
        text = re.sub("[\u2212\u2010-\u2013]", "-", text)
    return " ".join(text.split())


def text_of(cell: Cell) -> str:
    """A cell as it would be typed."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or one of the usual marks for a missing value."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


@functools.lru_cache(maxsize=4096)  # a long record repeats few readings
def read_number(cell: Cell) -> Reading | None:
    """The possible meanings of a cell as a number; None if it has none."""
    if not isinstance(cell, str):
        return Reading({".": cell, ",": cell})
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":  # the usual case; 1.500 is in doubt
        return Reading(dict.fromkeys("." if "." in cell else ".,", float(cell)))
    parts = _PARTS.fullmatch(cell) if len(cell) <= 80 else None
    if not parts or (parts[4] and not is_common_unit(parts[4])) or parts[4] in ("-", "/"):
        return None
    sign, digits, exponent, unit = parts.groups()
    values = {}
    for mark, pattern in _DIGITS.items():
        found = pattern.fullmatch(digits)
        if found and (found[1].isdigit() or not found[1] or not (exponent or unit == "%")):
            whole = re.sub(r"\D", "", found[1])
            values[mark] = float(f"{sign}{whole or 0}.{found[2] or 0}e{exponent or 0}")
    return Reading(values, unit) if values else None


def is_value(cell: Cell) -> bool:
    """Whether a cell holds a number, a date or a time."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return True
    return is_clock(cell) or is_date(cell) or read_number(cell) is not None
