"""`unsat phases`, `unsat fit drying` and `unsat fit consolidation`."""

import json
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli import tables
from unsat_fenicsx.cli.options import Overwrite
from unsat_fenicsx.cli.tables import ColumnName, describe, given_options, naming_flags, report
from unsat_fenicsx.errors import InputError


def _value(description: str) -> Any:
    return typer.Option(help=description, metavar="VALUE")


def _take(spec_class: Any, options: dict[str, Any]) -> Any:
    """Build a spec from those options that are its keys, and remove them."""
    table = {key: options.pop(key) for key in spec_class.model_fields if key in options}
    try:
        return spec_class.from_table(table)
    except InputError as error:
        raise InputError(f"the option {error}") from None


def phases(
    specific_gravity: Annotated[str, _value("Gs.")],
    void_ratio: Annotated[str | None, _value("e.")] = None,
    porosity: Annotated[str | None, _value("n.")] = None,
    saturation: Annotated[str | None, _value("Sr, like 0.3 or 30%.")] = None,
    water_content: Annotated[str | None, _value("Gravimetric, like 0.062 or 6.2%.")] = None,
    volumetric_water_content: Annotated[str | None, _value("θ.")] = None,
    dry_unit_weight: Annotated[str | None, _value("In kN/m³.")] = None,
    unit_weight: Annotated[str | None, _value("Bulk, in kN/m³.")] = None,
    water_unit_weight: Annotated[str | None, _value("In kN/m³; 9.81 if omitted.")] = None,
    as_json: tables.AsJson = False,
) -> None:
    """All the phase relations, from the specific gravity and two other properties."""
    options = given_options(locals())
    from unsat_fenicsx.files.toml import FORMAT
    from unsat_fenicsx.lab.phases import Sample

    with naming_flags():
        found = _take(Sample, options).phases()
    names = [*list(Sample.model_fields)[2:], "saturated_unit_weight"]
    values = {name: getattr(found, name) for name in names}
    if as_json:
        print(json.dumps({"format": FORMAT} | values, indent=2))
        return
    for name, value in values.items():
        print(f"{name:<26}{value:>9.4g}{' kN/m³' * name.endswith('weight')}")


def drying(
    file: tables.TableFile,
    void_ratio: Annotated[str, _value("e at zero strain.")],
    specific_gravity: Annotated[str, _value("Gs.")],
    net_stress: Annotated[str | None, _value("In kPa, added to Sr s; 0 if omitted.")] = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    suction_column: ColumnName = None,
    suction_unit: tables.SuctionUnit = None,
    strain_column: ColumnName = None,
    strain_unit: tables.RatioUnit = None,
    water_column: ColumnName = None,
    water_unit: tables.RatioUnit = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
) -> None:
    """Reduce a drying test to void ratio, saturation, air-entry value and effective stress."""
    options = given_options(locals())
    from unsat_fenicsx.lab.drying import DryingTest

    with naming_flags():
        result = _take(DryingTest, options).reduce_file(file, **options)
        columns, entry = result.columns(), result.air_entry_value
        lines = ["  ".join(columns)] + [
            "  ".join(f"{values[row]:>{len(header)}.4g}" for header, values in columns.items())
            for row in range(len(result.suction))
        ]
        lines += ["", f"Air-entry value: {f'{entry:.3g} kPa' if entry else 'needs five readings'}"]
        report(result, lines, as_json, out, overwrite)


def consolidation(
    file: tables.TableFile,
    drainage_length: Annotated[str, _value("The sample's mean height, like 0.076 or '76 mm'.")],
    volume: Annotated[str | None, _value("Initial volume, in m³ or like '86 cm3'.")] = None,
    porosity: Annotated[str | None, _value("Initial n.")] = None,
    saturation: Annotated[str | None, _value("Initial Sr.")] = None,
    back_pressure: Annotated[str | None, _value("At the drain, in kPa; 0 if omitted.")] = None,
    atmospheric_pressure: Annotated[str | None, _value("In kPa; 100 if omitted.")] = None,
    as_json: tables.AsJson = False,
    out: tables.Out = None,
    overwrite: Overwrite = False,
    time_column: ColumnName = None,
    time_unit: tables.Unit = None,
    start: tables.Start = None,
    date_order: tables.DateOrder = None,
    pressure_column: ColumnName = None,
    pressure_unit: tables.Unit = None,
    air_column: ColumnName = None,
    water_column: ColumnName = None,
    volume_column: ColumnName = None,
    volume_unit: tables.Unit = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
) -> None:
    """Find cv from a dissipation test, with Alpan's correction and without."""
    options = given_options(locals())
    from unsat_fenicsx.lab.consolidation import DissipationTest

    with naming_flags():
        fit = _take(DissipationTest, options).fit_file(file, **options)
        shown = {"Uncorrected": fit.uncorrected}
        if fit.correction is not None:
            shown[f"With Alpan's correction, ending at {fit.correction[-1]:.4g}"] = fit.estimate
        lines = []
        for title, found in shown.items():
            lines += ["", f"{title}: RMSE {found.rmse:.3g} kPa", *describe(found, fit.units)]
        report(fit, lines[1:], as_json, out, overwrite)
