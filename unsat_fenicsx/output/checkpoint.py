"""Checkpoints on disk: a manifest, and from each rank a file of one record a cell.

A part holds its cells' numbers in the input mesh, as int64, and then their records, as float64,
both little-endian. The manifest is replaced last, so it always names whole parts.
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

FORMAT = 1
MANIFEST = "checkpoint/checkpoint.json"
PARTS = "checkpoint/step_*"
_BLOCK = 1 << 20
"""The bytes handled at a time."""

type Arrays = Mapping[str, tuple[Floats, Any]]
"""By name: an array, and the rows of it that belong to each local cell."""


def save(folder: Path, mesh: Any, step: int, state: Any, arrays: Arrays) -> None:
    """Replace the checkpoint in a results folder. `state` is plain data. Collective."""
    comm, manifest = mesh.comm, folder / MANIFEST
    name = comm.bcast(f"step_{step}_{uuid.uuid4().hex[:8]}")
    path = manifest.parent / name / f"part_{comm.rank}.bin"
    owned = mesh.topology.index_map(mesh.topology.dim).size_local
    try:
        with together(comm), writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            checksum = _write(path, _blocks(mesh.topology.original_cell_index[:owned], arrays))
        parts = comm.allgather({"cells": owned, "checksum": checksum})
        content = {"folder": name, "parts": parts, "widths": _widths(arrays), "state": state}
        on_root(comm, lambda: _publish(path.with_name(manifest.name), manifest, content))
    except Exception:
        if comm.rank == 0:
            shutil.rmtree(path.parent, ignore_errors=True)
        raise
    if comm.rank == 0:
        for older in set(folder.glob(PARTS)) - {path.parent}:
            shutil.rmtree(older, ignore_errors=True)


def _widths(arrays: Arrays) -> dict[str, int]:
    return {name: rows.shape[1] * array.shape[1] for name, (array, rows) in arrays.items()}


def _blocks(numbers: Any, arrays: Arrays) -> Iterator[Any]:
    yield np.ascontiguousarray(numbers, "<i8")
    stride = _BLOCK // (8 * sum(_widths(arrays).values())) + 1
    for start in range(0, len(numbers), stride):
        stop = min(start + stride, len(numbers))
        columns = [array.take(rows[start:stop], axis=0) for array, rows in arrays.values()]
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

    def __init__(self, folder: Path, mesh: Any) -> None:
        self.path, self.mesh, comm = folder / MANIFEST, mesh, mesh.comm
        content = on_root(comm, self._read_manifest)
        self.state, self._widths = content["state"], content["widths"]
        self._parts = [
            (self.path.parent / content["folder"] / f"part_{index}.bin", part)
            for index, part in enumerate(content["parts"])
        ]
        self.cells = sum(part["cells"] for _, part in self._parts)
        with together(comm):
            for path, part in self._parts[comm.rank :: comm.size]:
                _verify(path, part["checksum"])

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

    def unlike(self, arrays: Arrays) -> list[str]:
        """The arrays that are not stored, or are stored with another shape."""
        return [name for name, width in _widths(arrays).items() if self._widths.get(name) != width]

    def fill(self, arrays: Arrays) -> None:
        """Read the records of this rank's cells, ghosts included. Collective."""
        ends = dict(zip(self._widths, np.cumsum([*self._widths.values()]), strict=True))
        with together(self.mesh.comm):
            for cells, records in self._records():
                for name, (array, rows) in arrays.items():
                    values = records[:, ends[name] - self._widths[name] : ends[name]]
                    array[rows[cells]] = values.reshape(len(cells), rows.shape[1], array.shape[1])

    def _records(self) -> Iterator[tuple[Any, Floats]]:
        local, width = self.mesh.topology.original_cell_index, sum(self._widths.values())
        order, stride = np.argsort(local), _BLOCK // (8 * width) + 1
        ordered = np.append(local[order], np.iinfo(np.int64).max)
        for path, part in self._parts:
            with open(path, "rb") as file:
                numbers = np.frombuffer(file.read(8 * part["cells"]), "<i8")
                for start in range(0, len(numbers), stride):
                    block = numbers[start : start + stride]
                    places = np.searchsorted(ordered, block)
                    if (here := ordered[places] == block).any():
                        file.seek(8 * (len(numbers) + start * width))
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
