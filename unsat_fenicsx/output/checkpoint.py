"""Checkpoints on disk: a manifest, and for each table a file of records from each rank.

Such a part holds its records' keys, as int64, and then the records, as float64, both
little-endian. The manifest is replaced last, so it always names whole parts. It describes the
table of the soil's cells at its top level, and any others under `tables`.
"""

import json
import os
import shutil
import uuid
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.solver.discrete.memory import SOIL, Table, View

FORMAT = 1
MANIFEST = "checkpoint/checkpoint.json"
PARTS = "checkpoint/step_*"
_BLOCK = 1 << 20
"""The bytes handled at a time."""


def save(folder: Path, comm: Any, step: int, state: Any, tables: Mapping[str, Table]) -> None:
    """Replace the checkpoint in a results folder. `state` is plain data. Collective."""
    manifest = folder / MANIFEST
    name = comm.bcast(f"step_{step}_{uuid.uuid4().hex[:8]}")
    draft = manifest.parent / name
    labels = [SOIL, *(label for label in tables if label != SOIL)]
    try:
        described = {
            label: _save_table(_part(draft, number, comm.rank), comm, tables[label])
            for number, label in enumerate(labels)
        }
        content = {"folder": name, **described.pop(SOIL), "tables": described, "state": state}
        on_root(comm, lambda: _publish(draft / manifest.name, manifest, content))
    except Exception:
        if comm.rank == 0:
            shutil.rmtree(draft, ignore_errors=True)
        raise
    if comm.rank == 0:
        for older in set(folder.glob(PARTS)) - {draft}:
            shutil.rmtree(older, ignore_errors=True)


def _part(folder: Path, table: int, rank: int) -> Path:
    """Tables go by their numbers, as their names may be a user's."""
    return folder / (f"table_{table}_part_{rank}.bin" if table else f"part_{rank}.bin")


def _save_table(path: Path, comm: Any, table: Table) -> dict[str, Any]:
    """Write this rank's part. Returns the table's description."""
    with together(comm), writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        checksum = _write(path, _blocks(table))
    parts = comm.allgather({"cells": table.owned, "checksum": checksum})
    return {"parts": parts, "widths": {name: x.width for name, x in table.views.items()}}


def _blocks(table: Table) -> Iterator[Any]:
    yield np.ascontiguousarray(table.keys[: table.owned], "<i8")
    views = table.views.values()
    stride = _BLOCK // (8 * sum(view.width for view in views)) + 1
    for start in range(0, table.owned, stride):
        stop = min(start + stride, table.owned)
        columns = [array.take(rows[start:stop], axis=0) for array, rows in views]
        yield np.hstack([x.reshape(stop - start, -1) for x in columns], dtype="<f8")


def _write(path: Path, blocks: Iterator[Any]) -> int:
    checksum = 0
    with open(path, "wb") as file:
        for block in blocks:
            file.write(block)
            checksum = zlib.crc32(block, checksum)
        file.flush()
        os.fsync(file.fileno())  # the older checkpoint goes next, and the node may lose power
    return checksum


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content).encode())


def _publish(draft: Path, manifest: Path, content: Any) -> None:
    text = json.dumps({"format": FORMAT, "checksum": _checksum(content), "content": content})
    with writing(manifest):
        _write(draft, iter([text.encode()]))
        draft.replace(manifest)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: the checkpoint is damaged ({cause}); "
        "restore it from a copy, or start again with --overwrite"
    )


class Checkpoint:
    """A stored checkpoint whose files have all been verified. Collective."""

    def __init__(self, folder: Path, comm: Any) -> None:
        self.path = folder / MANIFEST
        content = on_root(comm, self._read_manifest)
        self.state = content["state"]
        described = {SOIL: content} | content.get("tables", {})
        self.tables = {
            label: StoredTable(self.path.parent / content["folder"], number, description, comm)
            for number, (label, description) in enumerate(described.items())
        }

    def _read_manifest(self) -> Any:
        try:
            stored = json.loads(self.path.read_bytes())
            newer = stored["format"] > FORMAT
            whole = newer or stored["checksum"] == _checksum(stored["content"])
        except OSError as error:
            raise _damaged(self.path, str(error.strerror)) from None
        except (ValueError, KeyError, TypeError):
            whole = False
        if not whole:
            raise _damaged(self.path, "it was cut short or altered")
        if newer:
            raise InputError(
                f"{self.path}: has format {stored['format']}, and this version reads up to "
                f"{FORMAT}; upgrade unsat-fenicsx"
            )
        return stored["content"]


class StoredTable:
    """One table of a checkpoint. It can be read on any number of ranks. Collective."""

    def __init__(self, folder: Path, number: int, description: Any, comm: Any) -> None:
        self._comm = comm
        self._widths: dict[str, int] = description["widths"]
        parts = {_part(folder, number, rank): x for rank, x in enumerate(description["parts"])}
        self._counts = {path: part["cells"] for path, part in parts.items()}
        self.count = sum(self._counts.values())
        """Of its records."""
        with together(comm):
            for path in [*parts][comm.rank :: comm.size]:
                _verify(path, parts[path]["checksum"])

    def unlike(self, views: Mapping[str, View]) -> list[str]:
        """The arrays that are not stored, or are stored with another shape."""
        return [name for name, view in views.items() if self._widths.get(name) != view.width]

    def fill(self, table: Table) -> None:
        """Read the records that have this rank's keys, those that it does not own included."""
        ends = dict(zip(self._widths, np.cumsum([*self._widths.values()]), strict=True))
        with together(self._comm):
            for places, records in self._records(table.keys):
                for name, (array, rows) in table.views.items():
                    values = records[:, ends[name] - self._widths[name] : ends[name]]
                    array[rows[places]] = values.reshape(len(places), rows.shape[1], array.shape[1])

    def _records(self, keys: Any) -> Iterator[tuple[Any, Floats]]:
        """Some places among `keys`, and their records."""
        width = sum(self._widths.values())
        stride = _BLOCK // (8 * width) + 1
        order = np.argsort(keys)
        ordered = np.append(keys[order], np.iinfo(np.int64).max)
        for path, count in self._counts.items():
            with open(path, "rb") as file:
                stored = np.frombuffer(file.read(8 * count), "<i8")
                for start in range(0, count, stride):
                    block = stored[start : start + stride]
                    places = np.searchsorted(ordered, block)
                    if (here := ordered[places] == block).any():
                        file.seek(8 * (count + start * width))
                        records = np.frombuffer(file.read(8 * width * len(block)), "<f8")
                        yield order[places[here]], records.reshape(-1, width)[here]


def _verify(path: Path, expected: int) -> None:
    checksum = 0
    try:
        with open(path, "rb") as file:
            while block := file.read(_BLOCK):
                checksum = zlib.crc32(block, checksum)
    except OSError as error:
        raise _damaged(path, str(error.strerror)) from None
    if checksum != expected:
        raise _damaged(path, "it was cut short or altered")
