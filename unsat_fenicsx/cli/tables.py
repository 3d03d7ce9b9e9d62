"""Options and reporting that the commands which read tables share."""

import contextlib
import logging
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import logging_to, with_flags

if TYPE_CHECKING:
    from unsat_fenicsx.lab.estimation import Estimate
    from unsat_fenicsx.lab.fit_result import Result


def table_option(description: str, metavar: str = "TEXT") -> Any:
    """An option that is needed only where a table's headers do not settle the matter."""
    return typer.Option(help=description, metavar=metavar, rich_help_panel="Reading the table")


TableFile = Annotated[
    Path, typer.Argument(help="CSV, text columns, .xlsx or .xls.", metavar="FILE")
]
ColumnName = Annotated[str | None, table_option("Its header, or its number from 1.", "COLUMN")]
SuctionUnit = Annotated[str | None, table_option("Such as kPa, cm (of water) or pF.", "UNIT")]
RatioUnit = Annotated[str | None, table_option("% or fraction.", "UNIT")]
Unit = Annotated[str | None, table_option("If the header gives none.", "UNIT")]
Decimal = Annotated[str | None, table_option("point or comma.", "MARK")]
Encoding = Annotated[str | None, table_option("A code page, such as cp1251.", "NAME")]
Sheet = Annotated[str | None, table_option("Its name, or its number from 1.", "NAME")]
Start = Annotated[str | None, table_option("The date or clock time of time zero.", "TIME")]
DateOrder = Annotated[str | None, table_option("dmy, mdy or ymd.", "ORDER")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Out = Annotated[Path | None, typer.Option(help="Folder for the plot and files; none if omitted.")]
Fix = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a parameter at a value.")
]


def given_options(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """The options that were given, but for the usual ones and the `others`."""
    skipped = {"file", "as_json", "out", "overwrite", *others}
    return {key: x for key, x in arguments.items() if key not in skipped and x is not None}


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"warning: {with_flags(record.getMessage())}", file=sys.stderr)


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Spell the options in errors and warnings as on the command line."""
    try:
        with logging_to(_Warnings()):
            yield
    except InputError as error:
        raise InputError(with_flags(str(error))) from None


def describe(estimate: "Estimate", units: dict[str, str]) -> list[str]:
    """A table of parameters with their intervals."""
    width = max(map(len, ["parameter", *estimate.parameters]))
    lines = [f"{'parameter':<{width}}  {'value':>11}  {'unit':<6} 95% interval"]
    for name, value in estimate.parameters.items():
        interval = "fixed"
        if ends := estimate.intervals.get(name):
            interval = " to ".join(f"{x:.4g}" if math.isfinite(x) else "no limit" for x in ends)
        lines.append(f"{name:<{width}}  {value:>11.5g}  {units[name]:<6} {interval}")
    return lines


def report(
    result: "Result", lines: list[str], as_json: bool, out: Path | None, overwrite: bool
) -> None:
    """Write the files if asked, and print either JSON or `lines`. Warnings go to stderr."""
    written = result.write(out, overwrite=overwrite) if out else []
    if as_json:
        print(result.to_json(), end="")
    else:
        names = ", ".join(path.name for path in written)
        last = f"Wrote {names} in {out}" if out else "Add --out FOLDER for the plot and the files."
        print("\n".join([*lines, "", last]))
    for warning in result.to_table().get("warnings", []):
        print(f"warning: {with_flags(warning)}", file=sys.stderr)
