"""The columns of laboratory tables: their usual names, and the values that make sense."""

import dataclasses

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.table import Column
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.logarithms import antilogarithm, is_pf


def _names(listing: str) -> list[str]:
    return [name.strip() for name in listing.split(",")]


SUCTION = _names(
    "suction, s, psi, h, head, pF, pF value, ua-uw, pa-pw, pc, pressure head, matric, tension, "
    "potential, capillary"
)
SATURATION = _names("saturation, Sr, Sw, Sl, sat")
VOLUMETRIC = _names("volumetric water, volumetric moisture, theta, theta w, theta v, VWC")
GRAVIMETRIC = _names("gravimetric, w, GWC")
WATER_CONTENT = _names("water content, moisture, WC")
VOID_RATIO = _names("void ratio, voids ratio, e")

_FRACTION_CEILINGS = {"saturation": 1.1, "volumetric": 1.0, "gravimetric": 1.5, "strain": 0.5}
_OVEN_DRY = 2e6


def read_suction(column: Column, unit: str | None) -> Array:
    """Suction in kPa. A column that is nowhere positive holds pressures, and changes sign."""
    if is_pf(column.header) and column.unit in (None, "-", "1"):
        column = dataclasses.replace(column, unit="pF")
    example = "cm" if column.name.lower() == "h" or "head" in column.name.lower() else "kPa"
    plain, unit = antilogarithm(column, unit)
    values = plain.numbers(
        "kPa", head=True, file_unit=unit, unit_option="suction_unit", example=example
    )
    if (values < 0).sum() > (values > 0).sum():
        column.require(
            values <= 0, "is positive, unlike the other pressures; correct it, or remove the row"
        )
        warn(f"{column.path}: {column.label} is negative, so suction is taken as its magnitude")
        values = np.abs(values)
    column.require(values >= 0, "is negative, unlike other rows; give suctions of zero or more")
    column.require(values <= _OVEN_DRY, f"is drier than an oven; check {option('suction_unit')}")
    return values


def read_fraction(column: Column, kind: str, unit: str | None, unit_option: str) -> Array:
    """A ratio. With no unit stated, it is a percentage if most values are too large otherwise."""
    values = column.numbers("-", file_unit=unit, unit_option=unit_option)
    ceiling, stated = _FRACTION_CEILINGS[kind], unit or column.unit
    if not stated and (large := np.abs(values) > ceiling).any():
        if np.mean(large) <= 0.5:
            column.require(
                ~large,
                "is too large for a fraction, unlike most rows; correct it, "
                f"or set {option(unit_option)} to % or fraction",
            )
        warn(f"{column.path}: {column.label} has no unit, and is read as a percentage")
        values = values / 100
    if kind != "strain":
        column.require(values >= 0, "is negative; correct it")
    if kind != "gravimetric":
        column.require(
            values <= max(ceiling, 1.0),
            f"is over 100%; correct it, or its unit with {option(unit_option)}",
        )
    if stated == "%" and kind != "strain" and 0 < values.max() <= 0.01 and not unit:
        raise InputError(
            f"{column.path}: {column.label} never exceeds 1%, so it may hold fractions; "
            f"set {option(unit_option)} to % or fraction"
        )
    return values
