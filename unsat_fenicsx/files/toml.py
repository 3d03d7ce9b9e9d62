"""Input files in TOML, with includes and overrides."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.keys import set_key, split_override
from unsat_fenicsx.files.messages import collecting_warnings
from unsat_fenicsx.files.text import MEGABYTE, read_text
from unsat_fenicsx.spec import Spec, relative_to

type Overrides = Mapping[str, Any] | Iterable[str]
"""Values by dotted key, or strings like "dotted.key=value"."""

FORMAT = 1
SIZE_LIMIT = 2 * MEGABYTE
FILE_LIMIT = 200
DEPTH_LIMIT = 30

_HINTS = {
    "\ufffd": "save the file as UTF-8",
    "^```": "remove this line, which was copied with the text",
    "[“”„‘’«»]": 'replace the curly quotes with straight ones (")',
    r'"[^"]*\\': "a backslash starts an escape: write paths with / or in 'single quotes'",
    r"=\s*[-+]?\d+,\d": "write decimals with a point, not a comma",
    "[\u2212\u2013\u2014]": "replace the dash with a plain minus sign (-)",
    "[\u00a0\u2000-\u200b\u202f]": "replace the non-breaking or invisible space with a plain one",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on each side, as in 0.5 or 5.0",
    r"=\s*[-+]?\d[\d.eE+-]*\s+[^\s#,\]}]": 'put a value with a unit in quotes, like "15 min"',
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[^\W\d]": 'put text in quotes, like "text"',
    r"^\s*[\w.-]+\s*:": "write key = value, with an equals sign",
}


def load[S: Spec](spec_class: type[S], path: str | Path, overrides: Overrides = ()) -> S:
    """Read and validate a file."""
    return build(spec_class, read_toml(path, overrides), path)


def build[S: Spec](spec_class: type[S], table: Mapping[str, Any], path: str | Path) -> S:
    """Validate a table that came from the file `path`, against whose folder paths resolve."""
    if "format" not in spec_class.model_fields:
        table = {key: value for key, value in table.items() if key != "format"}
    with in_context(str(path)), relative_to(Path(path).parent):
        return spec_class.from_table(table)


def read_toml(path: str | Path, overrides: Overrides = ()) -> dict[str, Any]:
    """A file's tables, with every `include` merged in and the overrides applied."""
    path = Path(path)
    table = _parse(path)
    changes = list(
        overrides.items() if isinstance(overrides, Mapping) else map(split_override, overrides)
    )
    # Swapping an include must come before the merge, and changing what it holds after.
    swaps = [change for change in changes if change[0].split(".")[-1] == "include"]
    _apply(table, swaps, path)
    includes = _Includes()
    table = includes.expand(table, [path])
    _apply(table, [change for change in changes if change not in swaps], path)
    return includes.expand(table, [path])


def dumps(table: Mapping[str, Any]) -> str:
    """A table as TOML text."""
    import tomli_w

    return tomli_w.dumps(table)


def _apply(table: dict[str, Any], changes: list[tuple[str, Any]], path: Path) -> None:
    for key, value in changes:
        with in_context(f"{path}: cannot set {key}"):
            _check_spelling(table, key)
            set_key(table, key, value)


def _check_spelling(table: dict[str, Any], dotted: str) -> None:
    """A mistyped name would add a second soil or probe, and leave the intended one unchanged."""
    holder: Any = table
    for part in dotted.split(".")[:-1]:
        if isinstance(holder, dict) and part not in holder:
            alike = [key for key in holder if _is_slip(part, key)]
            if alike:
                raise InputError(unknown("table", part, alike))
        holder = holder.get(part) if isinstance(holder, dict) else None


def _is_slip(typed: str, key: str) -> bool:
    """Whether two names differ only in case, in order, or by one letter more or less."""
    short, long = sorted((typed.lower(), key.lower()), key=len)
    dropped = (long[:i] + long[i + 1 :] for i, letter in enumerate(long) if letter.isalpha())
    return sorted(short) == sorted(long) or short in dropped


def _parse(path: Path) -> dict[str, Any]:
    with collecting_warnings() as about_encoding:
        text = read_text(path, SIZE_LIMIT)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply; remove some") from None
    except ValueError as error:
        raise InputError(_syntax_message(path, text, str(error), not about_encoding)) from None
    if not table:
        raise InputError(
            f"{path}: is empty; check that it is the right file, and that it was saved"
        )
    version = table.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{path}: format = {version} needs a newer unsat-fenicsx; "
            f"this one reads format {FORMAT}. Upgrade the package"
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{path}: format: must be the number {FORMAT}, not {version!r:.40}")
    return table


def _syntax_message(path: Path, text: str, message: str, in_unicode: bool) -> str:
    cause, _, place = message.partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1][:300]
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line.split(" #")[0]))
    if "twice" in cause or "overwrite" in cause:
        remedy = "give each key and each table once"
    elif not in_unicode and re.search(r"[^\0-\x7f]\\", line):
        # In Japanese and Chinese code pages, half of a letter can be the byte of a backslash.
        return f"{path}, line {number}: has letters in an unknown code page; save the file as UTF-8"
    else:
        remedy = next(hints, "check the quotes, commas and brackets here and just above")
    return (
        f"{path}, line {number}: {cause[:1].lower()}{cause[1:]} in `{line.strip():.80}`; {remedy}"
    )


class _Includes:
    """Merges included files, counting them so that repeated includes cannot multiply for ever."""

    def __init__(self) -> None:
        self.count = 0

    def expand(self, value: Any, chain: list[Path], depth: int = 0) -> Any:
        if depth > DEPTH_LIMIT:
            raise InputError(f"{chain[-1]}: tables and includes nest over {DEPTH_LIMIT} deep")
        if isinstance(value, list):
            return [self.expand(item, chain, depth + 1) for item in value]
        if not isinstance(value, dict):
            return _rebased(value, chain)
        names = value.get("include", [])
        merged: dict[str, Any] = {}
        for name in names if isinstance(names, list) else [names]:
            merged = _merge(merged, self._read(name, chain, depth))
        local = {k: self.expand(v, chain, depth + 1) for k, v in value.items() if k != "include"}
        return _merge(merged, local)

    def _read(self, name: object, chain: list[Path], depth: int) -> dict[str, Any]:
        if not isinstance(name, str) or "\0" in name:
            raise InputError(f'{chain[-1]}: include: must be a path like "soil.toml", not {name!r}')
        path = chain[-1].parent / os.path.expanduser(name.replace("\\", "/"))
        if os.path.realpath(path) in map(os.path.realpath, chain):
            circle = " → ".join(map(str, [*chain, path]))
            raise InputError(f"{chain[-1]}: the includes form a circle ({circle}); remove one")
        self.count += 1
        if self.count > FILE_LIMIT:
            raise InputError(f"{chain[0]}: includes more than the limit of {FILE_LIMIT} files")
        try:
            table = _parse(path)
        except InputError as error:
            raise InputError(f"{error} (included by {chain[-1]})") from None
        table.pop("format", None)
        return self.expand(table, [*chain, path], depth + 1)


def _rebased(value: Any, chain: list[Path]) -> Any:
    """Text that names a file beside an included file keeps meaning that file."""
    folder = chain[-1].parent
    if isinstance(value, str) and folder != chain[0].parent and Path(value).suffix:
        return os.path.abspath(folder / value) if os.path.isfile(folder / value) else value
    return value


def _merge(base: dict[str, Any], local: dict[str, Any]) -> dict[str, Any]:
    """Local keys win. A law of another `model` replaces the included one, parameters and all."""
    merged = dict(base)
    for key, value in local.items():
        under = base.get(key)
        if isinstance(under, dict) and isinstance(value, dict):
            models = {table["model"] for table in (under, value) if type(table.get("model")) is str}
            value = _merge(under, value) if len(models) < 2 else value
        merged[key] = value
    return merged
