"""The oedometer tests of an AGS4 file, as a table of compression curves."""

import io
import re
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import tidy
from unsat_fenicsx.files.messages import name_lines, option, warn
from unsat_fenicsx.files.table import SIZE_LIMIT, Column, Table
from unsat_fenicsx.files.text import decode, read_bytes

type _Row = dict[str, Any]

_SPECIMEN = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")
_DECIMAL = re.compile(r"[0-9]*\.?[0-9]+")


def read_oedometer(path: Path, specimen: str | int | None, encoding: str | None) -> Table:
    """Stress and void ratio at the end of each increment, of all specimens or of those chosen.

    A specimen's name is its keys, such as "BH1 2.00 U3"; its first words choose several.
    """
    rows = _consolidation_rows(path, encoding)
    unit = next((row["CONS_INCF"] for row in rows if row["HEADING"] == "UNIT"), None)
    tests: dict[str, list[_Row]] = {}
    for row in (row for row in rows if row["HEADING"] == "DATA"):
        tests.setdefault(" ".join(filter(None, map(row.get, _SPECIMEN))), []).append(row)
    wanted = f"{'' if specimen is None else specimen}".casefold().split()
    chosen = [name for name in tests if name.casefold().split()[: len(wanted)] == wanted]
    if not chosen:
        raise InputError(f"{path}: {option('sheet')}: {unknown('specimen', specimen, tests)}")
    if len(chosen) > 1 and specimen is None:
        warn(
            f"{path}: its {len(chosen)} specimens are fitted as one soil; "
            f"choose among them with, for example, {option('sheet', chosen[0])}"
        )
    readings = [(name, *each) for name in chosen for each in _increments(tests[name], path)]
    names, stresses, void_ratios, lines = map(list, zip(*readings, strict=True))
    columns = [
        ("specimen", "specimen", None, names),
        ("CONS_INCF", "vertical stress", unit or None, stresses),
        ("CONS_INCE", "void ratio", None, void_ratios),
    ]
    return Table(path, [Column(path, i, *x, lines, None, set) for i, x in enumerate(columns, 1)])


def _consolidation_rows(path: Path, encoding: str | None) -> list[_Row]:
    try:
        from python_ags4 import AGS4
    except ImportError:
        raise InputError(
            f"{path}: AGS4 files need the package python-ags4; run pip install python-ags4"
        ) from None
    lines = decode(read_bytes(path, SIZE_LIMIT), path, encoding).split("\n")
    text = "\n".join(line.strip() for line in lines)
    try:
        groups = AGS4.AGS4_to_dict(io.StringIO(text), get_line_numbers=True)[0]
    except Exception as error:  # damaged files fail in many ways inside the library
        raise InputError(
            f"{path}: is not valid AGS4 ({str(error).rstrip('.'):.120}); correct it, "
            "or export it again"
        ) from None
    group = groups.get("CONS", {})
    has_void_ratios = "CONS_INCE" in group or "CONS_IVR" in group
    if "CONS_INCF" not in group or not has_void_ratios or "DATA" not in group["HEADING"]:
        raise InputError(
            f"{path}: holds no oedometer test; it needs AGS4's group CONS, "
            "with data under CONS_INCF, and under CONS_INCE or CONS_IVR"
        )
    return [
        {key: tidy(x) if isinstance(x, str) else x for key, x in zip(group, cells, strict=True)}
        for cells in zip(*group.values(), strict=True)
    ]


def _increments(rows: list[_Row], path: Path) -> list[tuple[str, str, int]]:
    """The stress, void ratio and line of each. Rows may come in any order."""
    if _are_numbered(rows):
        rows = sorted(rows, key=lambda row: int(row["CONS_INCN"]))
    return [
        (row["CONS_INCF"], void_ratio, row["line_number"])
        for row, void_ratio in zip(rows, _void_ratios(rows, path), strict=True)
    ]


def _are_numbered(rows: list[_Row]) -> bool:
    return all(re.fullmatch("[0-9]+", row.get("CONS_INCN", "")) for row in rows)


def _void_ratios(rows: list[_Row], path: Path) -> list[str]:
    """One increment ends where the next starts, and the start often has more decimals."""
    ends = [row.get("CONS_INCE", "") for row in rows]
    starts = [row.get("CONS_IVR", "") for row in rows[1:]] + [""]
    if len(rows) > 2 and len({row.get("CONS_IVR") for row in rows}) == 1:
        return ends  # each row repeats the specimen's initial void ratio
    rounding = 1.001 * 10.0 ** -min(_decimals(ends), _decimals(starts))
    starts_are_finer = _decimals(starts) > _decimals(ends)
    chosen, at_odds = [], []
    for index, (end, start) in enumerate(zip(ends, starts, strict=True)):
        comparable = _DECIMAL.fullmatch(end) and _DECIMAL.fullmatch(start)
        if not comparable or _skips_an_increment(rows[index : index + 2]):
            chosen.append(end or start)
        elif abs(float(end) - float(start)) > rounding:
            chosen.append(end)
            at_odds.append(rows[index]["line_number"])
        else:
            chosen.append(start if starts_are_finer else end)
    if at_odds:
        warn(
            f"{path}, {name_lines(at_odds)}: CONS_INCE differs from the next increment's CONS_IVR "
            "by more than rounding; CONS_INCE is used, so check it"
        )
    return chosen


def _skips_an_increment(pair: list[_Row]) -> bool:
    return _are_numbered(pair) and int(pair[1]["CONS_INCN"]) > int(pair[0]["CONS_INCN"]) + 1


def _decimals(numbers: list[str]) -> int:
    """The most that any number has. Zeros that only pad a rounded number do not count."""
    plain = filter(_DECIMAL.fullmatch, numbers)
    return max((len(number.partition(".")[2].rstrip("0")) for number in plain), default=0)
