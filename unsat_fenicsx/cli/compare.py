"""`unsat compare`."""

from pathlib import Path
from typing import Annotated

import typer

from unsat_fenicsx.cli.options import Overwrite
from unsat_fenicsx.cli.targets import check_target
from unsat_fenicsx.files.writing import write_atomically


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The runs' folders.")],
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("comparison.html"),
    overwrite: Overwrite = False,
) -> None:
    """Overlay the probes of finished runs, and list the settings that differ."""
    from unsat_fenicsx.viewing import comparison

    runs = comparison.load_all(folders)
    check_target(out, "--out", (".html", ".htm"), overwrite=overwrite)
    write_atomically(out, comparison.page(runs))
    rows = [["", *runs], *comparison.outcomes(runs)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *values in rows:
        print(label.ljust(widths[0]), *map(str.rjust, values, widths[1:]), sep="  ")
    print(f"open {out} for the curves")
