"""Turn a user's file into text, however it was saved."""

import codecs
import os
import re
import stat
import unicodedata
from pathlib import Path

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.messages import warn

MEGABYTE = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file or pipe of at most `limit` bytes."""
    try:
        mode = os.stat(path).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            kind = "a folder" if stat.S_ISDIR(mode) else "a device"
            raise InputError(f"{path}: this is {kind}; name a file")
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: {_not_found(path)}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise InputError(
            f"{path}: is larger than the limit of {limit / MEGABYTE:g} MB; "
            "check that it is the right file, or cut it down"
        )
    return content


def _not_found(path: Path) -> str:
    siblings = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
    hint = unknown("file", path.name, siblings).partition("; ")[2]
    return f"no such file; {hint if hint.startswith('did') else 'check the path'}"


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line ends and no byte-order mark.

    A mark decides the encoding, then `encoding`, then the content. What is not Unicode is read
    as Windows-1252, with a warning: digits are the same in every code page, but names are not.
    """
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _wide_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(
            f"{path}: unknown encoding '{chosen}'; use a name such as utf-8, cp1252 or cp1251"
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen:
            raise InputError(
                f"{path}, line {line}: is not valid {chosen}; save the file again as UTF-8"
            ) from None
        # Byte by byte, so that one pasted letter does not spoil the rest of a UTF-8 file.
        text = content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        if "\0" not in text:
            warn(
                "%s, line %d: is not UTF-8, so it is read as Windows-1252; "
                "if names look wrong, save the file as UTF-8",
                *(path, line),
            )
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # DOS ends files with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text in UTF-8")
    return re.sub(r"\r{1,2}\n|\r", "\n", text)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even, odd = content[:4000:2], content[1:4000:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > odd.count(0):
        return "utf-16-be"
    return None


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with accents in their composed form."""
    return unicodedata.normalize("NFC", decode(read_bytes(path, limit), path))
