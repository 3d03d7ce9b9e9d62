"""`unsat element`."""

from pathlib import Path
from typing import Annotated

import typer

from unsat_fenicsx.cli.options import Overrides, Overwrite
from unsat_fenicsx.errors import AnalysisError, in_context

_SHOWN = ("p", "q", "suction", "specific_volume", "saturation", "axial_strain")


def element(
    file: Annotated[Path, typer.Argument(help="The test's TOML file.", metavar="TEST.toml")],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results; results/TEST if omitted.")
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Drive one material point through the stages of a laboratory test."""
    from unsat_fenicsx.lab.element import ElementFailure, ElementTest

    test = ElementTest.read(file, overrides or ())
    folder = out or Path("results", file.stem)
    try:
        with in_context(str(file)):
            result = test.run()
    except ElementFailure as failure:
        failure.result.write(folder, overwrite=overwrite)
        raise AnalysisError(f"{file}: {failure}. All that converged is in {folder}") from None
    result.write(folder, overwrite=overwrite)
    print("stage" + "".join(f"{f'{key} [{result.units[key]}]':>21}" for key in _SHOWN))
    for stage, row in {stage: row for row, stage in enumerate(result["stage"])}.items():
        values = (result[key][row].round(6) + 0.0 for key in _SHOWN)
        print(f"{stage or 'start':>5}" + "".join(f"{value:>21.5g}" for value in values))
    print(f"Results are in {folder}")
