"""The numbering of some fields as the rows of one vector or matrix."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats, Indices


class Unknowns:
    """Each rank has the entries that it owns, field after field, movements first. Collective."""

    def __init__(self, fields: Iterable[Field]) -> None:
        given = [*fields]
        self.moving = tuple(x for x in given if x.role is Role.MOVEMENT)
        self.others = tuple(x for x in given if x.role is not Role.MOVEMENT)
        self.fields = self.moving + self.others
        self.comm = self.fields[0].comm
        ends = [*itertools.accumulate((field.owned for field in self.fields), initial=0)]
        self.rows = dict(zip(self.fields, map(slice, ends, ends[1:]), strict=True))
        """Those of each field, on this rank."""
        self.size = ends[-1]
        """The number of rows on this rank."""
        sizes = self.comm.allgather(self.size)
        self.total: int = sum(sizes)
        self.first: int = sum(sizes[: self.comm.rank])
        """The global number of this rank's first row."""
        self._owned = [field.values[: field.owned] for field in self.fields]

    def __iter__(self) -> Iterator[Field]:
        return iter(self.fields)

    def __contains__(self, field: object) -> bool:
        return field in self.rows

    def span(self, fields: Sequence[Field]) -> slice:
        """The rows of some neighbouring fields, such as `moving` or `others`."""
        if not fields:
            return slice(0, 0)
        return slice(self.rows[fields[0]].start, self.rows[fields[-1]].stop)

    def index_set(self, fields: Sequence[Field]) -> PETSc.IS:
        """The same rows by their global numbers. Collective."""
        rows = self.span(fields)
        numbers = PETSc.IS().createStride(
            rows.stop - rows.start, self.first + rows.start, 1, comm=self.comm
        )
        if len(fields) == 1:
            numbers.setBlockSize(fields[0].width)
        return numbers

    def values(self) -> Floats:
        """The fields' present values, as one array."""
        return np.concatenate(self._owned)

    def assign(self, values: Floats) -> None:
        """The reverse of `values`. Collective."""
        for field, rows in self.rows.items():
            field.assign(values[rows])

    def join(self, arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
        """One array of rows, from an array for each field that is laid out as its values."""
        pairs = zip(self.fields, arrays, strict=True)
        return np.concatenate([array[: field.owned] for field, array in pairs])

    def spread(self, field: Field, rows: NDArray[Any]) -> Floats:
        """One field's part of an array of rows, laid out as its values, ghosts too. Collective."""
        values = np.zeros(len(field.values))
        values[: field.owned] = rows[self.rows[field]]
        return field.add_shared(values)

    def numbers(self, field: Field) -> NDArray[Any]:
        """The global row of each of a field's entries, ghosts too. Collective."""
        return self.spread(field, self.first + np.arange(self.size)).astype(PETSc.IntType)

    def in_cells(self, field: Field, cells: Indices) -> NDArray[Any]:
        """The global rows of a field in some cells of its mesh, a line a cell. Collective."""
        return self.numbers(field)[field.entries_in(cells)]
