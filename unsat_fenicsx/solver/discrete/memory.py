"""The arrays that one step hands to the next, to be copied and put back as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.fem.fields import Field, Past
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints

SOIL = "soil"
"""The name of the table of the soil's cells."""


class View(NamedTuple):
    """An array with a row for each node or point, and the rows that belong to each record."""

    array: Floats
    rows: NDArray[Any]

    @property
    def width(self) -> int:
        """How many numbers it adds to a record."""
        return self.rows.shape[1] * self.array.shape[1]


@dataclass(frozen=True)
class Table:
    """Some arrays as records, such as one for each cell of a mesh.

    No partition changes a record's key, so a table that is stored can be read on any ranks.
    """

    keys: NDArray[np.int64]
    """Of this rank's records: first its own, and then its copies of other ranks'."""
    owned: int
    views: Mapping[str, View]
    """By the names that checkpoints know them by."""

    @classmethod
    def of_cells(cls, mesh: Any, views: Mapping[str, View]) -> Self:
        """Keyed by each cell's place in the mesh as it was read."""
        topology = mesh.topology
        owned = topology.index_map(topology.dim).size_local
        return cls(np.asarray(topology.original_cell_index), owned, views)

    def adding(self, views: Mapping[str, View]) -> Self:
        """The same records, with more arrays."""
        return replace(self, views={**self.views, **views})


class Memory:
    """Tables, by name."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self.tables = dict(tables)
        arrays = [view.array for table in tables.values() for view in table.views.values()]
        assert all(array.flags.c_contiguous for array in arrays)
        self._flat = [array.reshape(-1) for array in arrays]

    def adding(self, table: str, views: Mapping[str, View]) -> "Memory":
        """The same, with more arrays in one table."""
        return Memory(self.tables | {table: self.tables[table].adding(views)})

    def copy(self) -> Floats:
        """All its numbers, in one array."""
        return np.concatenate(self._flat)

    def put_back(self, copy: Floats) -> None:
        start = 0
        for array in self._flat:
            array[:] = copy[start : start + len(array)]
            start += len(array)


def nodal_view(field: Field, array: Floats) -> View:
    """Of an array that is laid out as a field's values."""
    return View(array.reshape(-1, field.width), field.cell_nodes)


def past_views(name: str, past: Past) -> dict[str, View]:
    dofmap = past.function.function_space.dofmap
    arrays = {f"{name}/committed": past.value, f"{name}/increment": past.increment}
    return {key: View(x.reshape(-1, dofmap.bs), dofmap.list) for key, x in arrays.items()}


def point_views(label: str, at: MaterialPoints) -> dict[str, View]:
    """The solids, and the laws' outputs and state."""
    outputs = {name for zone in at.zones for name in zone.outputs}
    names = sorted({"first_void_ratio", *outputs, *(f"old_{x}" for x in at.state)})
    arrays = {"solid_fraction": at.points.solids[:, None]} | {x: at.arrays[x] for x in names}
    return {f"{label}/{name}": View(array, at.points.numbers) for name, array in arrays.items()}
