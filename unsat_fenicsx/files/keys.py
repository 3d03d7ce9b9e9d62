"""Dotted keys into nested tables, such as `stages.0.duration` or `stages.load.steps`."""

import re
import tomllib
from typing import Any

from unsat_fenicsx.errors import InputError, unknown

_PART = re.compile(r""""([^"]*)"|'([^']*)'|([^.\[\]"']+)""")


def _parts(dotted: str) -> list[str]:
    parts = ["".join(groups).strip() for groups in _PART.findall(dotted)]
    if not parts or not all(parts) or ".." in dotted:
        raise InputError(f"'{dotted}' is not a key: write it like stages.0.duration")
    return parts


def _locate(holder: Any, parts: list[str], depth: int) -> Any:
    """The key or index that `parts[depth]` means in `holder`."""
    part, where = parts[depth], ".".join(parts[:depth])
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(
            f"{where} is the single value {holder!r:.40}, with no key '{part}': set {where} itself"
        )
    if re.fullmatch(r"-?[0-9]{1,9}", part) and -len(holder) <= int(part) < len(holder):
        return int(part)
    names = [item.get("name") if isinstance(item, dict) else None for item in holder]
    if names.count(part) == 1:
        return names.index(part)
    numbers = f"a number from 0 to {len(holder) - 1}" if holder else "a whole list: it is empty"
    if part in names:
        raise InputError(f"{where}: several items are named '{part}'; use {numbers}")
    if any(names) and not part.lstrip("-").isdigit():
        raise InputError(f"{where}: {unknown('name', part, [str(x) for x in names if x])}")
    raise InputError(f"{where} has no item '{part}': use {numbers}")


def get_key(table: dict[str, Any], dotted: str) -> Any:
    """The value at a dotted key. Items of a list go by number, from 0, or by their `name`."""
    parts = _parts(dotted)
    holder: Any = table
    for depth in range(len(parts)):
        key = _locate(holder, parts, depth)
        if isinstance(holder, dict) and key not in holder:
            raise InputError(f"{dotted}: {unknown('key', key, holder)}")
        holder = holder[key]
    return holder


def set_key(table: dict[str, Any], dotted: str, value: Any) -> None:
    """Set the value at a dotted key, in place, adding the tables that are missing."""
    parts = _parts(dotted)
    holder: Any = table
    for depth in range(len(parts) - 1):
        key = _locate(holder, parts, depth)
        holder = holder.setdefault(key, {}) if isinstance(holder, dict) else holder[key]
    holder[_locate(holder, parts, len(parts) - 1)] = value


def parse_value(text: str) -> Any:
    """A value as TOML reads it; anything else, such as `15 min`, is a string."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text.strip()


def split_override(override: str) -> tuple[str, Any]:
    """The key and the value of "dotted.key=value"."""
    key, _, text = override.partition("=")
    if not key.strip() or not text.strip():
        raise InputError(f"'{override}' does not set a value: write it like dotted.key=value")
    return key.strip(), parse_value(text)
