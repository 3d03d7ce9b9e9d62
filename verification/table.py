"""The table in docs/verification.md, which is the last thing on that page."""

import math
import time
import traceback
from collections.abc import Iterable, Mapping, Sequence

from verification.registry import Row, all_cases
from verification.running import ROOT

PAGE = ROOT / "docs" / "verification.md"
_HEADER = (
    "| Case | Quantity | Published | Reference | Computed | Error | Tolerance | Met | Origin |\n"
    "|---|---|---|--:|--:|--:|--:|---|---|\n"
)


def _verdict(row: Row) -> str:
    if not (miss := row.known_miss):
        return "yes" if row.met else "**no**"
    if row.as_expected:
        return f"**no**: {miss.cause}"
    return f"{'yes' if row.met else '**no**'}, and **off its pin** of {miss.pin:.8g}"


def format_row(name: str, row: Row) -> str:
    """One line of Markdown."""
    error, tolerance = (
        f"{x:.2g}" if row.relative is None else f"{100 * x:.2g}%"
        for x in (row.error, row.tolerance)
    )
    values = (f"{x + 0.0:.5g}" for x in (row.reference, row.computed))
    cells = [
        name,
        row.quantity,
        row.published,
        *values,
        error,
        tolerance,
        _verdict(row),
        row.origin,
    ]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def run_case(name: str) -> list[Row]:
    """Print and return its rows. If it stops, a failed row takes the place of its old figures."""
    started, rows = time.perf_counter(), list[Row]()
    try:
        rows.extend(all_cases()[name].function())
    except Exception as error:
        traceback.print_exc()
        rows.append(Row(f"Stopped by {type(error).__name__}", math.nan, math.nan, "", absolute=0))
    lines = "".join(format_row(name, row) for row in rows)
    print(f"{lines}{name}: {time.perf_counter() - started:.1f} s", flush=True)
    return rows


def rewrite(names: Iterable[str], results: Mapping[str, Sequence[Row]]) -> None:
    """Write a table of the cases `names`. Those without new results keep their lines."""
    text, _, table = PAGE.read_text(encoding="utf-8").partition(_HEADER)
    old, lines = table.splitlines(keepends=True), []
    for name in names:
        if name in results:
            lines += [format_row(name, row) for row in results[name]]
        else:
            lines += [line for line in old if line.startswith(f"| {name} |")]
    PAGE.write_text(text + _HEADER + "".join(lines), encoding="utf-8")
