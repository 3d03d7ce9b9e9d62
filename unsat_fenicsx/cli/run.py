"""`unsat run` and `unsat check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from unsat_fenicsx.errors import in_context
from unsat_fenicsx.parallel import together

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one dotted key.")
]


def _prepare(path: Path, overrides: list[str] | None) -> Any:
    from mpi4py import MPI

    from unsat_fenicsx.case.case import Case
    from unsat_fenicsx.case.running import Run

    with together(MPI.COMM_WORLD):
        case = Case.read(path, overrides or ())
    with in_context(str(path)):
        return Run(case)


def run(
    case: CaseFile,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.")] = None,
    overrides: Overrides = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results.")
    ] = False,
) -> None:
    """Solve a case and write its results."""
    prepared = _prepare(case, overrides)
    prepared.solve(out or Path("results") / case.stem, overwrite=overwrite, observe=lambda *_: None)


def check(case: CaseFile, overrides: Overrides = None) -> None:
    """Check a case against its mesh, without solving it."""
    if _prepare(case, overrides).comm.rank == 0:
        print(f"{case} is ready to run")
