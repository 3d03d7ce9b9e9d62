"""Conversion of quantities such as "15 min" into the package's units: kPa, m, s, kN."""

import functools
import re
import unicodedata
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError

HEAD_UNIT_WEIGHT = 9.81
"""kN/m³: turns a head of water in the input into a pressure."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Pint evaluates arithmetic, so only names with small whole powers may reach it.
_FACTOR = r"\(?(?:[^\W\d]|[%°])[\w°]*\)?(?:\^-?\d)?\)?"
_UNIT = re.compile(rf"(?:1? ?/ ?)?{_FACTOR}(?:(?: ?[*/] ?| ){_FACTOR}){{0,6}}")
_WORD = re.compile(r"[^\W\d_]+(?:2[Oo])?")
_SCALE = re.compile(r"(0,\d+|\d*\.?\d+(?:[eE][-+]?\d\d?)?) ?\*? ?([^\W\d_].*)")
_PERIOD = re.compile(r"(.+?)(?: ?/ ?| per )\(?([1-9]\d{0,3}) ?([A-Za-z]+)\)?")
_FRACTIONS = [
    (r"(?i)^(?:1/10(?!\d)|tenths? of(?: an?\b)?)", "0.1"),
    (r"(?i)^(?:1/100(?!\d)|hundredths? of(?: an?\b)?)", "0.01"),
    (r"^10\^(?=-?\d)", "1e"),
]

# The units of soil mechanics, and how people spell them. They match in any case, so that KPA is
# not unknown, and MM and H are not the megamolar and the henry.
_COMMON = """Pa hPa kPa MPa GPa bar mbar cbar atm psi psf ksi kN kgf mmH2O cmH2O mH2O mmHg pF
    μm mm cm dm m km ft in ml l g kg ms s min h d week month year degree rad"""
_SYNONYMS = {
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "week": "weeks wk",
    "month": "months",
    "year": "years yr y",
    "m": "metre metres meter meters",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "in": "inch inches",
    "degree": "deg degrees",
    "ml": "cc",
    "cbar": "cb",
    "%": "percent pct",
}
_SPELLINGS = {name.lower(): name for name in _COMMON.split()} | {
    other: name for name, others in _SYNONYMS.items() for other in others.split()
}
# Single letters would be taken for symbols, so these count only as a whole, and K only in brackets.
_OF_HEAT = re.compile(r"deg[CF]|(?i:kelvin)|k?W/m\^[23]|k?W[ *]m\^-[23]")
_TEMPERATURES = {"K", "degC", "degF"}
_DEGREES = {"C": "degC", "F": "degF"}
"""Beside a temperature, these are not the coulomb and the farad."""
_RATIOS = re.compile(r"-*|1|/|fraction|ratio|none|dimensionless|unitless|(\w+(?:\^\d)?)/\1", re.I)
_REWRITES = [
    (r"^[\[(]([^\[\]()]*)[\])]$", r"\1"),
    (r"[\u2212\u2013\u2014]", "-"),
    (r"(?i)^(?:(?:vol|wt)\.?[ -]?%|% ?(?:vol|wt|v/v|w/w)\.?)$", "%"),
    (r"(?i)\b([cm]?m)[ _]?(?:of )?(?:h2o|water|w[cs])\b", r"\1H2O"),
    (r"(?i)^(?:(?:°|o|deg(?:rees?)?)[ _.]?c(?:elsius)?|celsius)$", "degC"),
    (r"(?i)^(?:(?:°|deg(?:rees?)?)[ _.]?f(?:ahrenheit)?|fahrenheit)$", "degF"),
    (r"^oF$", "degF"),
    (r"(?i)[ _]per[ _]", "/"),
    (r"(?i)\bk pa\b", "kPa"),
    (r"\*\*", "^"),
    (r"·|⋅|(?<=\w)\.(?=[A-Za-z])", "*"),
    (r"(?<=[A-Za-z])(-[123]|[23])\b", r"^\1"),
]


@functools.lru_cache(maxsize=1024)
def _standard_spelling(text: str) -> str:
    spelling = " ".join(unicodedata.normalize("NFKC", text).split())
    for pattern, replacement in _REWRITES:
        spelling = re.sub(pattern, replacement, spelling)
    if _RATIOS.fullmatch(spelling):
        return "-"
    # A viscosity in mPa s is the one use of a prefix that differs from ours by case alone.
    return _WORD.sub(
        lambda word: word[0] if word[0] == "mPa" else _SPELLINGS.get(word[0].lower(), word[0]),
        spelling,
    )


@functools.lru_cache(maxsize=1024)
def _split_numbers(text: str) -> tuple[float, str, int]:
    """The scale, the plain unit and the period: 0.1, "mm/min" and 10 for "0.1 mm/10min"."""
    unit, scale, period = text.strip(), 1.0, 1
    for pattern, replacement in _FRACTIONS:
        unit = re.sub(pattern, replacement, unit)
    if (found := _SCALE.fullmatch(unit)) and (number := float(found[1].replace(",", "."))):
        scale, unit = number, found[2]
    if found := _PERIOD.fullmatch(unit):
        unit, period = f"{found[1]}/{found[3]}", int(found[2])
    return scale, unit, period


def is_common_unit(text: str) -> bool:
    """Whether text, such as part of a header, is made of the units of soil mechanics."""
    if not 0 < len(text.strip()) <= 60:
        return False
    scale, unit, _ = _split_numbers(text)
    spelling = _standard_spelling(unit)
    # In a header, "30 cm" or "10 min" describes a sensor. Only a gauge's fractions are scales.
    if text.strip()[0].isdigit() and spelling[0].isalpha() and scale == 1:
        return False
    if scale != 1 and not (scale in (0.1, 0.01) and re.match(r"(mm|in)\b", spelling)):
        return False
    if _OF_HEAT.fullmatch(spelling):
        return True
    known = all(word.lower() in _SPELLINGS for word in _WORD.findall(spelling))
    known &= spelling.count("(") == spelling.count(")")
    return spelling == "-" or (known and bool(_UNIT.fullmatch(spelling)))


@functools.cache
def _registry() -> Any:
    import pint  # slow to load, and most numbers carry no unit

    return pint.UnitRegistry()


def _parse_unit(text: str) -> Any:
    spelling = _standard_spelling(text)
    if spelling == "-":
        return _registry().dimensionless
    if spelling == "mPa":
        raise InputError("'mPa' is a thousandth of a pascal: write MPa for megapascals")
    if len(spelling) <= 60 and _UNIT.fullmatch(spelling):
        try:
            return _registry().parse_units(f"1{spelling}" if spelling[0] == "/" else spelling)
        except Exception:  # Pint's parser raises many unrelated types
            pass
    raise InputError(f"'{text}' is not a known unit")


def convert(value: Any, unit: str, target: str, *, head: bool = False) -> Any:
    """Convert a number or an array. With `head`, a length of water stands for a pressure.

    A unit may hold numbers, as "0.1 mm" and "mm/10min" do.
    """
    scale, unit, period = _split_numbers(unit)
    target_scale, target, target_period = _split_numbers(target)
    value = value if scale == period else value * scale / period
    value = _convert_plain(value, unit, target, head)
    return value if target_scale == target_period else value * target_period / target_scale


def _convert_plain(value: Any, unit: str, target: str, head: bool) -> Any:
    if {_standard_spelling(unit), _standard_spelling(target)} & _TEMPERATURES:
        unit = _DEGREES.get(unit, unit)
        target = _DEGREES.get(target, target)
    if _standard_spelling(unit) == _standard_spelling(target):
        return value
    if (_standard_spelling(unit), target) == ("%", "-"):  # common enough to spare loading Pint
        return value / 100
    if head and _standard_spelling(unit) == "pF":
        if np.max(value, initial=0) > 8:
            raise InputError("pF is log10 of the head in cm, and cannot exceed 8: check the unit")
        return convert(10.0**value, "cm", target, head=True)
    registry, wanted = _registry(), _parse_unit(target)
    quantity = registry.Quantity(value, _parse_unit(unit))
    # Unlike dimensions, root units tell an angle from a ratio.
    if registry.get_root_units(quantity.units)[1] == registry.get_root_units(wanted)[1]:
        return quantity.to(wanted).magnitude
    if head and (quantity.check("[length]") or quantity.check("1/[length]")):
        water = registry.Quantity(HEAD_UNIT_WEIGHT, "kPa/m")
        pressure = quantity * water if quantity.check("[length]") else quantity / water
        if pressure.is_compatible_with(wanted):
            return pressure.to(wanted).magnitude
    expected = "a plain number" if target == "-" else f"a unit convertible to {target}"
    raise InputError(f"'{unit}' is the wrong unit here: use {expected}")


def is_convertible(unit: str, target: str) -> bool:
    """Whether `convert` can turn the one unit into the other."""
    try:
        convert(1.0, unit, target)
    except InputError:
        return False
    return True


def parse_quantity(text: str, target: str, *, head: bool = False) -> float:
    """Read a number followed by a unit. A bare number is already in `target`."""
    match = _QUANTITY.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if not match or re.match(r"(?!1 ?/ ?\D)[,.\d]", match[2]):  # "1 500 kPa" is not 1 × 500 kPa
        example = "1.5" if target == "-" else f'"1.5 {target}"'
        raise InputError(f"'{text}' is not a quantity: write it like {example}")
    return float(convert(float(match[1]), match[2] or target, target, head=head))
