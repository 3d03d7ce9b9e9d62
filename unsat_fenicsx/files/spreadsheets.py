"""The rows of one sheet of an Excel workbook. Formulas give their saved values; none is run."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import CELL_LIMIT, ROW_LIMIT, Cell, Row, is_value, tidy
from unsat_fenicsx.files.delimited import too_large
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.files.text import MEGABYTE

UNPACKED_LIMIT = 50 * MEGABYTE

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

type _Sheets = dict[str, Iterable[list[Cell]]]


def is_workbook(content: bytes) -> bool:
    """Judged by content: loggers often give text files the name .xls."""
    return content.startswith((_ZIP, _COMPOUND))


def read_sheet(content: bytes, path: Path, sheet: str | int | None) -> list[Row]:
    """The sheet of that name or number (from 1), or else the only one that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            sheets = _open_xlsx(content, path) if content.startswith(_ZIP) else _open_xls(content)
            if sheet is not None:
                return _rows(sheets[_name(sheet, list(sheets), path)], path)
            tables = {name: _rows(cells, path) for name, cells in sheets.items()}
    except InputError:
        raise
    except Exception as error:  # damaged files fail in many ways inside the libraries
        raise InputError(
            f"{path}: cannot be read as an Excel workbook ({error!s:.80}); "
            "save it again as .xlsx or CSV, without a password"
        ) from None
    filled = [
        name
        for name, rows in tables.items()
        if sum(sum(map(is_value, row.cells)) > 1 for row in rows[:200]) > 1
    ]
    if len(filled) > 1:
        raise InputError(
            f"{path}: several sheets hold tables ({', '.join(filled)}); "
            f"choose one with {option('sheet', filled[0])}"
        )
    return tables[filled[0]] if filled else max(tables.values(), key=len, default=[])


def _name(sheet: str | int, names: list[str], path: Path) -> str:
    for name in names:
        if tidy(name).casefold() == tidy(str(sheet)).casefold():
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"{path}: {unknown('sheet', sheet, names)}")


def _rows(sheet: Iterable[list[Cell]], path: Path) -> list[Row]:
    rows, count = [], 0
    for line, cells in enumerate(sheet, 1):
        count += len(cells)
        first = next((cell for cell in cells if cell != ""), None)
        if count > CELL_LIMIT or line > (ROW_LIMIT if first is not None else 3 * ROW_LIMIT):
            raise too_large(path)
        if first is not None:
            marker = re.match(r"#+(?!N/A|[A-Z/0]+[!?]) *", str(first))
            if marker:
                cells[cells.index(first)] = str(first)[marker.end() :]
            rows.append(Row(line, cells, bool(marker)))
    return rows


def _cell(value: Any, number_format: str) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        # 85% is stored as 0.85, whatever the header says.
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        return f"{100 * value:.15g}%" if percent else float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else tidy(str(value))


def _open_xlsx(content: bytes, path: Path) -> _Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_LIMIT:
            raise InputError(
                f"{path}: unpacks to more than the limit of {UNPACKED_LIMIT // MEGABYTE} MB; "
                "save the sheet that is needed as CSV"
            )

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        sheet.reset_dimensions()  # some programs declare a wrong size, which would hide rows
        for row in sheet.iter_rows():
            yield ["" if c.value is None else _cell(c.value, c.number_format or "") for c in row]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _open_xls(content: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Cell:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        number_format = (style.format_str if style else None) or ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            if cell.value < 1 or "[h" in number_format.lower():
                return _cell(datetime.timedelta(days=cell.value), "")
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        is_truth = cell.ctype == xlrd.XL_CELL_BOOLEAN
        return _cell(bool(cell.value) if is_truth else cell.value, number_format)

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: rows(sheet) for sheet in book.sheets()}
