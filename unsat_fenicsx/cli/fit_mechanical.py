"""`unsat fit mechanical`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli import tables
from unsat_fenicsx.cli.options import Overwrite, assignments
from unsat_fenicsx.cli.tables import describe, naming_flags, report
from unsat_fenicsx.errors import InputError


def _file(description: str, panel: str = "The Barcelona model from tables") -> Any:
    return typer.Option(help=description, metavar="FILE", rich_help_panel=panel)


_CURVES = "Any law from whole curves"


def mechanical(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Compression curves: stress, void ratio and any suction, in test order, "
            "or AGS4 oedometer tests. "
            "With --test, the measurements of each test in turn.",
            metavar="[FILE]...",
        ),
    ] = None,
    lines: Annotated[Path | None, _file("Suction, lambda and intercept (v at 100 kPa).")] = None,
    yield_points: Annotated[Path | None, _file("Suction and isotropic yield stress.")] = None,
    critical_states: Annotated[Path | None, _file("p, q and suction.")] = None,
    test: Annotated[list[Path] | None, _file("An element test for each FILE.", _CURVES)] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="The parameters to fit.", rich_help_panel=_CURVES),
    ] = None,
    nominal_strains: Annotated[
        bool,
        typer.Option(
            "--nominal-strains", help="Strains are ΔH/H0, not logarithmic.", rich_help_panel=_CURVES
        ),
    ] = False,
    soil: Annotated[Path | None, typer.Option(help="A soil.toml to start from.")] = None,
    fix: tables.Fix = None,
    void_ratio: Annotated[
        float | None, typer.Option(help="e at zero strain, for compression curves of strain.")
    ] = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    column: Annotated[
        list[str] | None,
        tables.table_option("A quantity's header, number or none, like q=3.", "NAME=COLUMN"),
    ] = None,
    stress_unit: tables.Unit = None,
    suction_unit: tables.SuctionUnit = None,
    strain_unit: tables.RatioUnit = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: Annotated[
        str | None, tables.table_option("A sheet's name or number, or an AGS4 specimen.", "NAME")
    ] = None,
) -> None:
    """Fit the Barcelona model to compression and strength, or any law to whole test curves."""
    arguments = locals()
    from unsat_fenicsx.lab.element import ElementTest
    from unsat_fenicsx.lab.mechanical_fit import fit_barcelona, fit_curves
    from unsat_fenicsx.lab.mechanical_fit.measurements import Reading
    from unsat_fenicsx.laws import Soil

    with naming_flags():
        shared: dict[str, Any] = {key: arguments[key] for key in Reading.model_fields}
        shared |= {
            "column": assignments(column),
            "soil": Soil.read(soil) if soil else None,
            "fix": assignments(fix),
        }
        files = files or []
        given = {
            key: arguments[key]
            for key in ("lines", "yield_points", "critical_states", "void_ratio")
        }
        if not test:
            if free or nominal_strains:
                raise InputError("--free and --nominal-strains are for whole curves; add --test")
            fit = fit_barcelona(files, **given, **shared)
        elif others := [key.replace("_", "-") for key, x in given.items() if x is not None]:
            raise InputError(
                f"--test and --{others[0]} do not go together; fit the tables first, "
                "and then start from their result with --soil"
            )
        elif len(test) != len(files):
            raise InputError("give one FILE of measurements for each --test, in the same order")
        else:
            pairs = [(ElementTest.read(x), data) for x, data in zip(test, files, strict=True)]
            names = [name for listed in free or [] for name in listed.replace(",", " ").split()]
            fit = fit_curves(pairs, names, nominal_strains=nominal_strains, **shared)
        report(fit, _summary(fit), as_json, out, overwrite)


def _summary(fit: Any) -> list[str]:
    lines = [
        line.replace(" fixed", " placeholder") if line.split()[0] in fit.assumed else line
        for line in describe(fit, fit.units)
    ]
    return [f"{fit.soil.mechanical.tag}", "", *lines, ""] + [
        f"RMSE: {rmse:.4g}{f' {unit}' * (unit != '-')} in {name}, over {points} points"
        for name, (rmse, unit, points) in fit.misfits.items()
    ]
