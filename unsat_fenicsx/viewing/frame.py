"""The fields at one output time."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.laws.tensors import COMPONENTS
from unsat_fenicsx.viewing.cells import SHAPES, Floats, Indices
from unsat_fenicsx.viewing.extras import optional
from unsat_fenicsx.viewing.series import Arrays, read_pieces, reading

_DERIVED: dict[str, Callable[[Floats], Floats]] = {
    "settlement": np.negative,
    "specific_volume": lambda void_ratio: 1 + void_ratio,
}


class Frame(Mapping[str, Floats]):
    """Each quantity's values at `points`, by the name that probes use.

    `displacement` and the other vectors have a column an axis.
    """

    def __init__(self, time: float, pieces: Sequence[Arrays]) -> None:
        self.time, self._pieces = time, pieces
        vtk_type = pieces[0]["Cells"]["types"].flat[0]
        (self.shape,) = (x for x in SHAPES.values() if x.vtk_type == vtk_type)
        self._sources = dict(self._catalogue())

    @functools.cached_property
    def points(self) -> Floats:
        """The undeformed positions, a row a node. Nodes repeat between regions and ranks."""
        return self._joined("Points", "points")[:, : self.shape.dimension]

    @functools.cached_property
    def cells(self) -> Indices:
        """The nodes of the cells that are present, a row a cell, in VTK's order."""
        starts = np.cumsum([0, *(len(x["Points"]["points"]) for x in self._pieces)])
        own = [x["Cells"]["connectivity"] + starts[i] for i, x in enumerate(self._pieces)]
        return np.concatenate(own).reshape(-1, len(self.shape.nodes))

    @functools.cached_property
    def soils(self) -> Indices:
        """For each cell, the place of its soil in the case, from 1."""
        return self._joined("CellData", "soil").ravel()

    @property
    def vectors(self) -> list[str]:
        """The names that have a column an axis."""
        return [name for name, x in self._pieces[0]["PointData"].items() if x.shape[1] == 3]

    def __getitem__(self, name: str) -> Floats:
        if name not in self._sources:
            raise _Absent(unknown("quantity", name, self._sources))
        values = self._joined("PointData", *self._sources[name]).astype(float)
        return _DERIVED[name](values) if name in _DERIVED else values

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def __repr__(self) -> str:
        return f"<fields at {self.time:.6g} s on {len(self.cells):,} cells: {', '.join(self)}>"

    def to_pyvista(self) -> Any:
        """An `UnstructuredGrid` with the arrays that ParaView shows."""
        grid = optional("pyvista").UnstructuredGrid(
            np.column_stack([np.full(len(self.cells), self.cells.shape[1]), self.cells]).ravel(),
            np.full(len(self.cells), self.shape.vtk_type, dtype=np.uint8),
            self._joined("Points", "points"),
        )
        for name in self._pieces[0]["PointData"]:
            grid.point_data[name] = self._joined("PointData", name).squeeze()
        grid.cell_data["soil"] = self.soils
        return grid

    def _joined(self, section: str, name: str, columns: int | slice = slice(None)) -> Any:
        return np.concatenate([piece[section][name][:, columns] for piece in self._pieces])

    def _catalogue(self) -> Iterator[tuple[str, tuple[str, int | slice]]]:
        """Each name's array and columns. Bound methods here would keep a spent frame in memory."""
        dimension, arrays = self.shape.dimension, self._pieces[0]["PointData"]
        suffixes = {3: [*"xyz"[:dimension]], 6: [*COMPONENTS][: 2 * dimension]}
        for name, array in arrays.items():
            if (width := array.shape[1]) < 6:
                yield name, (name, slice(dimension) if width == 3 else 0)
            for column, suffix in enumerate(suffixes.get(width, ())):
                yield f"{name}_{suffix}", (name, column)
        if "displacement" in arrays:
            yield "settlement", ("displacement", dimension - 1)
        if "void_ratio" in arrays:
            yield "specific_volume", ("void_ratio", 0)


def read_frame(time: float, path: Path) -> Frame:
    """From a .vtu or .pvtu file."""
    with reading(path):
        return Frame(time, read_pieces(path))


class _Absent(InputError, KeyError):
    """A mapping's `get` needs a `KeyError`."""

    __str__ = InputError.__str__
