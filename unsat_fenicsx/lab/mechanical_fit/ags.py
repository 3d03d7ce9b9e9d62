"""The oedometer tests of an AGS4 file, as a table of compression curves."""

import io
import itertools
import re
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.cells import tidy
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import SIZE_LIMIT, Column, Table
from unsat_fenicsx.files.text import decode, read_bytes

type _Row = dict[str, Any]

_SPECIMEN = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")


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
    readings = [(name, *each) for name in chosen for each in _increments(tests[name])]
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
    if not {"CONS_INCF", "CONS_INCE"} <= group.keys() or "DATA" not in group["HEADING"]:
        raise InputError(
            f"{path}: holds no oedometer test; it needs AGS4's group CONS, "
            "with data under CONS_INCF and CONS_INCE"
        )
    return [
        {key: tidy(x) if isinstance(x, str) else x for key, x in zip(group, cells, strict=True)}
        for cells in zip(*group.values(), strict=True)
    ]


def _increments(rows: list[_Row]) -> list[tuple[str, str, int]]:
    """Rows may come in any order, and a void ratio may stand only at the next one's start."""
    if all(re.fullmatch("[0-9]+", row.get("CONS_INCN", "")) for row in rows):
        rows = sorted(rows, key=lambda row: int(row["CONS_INCN"]))
    return [
        (row["CONS_INCF"], row["CONS_INCE"] or following.get("CONS_IVR", ""), row["line_number"])
        for row, following in itertools.pairwise([*rows, {}])
    ]
