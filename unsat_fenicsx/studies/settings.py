"""Changing the keys of a case, and reading them back with their units."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.keys import get_key
from unsat_fenicsx.spec import Spec


class Quantity(NamedTuple):
    """A number of a case, in the package's units."""

    value: float
    unit: str


def quantity_at(case: Spec, key: str) -> Quantity | None:
    """The number at a dotted key, be it given, a default or a preset's; None if it is no number."""
    found = get_key(_with_units(case, "-"), key)
    return found if isinstance(found, Quantity) else None


def _with_units(value: Any, unit: str) -> Any:
    """A ramp or a table has no unit of its own, and takes that of the key that holds it."""
    if isinstance(value, Spec):
        return {key: _with_units(item, value.unit_of(key) or unit) for key, item in value}
    if isinstance(value, Mapping):
        return {key: _with_units(item, unit) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_units(item, unit) for item in value]
    return Quantity(value, unit) if is_number(value) else value


def is_number(value: Any) -> bool:
    """To Python, true and false are numbers too."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `a.b = 1` as nested tables; make it the one key that `"a.b" = 1` gives."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and "." not in key:
            flat |= {f"{key}.{rest}": item for rest, item in dotted(value).items()}
        else:
            flat[key] = value
    return flat


def as_overrides(changes: Mapping[str, Any] | Iterable[str]) -> list[str]:
    """Changes as the strings that `unsat run --set` takes."""
    if isinstance(changes, Mapping):
        return [f"{key}={as_toml(value)}" for key, value in changes.items()]
    return list(changes)


def as_toml(value: Any) -> str:
    """A value on one line."""
    if hasattr(value, "tolist"):  # from NumPy
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(x)}" for k, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if is_number(value):
        return repr(value)
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "__fspath__"):
        return as_toml(str(value))
    raise InputError(f"{value!r:.60} cannot stand in a case file: give numbers, text or tables")


def header(name: str, unit: str | None) -> str:
    """A column's heading, as in history.csv."""
    return f"{name} [{unit}]" if unit else name
