"""`unsat fit case`."""

import sys
from typing import Annotated

import typer

from unsat_fenicsx.cli import tables
from unsat_fenicsx.cli.options import Overrides, Overwrite
from unsat_fenicsx.cli.run import CaseFile, start_dolfinx
from unsat_fenicsx.cli.tables import ColumnName, describe, given_options, naming_flags, report
from unsat_fenicsx.parallel import on_root


def case(
    case: CaseFile,
    file: tables.TableFile,
    free: Annotated[
        list[str],
        typer.Option(metavar="KEY[=LOW,HIGH]", help="A dotted key to fit, with any bounds."),
    ],
    probe: Annotated[str, typer.Option(metavar="NAME", help="The probe that was measured.")],
    against: Annotated[
        str, typer.Option(metavar="NAME", help="time, or the probe that the test controls.")
    ] = "time",
    offset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also fit a constant offset of this measured series."),
    ] = None,
    overrides: Overrides = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    lines: Annotated[
        str | None, tables.table_option("The file's lines to use, like 2-18.", "RANGES")
    ] = None,
    probe_column: ColumnName = None,
    probe_unit: tables.Unit = None,
    against_column: ColumnName = None,
    against_unit: tables.Unit = None,
    start: tables.Start = None,
    date_order: tables.DateOrder = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
) -> None:
    """Back-analyse keys of a case, so that a probe follows a measured curve."""
    options = given_options(locals(), "case")
    world = start_dolfinx()
    from unsat_fenicsx.files.writing import claim_folder
    from unsat_fenicsx.studies.back_analysis import fit_case
    from unsat_fenicsx.studies.case_fit import FILES

    if out:  # a refusal must not wait for the search
        on_root(world, lambda: claim_folder(out, False, () if overwrite else FILES))
    with naming_flags():
        fit = fit_case(case, file, progress=lambda line: print(line, file=sys.stderr), **options)
        text = [f"{probe} against {against}, fitted to {len(fit.measured.x)} points", ""]
        text += [*describe(fit.estimate, fit.units), ""]
        text += [f"RMSE: {fit.rmse:.4g} {fit.probe.unit}".removesuffix(" -"), f"Runs: {fit.runs}"]
        on_root(world, lambda: report(fit, text, as_json, out, overwrite))
