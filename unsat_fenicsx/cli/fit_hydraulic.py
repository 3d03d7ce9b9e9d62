"""`unsat fit retention` and `unsat fit permeability`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli import tables
from unsat_fenicsx.cli.options import Overwrite, assignments
from unsat_fenicsx.cli.tables import ColumnName, describe, given_options, naming_flags, report
from unsat_fenicsx.errors import InputError, in_context

Free = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Also fit an optional parameter, like m.")
]
Quantity = Annotated[
    str | None, tables.table_option("saturation, volumetric or gravimetric.", "KIND")
]


def retention(
    file: tables.TableFile,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="A retention law, or all to rank them.")
    ] = "van-genuchten",
    fix: tables.Fix = None,
    free: Free = None,
    void_ratio: Annotated[float | None, typer.Option(help="e, if it is constant.")] = None,
    specific_gravity: Annotated[
        float | None, typer.Option(help="Gs, for gravimetric water contents.")
    ] = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    suction_column: ColumnName = None,
    suction_unit: tables.SuctionUnit = None,
    water_column: ColumnName = None,
    water_unit: tables.RatioUnit = None,
    quantity: Quantity = None,
    void_ratio_column: ColumnName = None,
    net_stress_column: ColumnName = None,
    preconsolidation_column: ColumnName = None,
    stress_unit: tables.Unit = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
) -> None:
    """Fit a retention law to saturation or water content against suction."""
    reading = given_options(locals(), "model", "fix", "free")
    from unsat_fenicsx.lab.hydraulic import RetentionData, fit_retention, rank_retention
    from unsat_fenicsx.lab.hydraulic.data import QUANTITIES

    with naming_flags():
        if model == "all" and (fix or free):
            raise InputError("--fix and --free name one law's parameters; choose it with --model")
        data = RetentionData.read(file, **reading)
        try:
            if model == "all":
                ranking = rank_retention(data)
                best, lines = ranking.fits[0], _ranking_lines(ranking)
            else:
                best, lines = fit_retention(data, model, fix=assignments(fix), free=free or ()), []
        except InputError as error:
            raise InputError(f"{file}: {str(error).removeprefix(f'{file}: ')}") from None
        entry = best.air_entry_value
        lines += [f"{best.law.tag}, fitted to {len(data.suction)} points", ""]
        lines += [*describe(best.estimate, best.units), ""]
        lines += [f"RMSE: {best.rmse:.4g} in {QUANTITIES[data.quantity].lower()}"]
        lines += [f"Air-entry value: {f'{entry:.4g} kPa' if entry else 'not reached'}"]
        report(ranking if model == "all" else best, lines, as_json, out, overwrite)


def _ranking_lines(ranking: Any) -> list[str]:
    from unsat_fenicsx.files.messages import with_flags

    lines = [f"{'model':<18}{'parameters':>11}{'RMSE':>11}{'AICc':>9}"]
    for fit in ranking.fits:
        found = fit.estimate
        lines.append(
            f"{fit.law.tag:<18}{len(found.intervals):>11}{fit.rmse:>11.4g}{found.aicc:>9.1f}"
        )
    lines += [f"{name:<18}left out: {with_flags(why)}" for name, why in ranking.left_out.items()]
    return [*lines, ""]


def permeability(
    file: tables.TableFile,
    model: Annotated[str, typer.Option(metavar="NAME", help="A permeability law.")] = "mualem",
    soil: Annotated[
        Path | None, typer.Option(help="A soil.toml with the retention law, to be added to.")
    ] = None,
    fluid: Annotated[str, typer.Option(help="water or air.")] = "water",
    fix: tables.Fix = None,
    free: Free = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    permeability_column: ColumnName = None,
    permeability_unit: tables.Unit = None,
    suction_column: ColumnName = None,
    suction_unit: tables.SuctionUnit = None,
    water_column: ColumnName = None,
    water_unit: tables.RatioUnit = None,
    quantity: Quantity = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
) -> None:
    """Fit a permeability law to measurements against suction or saturation."""
    reading = given_options(locals(), "model", "soil", "fluid", "fix", "free")
    from unsat_fenicsx.lab.hydraulic import PermeabilityData, fit_permeability
    from unsat_fenicsx.laws import Soil

    with naming_flags():
        data, known = PermeabilityData.read(file, **reading), Soil.read(soil) if soil else None
        with in_context(str(file)):
            fit = fit_permeability(
                data, model, soil=known, fluid=fluid, fix=assignments(fix), free=free or ()
            )
        lines = [f"{model}, fitted to {len(data.permeability)} points", ""]
        lines += [*describe(fit.estimate, fit.units), "", f"RMSE: {fit.rmse:.4g} in log10 k"]
        report(fit, lines, as_json, out, overwrite)
