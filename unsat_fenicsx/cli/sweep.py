"""`unsat sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli.options import Overrides, assignments
from unsat_fenicsx.cli.run import start_dolfinx
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.parallel import together

_PRINTED_ROWS = 30


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sweep file, or a case file.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="An axis; join keys that change in step with ;"),
    ] = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results; results/FILE-sweep if omitted.")
    ] = None,
    jobs: Annotated[int, typer.Option(help="Number of runs to solve at once.")] = 1,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard earlier runs, rather than keep them.")
    ] = False,
) -> None:
    """Run a case over a grid of values. Repeat the command to resume it."""
    world = start_dolfinx()
    from unsat_fenicsx.studies import sweeping
    from unsat_fenicsx.studies.grid import Sweep

    with together(world):
        grid = Sweep.read(file, assignments(overrides), vary=vary or ())
    folder = out or Path("results", f"{file.stem}-sweep")
    result = sweeping.sweep(grid, folder, jobs=jobs, overwrite=overwrite, progress=_say)
    count = len(grid.points)
    if world.rank == 0:
        if count <= _PRINTED_ROWS:
            _say("\n" + "\n".join(_aligned(result)))
        _say(f"\nWrote sweep.csv, curves.csv and sweep.png in {folder}")
    if failures := result.failures:
        raise AnalysisError(
            f"{len(failures)} of {count} runs did not complete, as {folder / 'sweep.csv'} "
            f"records. The first: {failures[0]}"
        )


def _say(line: str) -> None:
    print(line + "\n", end="", flush=True)  # in one piece, as other ranks print too


def _aligned(result: Any) -> list[str]:
    def cell(value: Any) -> str:
        return str(value) if isinstance(value, str) else f"{value:.5g}".replace("nan", "")

    names = [name for name in result.table if name not in ("time", "message")]
    columns = [[result.header(name), *map(cell, result.table[name])] for name in names]
    padded = [[text.rjust(max(map(len, column))) for text in column] for column in columns]
    return ["  ".join(row) for row in zip(*padded, strict=True)]
