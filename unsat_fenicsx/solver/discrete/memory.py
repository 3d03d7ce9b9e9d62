"""The arrays that one step hands to the next, to be copied and put back as a whole."""

from collections.abc import Mapping

import numpy as np

from unsat_fenicsx.fem.fields import Field, Past
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints

type View = tuple[Floats, Indices]
"""An array with a row an entity, and each cell's rows: `array[rows]` is its cell-wise layout."""


class Memory:
    """Its `views` are named as checkpoints store them."""

    def __init__(self, views: Mapping[str, View]) -> None:
        self.views = dict(views)
        self._flat = [array.reshape(-1) for array, _ in views.values()]
        assert all(array.flags.c_contiguous for array, _ in views.values())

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
    return array.reshape(-1, field.width), field.cell_nodes


def past_views(name: str, past: Past) -> dict[str, View]:
    dofmap = past.function.function_space.dofmap
    arrays = {"committed": past.value, "increment": past.increment}
    return {f"{name}/{key}": (x.reshape(-1, dofmap.bs), dofmap.list) for key, x in arrays.items()}


def point_views(label: str, at: MaterialPoints) -> dict[str, View]:
    """The solids, and the laws' outputs and state."""
    outputs = {name for zone in at.zones for name in zone.outputs}
    names = sorted({"first_void_ratio", *outputs, *(f"old_{x}" for x in at.state)})
    arrays = {"solid_fraction": at.points.solids[:, None]} | {x: at.arrays[x] for x in names}
    return {f"{label}/{name}": (array, at.points.numbers) for name, array in arrays.items()}
