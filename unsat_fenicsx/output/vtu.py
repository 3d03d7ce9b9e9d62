"""VTK's XML files, with raw binary arrays: one piece a rank, and the lists that join them."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.viewing.series import TYPES, Arrays

VERTEX = 1


@dataclass
class Piece:
    """One rank's cells, a row of point numbers each. Arrays have a row a point or cell."""

    cell_type: int
    points: Any
    cells: Any
    point_data: Mapping[str, Any]
    cell_data: Mapping[str, Any]

    def _sections(self) -> dict[str, Mapping[str, Any]]:
        return {
            "PointData": self.point_data,
            "CellData": self.cell_data,
            "Points": {"points": np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))},
        }

    def arrays(self) -> Arrays:
        """As they are read back from the file."""
        count, nodes = self.cells.shape
        cells = {
            "connectivity": self.cells.astype(np.int32).ravel(),
            "offsets": nodes * np.arange(1, count + 1, dtype=np.int32),
            "types": np.full(count, self.cell_type, dtype=np.uint8),
        }
        return {
            section: {name: x if x.ndim > 1 else x[:, None] for name, x in arrays.items()}
            for section, arrays in (self._sections() | {"Cells": cells}).items()
        }

    def write(self, path: Path) -> None:
        """Write a .vtu file."""
        lines = [f'<Piece NumberOfPoints="{len(self.points)}" NumberOfCells="{len(self.cells)}">']
        blocks = []
        offset = 0
        for section, arrays in self.arrays().items():
            lines.append(f"<{section}>")
            for name, array in arrays.items():
                place = f'format="appended" offset="{offset}"'
                lines.append(f"<DataArray {_describe(name, array)} {place}/>")
                blocks.append(np.ascontiguousarray(array, array.dtype.newbyteorder("<")))
                offset += 8 + array.nbytes
            lines.append(f"</{section}>")
        head = _opening("UnstructuredGrid", [*lines, "</Piece>"])
        with writing(path), open(path, "wb") as file:
            file.write(f'{head}<AppendedData encoding="raw">_'.encode())
            for block in blocks:
                file.write(block.nbytes.to_bytes(8, "little"))
                file.write(block.data)
            file.write(b"\n</AppendedData>\n</VTKFile>\n")

    def joined(self, sources: Sequence[str]) -> str:
        """The .pvtu file that makes one grid of pieces with the same arrays as this."""
        lines = []
        for section, arrays in self._sections().items():
            described = (f"<PDataArray {_describe(*item)}/>" for item in arrays.items())
            lines += [f"<P{section}>", *described, f"</P{section}>"]
        lines += [f'<Piece Source="{source}"/>' for source in sources]
        return _opening("PUnstructuredGrid", lines) + "</VTKFile>\n"


def collection(frames: Sequence[Sequence[Any]]) -> str:
    """The .pvd file for pairs of time and file name."""
    lines = [f'<DataSet timestep="{float(time)!r}" file="{name}"/>' for time, name in frames]
    return _opening("Collection", lines) + "</VTKFile>\n"


def _describe(name: str, array: Any) -> str:
    kind = TYPES[array.dtype.str[1:]]
    width = array.shape[1] if array.ndim > 1 else 1
    return f'type="{kind}" Name="{html.escape(name)}" NumberOfComponents="{width}"'


def _opening(kind: str, lines: Sequence[str]) -> str:
    root = f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
    return "\n".join(['<?xml version="1.0"?>', root, f"<{kind}>", *lines, f"</{kind}>\n"])
