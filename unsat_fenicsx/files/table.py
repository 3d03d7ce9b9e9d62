"""The one reader of users' tables: delimited text and Excel workbooks, as people save them."""

import dataclasses
import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import COLUMN_LIMIT, is_missing, read_number, tidy
from unsat_fenicsx.files.columns import Column, decimal_marks
from unsat_fenicsx.files.delimited import split_text
from unsat_fenicsx.files.formats import recognise
from unsat_fenicsx.files.layout import find_layout, split_header
from unsat_fenicsx.files.messages import name_lines, option, warn
from unsat_fenicsx.files.spreadsheets import is_workbook, read_sheet
from unsat_fenicsx.files.text import MEGABYTE, decode, read_bytes
from unsat_fenicsx.units import is_common_unit

__all__ = ["Column", "Table", "read_table", "without_gaps"]

SIZE_LIMIT = 100 * MEGABYTE

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclasses.dataclass(frozen=True)
class Table:
    """The columns of a file, with the rows in the file's order."""

    path: Path
    columns: list[Column]
    disabled: tuple[int, ...] = ()
    """The lines of readings behind a comment mark."""
    format: str = ""
    """Such as EPW, for a file in one of `formats`."""

    def find(
        self, names: Iterable[str], chosen: str | int | None = None, column_option: str = "column"
    ) -> Column | None:
        """The column that the user has `chosen`, by header or number from 1; or else the one
        with one of the usual `names`, in any case and with any unit; or else None.
        """
        if chosen is not None:
            return self._chosen(str(chosen), column_option)
        wanted = [_words(name) for name in names]
        joined = {name.replace(" ", "") for name in wanted}
        exact = [c for c in self.columns if _words(c.name).replace(" ", "") in joined]
        # A long name also counts inside a longer header: "Measured matric suction".
        within = (
            [column for column in self.columns if f" {name} " in f" {_words(column.name)} "]
            for name in wanted
            if len(name) > 4
        )
        for matches in (exact, *within):
            if filled := [column for column in matches if column.holds_values]:
                return self.only(filled, column_option)
        return self.only(exact, column_option)

    def column(
        self, names: Iterable[str], chosen: str | int | None = None, column_option: str = "column"
    ) -> Column:
        """Like `find`, for a column that must be there. The first name says what it holds."""
        names = list(names)
        if found := self.find(names, chosen, column_option):
            return found
        raise InputError(
            f"{self.path}: has no column of {names[0]} among {self.listing}; "
            f"give its name or number with {option(column_option)}"
        )

    def only(self, candidates: list[Column], column_option: str) -> Column | None:
        """The single candidate, if there is one; several are an error."""
        if len(candidates) > 1:
            raise InputError(
                f"{self.path}: {' and '.join(column.label for column in candidates[:6])} could "
                f"each be meant; choose by name or number with {option(column_option)}"
            )
        return candidates[0] if candidates else None

    @property
    def listing(self) -> str:
        """The headers, for messages."""
        if not any(column.header for column in self.columns):
            return f"its {len(self.columns)} columns, which have no header"
        return ", ".join(f"'{column.header:.40}'" for column in self.columns[:20] if column.header)

    def _chosen(self, chosen: str, column_option: str) -> Column:
        for same in (
            lambda column: tidy(chosen) in (column.header, column.name),
            lambda column: _words(chosen) in {_words(column.header), _words(column.name)} - {""},
            lambda column: chosen in (str(column.number), column.unit),
        ):
            if found := self.only([c for c in self.columns if same(c)], column_option):
                return found
        headers = [column.header or str(column.number) for column in self.columns]
        raise InputError(
            f"{self.path}: {option(column_option)}: {unknown('column', chosen, headers)}"
        )


def _words(name: str) -> str:
    """Lower-case words without accents or punctuation, and with Greek letters spelled out."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name).casefold():
        described = unicodedata.name(letter, "")
        if described.startswith("GREEK SMALL LETTER"):
            letters.append(described.split()[-1].lower())
        elif not unicodedata.combining(letter):
            letters.append(letter)
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def read_table(
    path: str | Path,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read CSV, TSV, columns between spaces, .xlsx or .xls.

    The options are needed only where the file is ambiguous: `decimal` is "point" or "comma",
    `encoding` a code page such as "cp1251", and `sheet` a name or a number from 1.
    """
    path = Path(path)
    if decimal is not None and decimal.lower() not in _MARKS:
        raise InputError(f"{option('decimal')}: must be point or comma, not '{decimal}'")
    content = read_bytes(path, SIZE_LIMIT)
    if is_workbook(content):
        rows, separator = read_sheet(content, path, sheet), None
    elif sheet is not None:
        raise InputError(f"{path}: is a text file, with no sheets; remove {option('sheet')}")
    else:
        rows, separator = split_text(decode(content, path, encoding), path)
    file_format, rows = recognise(rows)
    layout = find_layout(rows, separator, path)

    @functools.cache
    def table_marks() -> set[str]:
        marks = decimal_marks(read_number(cell) for row in layout.rows for cell in row.cells)
        return marks or ({".", ","} if separator == ";" else set())

    mark, lines = _MARKS[decimal.lower()] if decimal else None, [row.line for row in layout.rows]
    columns = []
    grid: list[list[Any]] = [layout.headers, layout.units, *(x.cells for x in layout.rows)]
    transposed = itertools.islice(itertools.zip_longest(*grid, fillvalue=""), COLUMN_LIMIT)
    for number, (header, stated, *cells) in enumerate(transposed, 1):
        (name, unit), stated = split_header(header), stated.strip("()[]{} ")
        if header or any(cell != "" for cell in cells):
            if unit and is_common_unit(stated) and _words(stated) not in ("", _words(unit)):
                warn(f"{path}: '{header:.60}' is read in {stated}, as the row below it says")
            unit = (unit or stated if stated == "-" else stated or unit) or None
            columns += [Column(path, number, header, name, unit, cells, lines, mark, table_marks)]
    return Table(path, columns, tuple(layout.disabled), file_format)


def without_gaps(columns: dict[str, Column]) -> dict[str, Column]:
    """The same columns without the rows in which any has no value, which a warning lists."""
    first = next(iter(columns.values()))
    gaps = {i for each in columns.values() for i, cell in enumerate(each.cells) if is_missing(cell)}
    kept = [line for i, line in enumerate(first.lines) if i not in gaps]
    if not kept:
        labels = " and ".join(column.label for column in columns.values())
        raise InputError(f"{first.path}: no row has values in {labels}; fill them in")
    if gaps:
        lines = [first.lines[i] for i in sorted(gaps)]
        warn(f"{first.path}: left out {name_lines(lines)}, where a value is missing")
    return {key: column.on_lines(kept) for key, column in columns.items()}
