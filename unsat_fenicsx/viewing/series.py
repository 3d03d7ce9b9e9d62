"""Read the series of field files that a run wrote."""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from unsat_fenicsx.errors import InputError

type Arrays = dict[str, dict[str, Any]]
"""One rank's arrays, by the section of the file and by name."""

TYPES = {"f4": "Float32", "f8": "Float64", "i4": "Int32", "u1": "UInt8"}
"""VTK's name for each of NumPy's types."""
_OPENING = b'<AppendedData encoding="raw">_'
_SECTIONS = ("PointData", "CellData", "Points", "Cells")
_LARGE = 8 << 20
"""Bytes. Only larger files are mapped, since a map holds one of the few files that may be open."""


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to make sense of one of a run's files into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror}; copy the run's whole folder"
        ) from None
    except (ValueError, LookupError, TypeError, ElementTree.ParseError):
        raise InputError(
            f"{path}: is not as the run wrote it, but cut short or altered; restore it from a "
            "copy. For a table or the summary, unsat run with --resume also writes it again"
        ) from None


def read_listing(path: Path) -> dict[float, Path]:
    """The file of each time in a .pvd file."""
    with reading(path):
        entries = [x.attrib for x in ElementTree.parse(path).iter("DataSet")]
        return {float(x["timestep"]): path.parent / x["file"] for x in entries}


def read_pieces(path: Path) -> list[Arrays]:
    """The pieces of a .vtu or .pvtu file."""
    if path.suffix == ".vtu":
        return [_read_piece(path)]
    with reading(path):
        sources = [x.attrib["Source"] for x in ElementTree.parse(path).iter("Piece")]
    return [_read_piece(path.parent / source) for source in sources]


def _read_piece(path: Path) -> Arrays:
    with reading(path), open(path, "rb") as file:
        is_large = path.stat().st_size > _LARGE
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if is_large else file.read()
        head = content.find(_OPENING)
        (piece,) = ElementTree.fromstring(content[:head] + b"</VTKFile>").iter("Piece")
        kinds = {name: np.dtype(f"<{code}") for code, name in TYPES.items()}

        def array(entry: dict[str, str]) -> Any:
            start, kind = head + len(_OPENING) + int(entry["offset"]) + 8, kinds[entry["type"]]
            count = int.from_bytes(content[start - 8 : start], "little") // kind.itemsize
            values = np.frombuffer(content, kind, count, start)
            return values.reshape(-1, int(entry["NumberOfComponents"]))

        found = {x.tag: {y.attrib["Name"]: array(y.attrib) for y in x} for x in piece}
        return {section: found[section] for section in _SECTIONS}
