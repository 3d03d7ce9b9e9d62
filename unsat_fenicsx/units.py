"""Conversion of quantities such as "15 min" into the package's units: kPa, m, s, kN."""

import functools
import re
from typing import Any

from unsat_fenicsx.errors import InputError

HEAD_UNIT_WEIGHT = 9.81
"""kN/m³: turns a head of water in the input into a pressure."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Pint evaluates arithmetic, so only names with small whole powers may reach it.
_FACTOR = r"\(?(?:[^\W\d]|[%°])[\w°]*\)?(?:(?:\^|\*\*)-?\d|⁻[¹²³])?\)?"
_UNIT = re.compile(rf"(?:1? ?/ ?)?{_FACTOR}(?:(?: ?[*/·] ?| ){_FACTOR}){{0,6}}")


@functools.cache
def _registry() -> Any:
    import pint  # slow to load, and most numbers carry no unit

    return pint.UnitRegistry()


def _parse_unit(text: str) -> Any:
    spelling = " ".join(text.split())
    if spelling in ("", "-"):
        return _registry().dimensionless
    if len(spelling) <= 60 and _UNIT.fullmatch(spelling):
        spelling = re.sub(r"(?<=[a-z])([23])\b", r"**\1", spelling)
        try:
            return _registry().parse_units(f"1{spelling}" if spelling[0] == "/" else spelling)
        except Exception:  # Pint's parser raises many unrelated types
            pass
    raise InputError(f"'{text}' is not a known unit")


def convert(value: Any, unit: str, target: str, *, head: bool = False) -> Any:
    """Convert a number or an array. With `head`, a length of water stands for a pressure."""
    if unit == target:
        return value
    registry, wanted = _registry(), _parse_unit(target)
    quantity = registry.Quantity(value, _parse_unit(unit))
    if quantity.is_compatible_with(wanted):
        return quantity.to(wanted).magnitude
    if head and (quantity.check("[length]") or quantity.check("1/[length]")):
        water = registry.Quantity(HEAD_UNIT_WEIGHT, "kPa/m")
        pressure = quantity * water if quantity.check("[length]") else quantity / water
        if pressure.is_compatible_with(wanted):
            return pressure.to(wanted).magnitude
    expected = "a plain number" if target == "-" else f"a unit convertible to {target}"
    raise InputError(f"'{unit}' is the wrong unit here: use {expected}")


def parse_quantity(text: str, target: str, *, head: bool = False) -> float:
    """Read a number followed by a unit. A bare number is already in `target`."""
    match = _QUANTITY.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if not match or match[2].startswith(","):
        example = "1.5" if target == "-" else f'"1.5 {target}"'
        raise InputError(f"'{text}' is not a quantity: write it like {example}")
    return float(convert(float(match[1]), match[2] or target, target, head=head))
