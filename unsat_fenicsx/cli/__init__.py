"""The `unsat` command. Each command's module imports slow libraries only when it runs."""

import sys

import typer

from unsat_fenicsx.cli.element import element
from unsat_fenicsx.cli.fit_hydraulic import permeability, retention
from unsat_fenicsx.cli.fit_mechanical import mechanical
from unsat_fenicsx.cli.mesh import mesh
from unsat_fenicsx.cli.reductions import consolidation, drying, phases
from unsat_fenicsx.cli.run import check, run
from unsat_fenicsx.errors import AnalysisError, InputError

app = typer.Typer(
    help="Coupled flow and deformation in unsaturated soils.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
fit = typer.Typer(help="Calibrate soil parameters against measurements.", no_args_is_help=True)
app.add_typer(fit, name="fit")
app.command()(run)
app.command()(check)
app.command()(element)
app.command()(phases)
fit.command()(retention)
fit.command()(permeability)
fit.command()(mechanical)
fit.command()(drying)
fit.command()(consolidation)
app.command()(mesh)


def main() -> None:
    """Exit with status 2 for bad input, and 1 for work that cannot go on."""
    try:
        app()
    except (InputError, AnalysisError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
