"""A matrix with an entry for each pair of unknowns that share a cell.

DOLFINx would only make room for them. Filling that room cell by cell takes as long as several
assemblies, whereas a product of two tables of incidence gives whole rows, in order.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Indices


def create_matrix(couplings: Mapping[Field, Sequence[Field]], cells: Indices) -> PETSc.Mat:
    """Each rank's rows go field after field. `couplings` gives the fields in each one's columns."""
    comm, size = next(iter(couplings)).comm, sum(field.owned for field in couplings)
    first, numbers = comm.scan(size) - size, {}
    for field in couplings:
        own = np.zeros(len(field.values))
        own[: field.owned] = first + np.arange(field.owned)
        numbers[field] = field.add_shared(own).astype(PETSc.IntType).reshape(-1, field.width)
        first += field.owned

    def unknowns(field: Field) -> Any:
        nodes = field.cell_nodes[cells]
        return numbers[field][nodes].reshape(len(cells), nodes.shape[1] * field.width)

    pieces = [
        _rows(field, cells, np.hstack([*map(unknowns, columns or [field])]), size)
        for field, columns in couplings.items()
    ]
    lengths, columns = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
    matrix = PETSc.Mat().createAIJ([(size, None)] * 2, csr=(starts, columns), comm=comm)
    local = PETSc.LGMap().create(np.concatenate([x.ravel() for x in numbers.values()]), comm=comm)
    matrix.setLGMap(local, local)
    return matrix


def _rows(field: Field, cells: Indices, unknowns: Any, size: int) -> tuple[Any, Any]:
    """The lengths and the columns of a field's rows. A node's components have the same ones."""
    index_map, nodes = field.space.dofmap.index_map, field.cell_nodes[cells]
    nodes = index_map.local_to_global(nodes.ravel()).reshape(nodes.shape)
    tables = (
        _incidence(nodes, index_map.size_local, field.comm),
        _incidence(unknowns, size, field.comm),
    )
    product = tables[0].transposeMatMult(tables[1])
    starts, columns, _ = product.getValuesCSR()
    for matrix in (product, *tables):
        matrix.destroy()
    lengths = np.diff(starts).repeat(field.width)
    shifts = starts[:-1].repeat(field.width) - (np.cumsum(lengths) - lengths)
    places = shifts.astype(starts.dtype).repeat(lengths)
    places += np.arange(len(places), dtype=places.dtype)
    return lengths, columns[places]


def _incidence(table: Any, owned: int, comm: Any) -> PETSc.Mat:
    """A row for each cell, with the columns that a table lists."""
    starts = table.shape[1] * np.arange(len(table) + 1, dtype=PETSc.IntType)
    columns = np.sort(table, axis=1).astype(PETSc.IntType).ravel()
    csr = starts, columns, np.ones(len(columns))
    return PETSc.Mat().createAIJ(((len(table), None), (owned, None)), csr=csr, comm=comm)
