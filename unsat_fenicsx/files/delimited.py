"""Split text into rows of cells, finding the separator from the numbers."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.cells import CELL_LIMIT, ROW_LIMIT, Cell, Row, is_value, tidy
from unsat_fenicsx.files.dates import is_clock, is_date

_LINE_LIMIT = 20_000
_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r'\s*(?:"?#+(?!N/A|[A-Z/0]+[!?])|//|!|%%+|% (?=\w))[ ]*')
_REMARK = re.compile(r"(?<=\d)[ \t]+# .*")
_APSIM_REMARK = re.compile(r"(?<=\d)[ \t]+!.*")
_RULE = re.compile(r"[-=_+|:*\s]*[-=_*]{3}[-=_+|:*\s]*")
_TOKEN = re.compile(r'"[^"]*"|(?:[^\s(\[]|[(\[][^)\]]{0,60}[)\]]|[(\[])+')


def split_text(text: str, path: Path) -> tuple[list[Row], str]:
    """The rows of a text file that are not empty, and its separator."""
    lines = text.split("\n", ROW_LIMIT + 1)
    if declared := re.fullmatch(r'"?sep=([^"])"?\W*', lines[0], re.I):  # Excel's own hint
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines)
    widths = (len(line[:_LINE_LIMIT].split(separator.strip(" ") or None)) for line in lines)
    if len(lines) > ROW_LIMIT + 1 or sum(widths) > CELL_LIMIT:
        raise too_large(path)
    rows = [row for row in _rows(lines, separator, path) if any(row.cells)]
    return (_without_alignment(rows) if separator == "\t" else rows), separator


def too_large(path: Path) -> InputError:
    """The refusal of a table beyond the limits."""
    return InputError(
        f"{path}: is beyond the limit of {ROW_LIMIT:,} rows or {CELL_LIMIT:,} cells; "
        "keep only the rows and columns that are needed"
    )


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers or dates."""
    filled = [line[:2000] for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = filled[:: 1 + len(filled) // 100]

    def digits(separator: str) -> int:
        # A legend split at its spaces may show numbers, but not in many rows of one width.
        by_width = defaultdict(list)
        for row in (_split(line, separator) for line in sample):
            if len(values := [str(x) for x in row if is_value(x) and str(x)[-1] != ","]) > 1:
                width = len(row) - (row.count("") if separator == "\t" else 0)  # tabs may align
                by_width[width].append(sum(map(str.isdigit, "".join(values))))
        return max((sum(counts) * len(counts) for counts in by_width.values()), default=0)

    scores = {separator: digits(separator) for separator in _SEPARATORS}
    best = max(scores.values())
    return next(
        key for key, score in scores.items() if score >= best * (0.8 if key in "\t;" else 1)
    )


def _split(line: str, separator: str) -> list[Cell]:
    line = _REMARK.sub("", line)
    if separator == " ":
        return _split_at_spaces(_APSIM_REMARK.sub("", line))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [tidy(re.sub(r'^="(.*)"$', r"\1", cell) if cell[:1] == "=" else cell) for cell in cells]


def _split_at_spaces(line: str) -> list[Cell]:
    """Keep a time with its date, and a unit in brackets with its name."""
    cells: list[str] = []
    for token in (tidy(token.strip('"')) for token in _TOKEN.findall(line)):
        last = cells[-1] if cells else ""
        is_unit = token[:1] in "([" and last[:1] not in "([" and last[-1] not in ")]"
        timed = (":" in token or token.upper() in ("AM", "PM")) and is_date(f"{last} {token}")
        if is_unit or timed or is_clock(f"{last} {token}"):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return list(cells)


def _rows(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    width = _usual_width(lines) if separator == " " else 0
    index = 0
    while index < len(lines):
        number, line = index + 1, lines[index]
        index += 1
        if len(line) > _LINE_LIMIT:
            raise InputError(f"{path}, line {number}: is too long to be a row of a table")
        marker = _COMMENT.match(line)
        if marker:
            line = line[marker.end() :]
        elif line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)}) *"[^"]*$', line):
            # A quoted cell may hold line breaks; a stray quote must not swallow rows.
            rest = lines[index : index + 10]
            end = next((i for i, later in enumerate(rest) if later.count('"') % 2), None)
            if end is None or any(_is_numbers(later, separator) for later in rest[:end]):
                raise InputError(f'{path}, line {number}: a quote (") is not closed; close it')
            line = " ".join([line, *rest[: end + 1]])[:_LINE_LIMIT]
            index += end + 1
        if not (line.lstrip()[:1] in "-=_+|:*" and _RULE.fullmatch(line[:300])):
            cells = _split(line, separator)
            if separator == " " and not any(map(is_value, cells)):
                line = re.sub(r"(?i)\b(date)\s+(time)\b", r"\1\2", line)  # as their values are
                cells = _header_cells(line, width)
            yield Row(number, cells, bool(marker))


def _is_numbers(line: str, separator: str) -> bool:
    return sum(map(is_value, _split(line[:2000], separator))) > 1


def _usual_width(lines: list[str]) -> int:
    """The number of cells between spaces in most of the last rows."""
    last = [line[:2000] for line in lines[-30:] if line.strip() and not _COMMENT.match(line)]
    widths = Counter(len(_split(line, " ")) for line in last if _is_numbers(line, " "))
    return widths.most_common(1)[0][0] if widths else 0


def _header_cells(line: str, width: int) -> list[Cell]:
    """Names of several words show by wider gaps between them, or by a unit after each."""
    if len(words := _split_at_spaces(line)) == width:
        return words
    spaced = re.split(r"\s{2,}(?![\s(\[])|\t", line.strip())
    if len(spaced) > 1 and any(re.search(r"\w [^\W\d]", name) for name in spaced):
        return [tidy(name.strip('"')) for name in spaced]
    named = re.split(r"(?<=[)\]])\s+", line.strip())
    if len(named) > 1 and named[-1].endswith((")", "]")) and _has_phrase(named):
        return [tidy(name) for name in named]
    return words


def _has_phrase(names: list[str]) -> bool:
    return any(re.search(r"[^\W\d]{3} [a-z]{2}", name) for name in names)


def _without_alignment(rows: list[Row]) -> list[Row]:
    """Several tabs in a row only align the columns if every row then has the same cells."""
    data = [row.cells for row in rows if not row.comment and any(map(is_value, row.cells))]
    filled = Counter(sum(cell != "" for cell in cells) for cells in data)
    widths = {max(i for i, cell in enumerate(cells) if cell != "") for cells in data}
    names = max((sum(cell != "" for cell in row.cells) for row in rows), default=0)
    if len(filled) == 1 and len(widths) > 1 and names in filled:
        return [row._replace(cells=[cell for cell in row.cells if cell != ""]) for row in rows]
    return rows
