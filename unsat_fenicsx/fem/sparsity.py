"""A matrix with an entry for each pair of unknowns that share a cell.

DOLFINx would only make room for them. Filling that room cell by cell takes as long as several
assemblies, whereas a product of two tables of incidence gives whole rows, in order.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.unknowns import Unknowns


def create_matrix(unknowns: Unknowns, couplings: Mapping[Field, Sequence[Field]]) -> PETSc.Mat:
    """`couplings` gives the fields in the columns of each one's rows. Collective.

    Inactive cells have their entries too, so that no stage needs a new matrix.
    """
    comm = unknowns.comm
    size = unknowns.size
    in_cells = {field: unknowns.in_cells(field, field.all_cells) for field in unknowns}
    pieces = [
        _rows(field, np.hstack([in_cells[x] for x in couplings[field] or [field]]), size)
        for field in unknowns
    ]
    lengths, columns = map(np.concatenate, zip(*pieces, strict=True))
    del pieces, in_cells
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
    matrix = PETSc.Mat().createAIJ([(size, None)] * 2, csr=(starts, columns), comm=comm)
    local = PETSc.LGMap().create(np.concatenate([*map(unknowns.numbers, unknowns)]), comm=comm)
    matrix.setLGMap(local, local)
    return matrix


def _rows(field: Field, columns_in_cells: Any, size: int) -> tuple[Any, Any]:
    """The lengths and the columns of a field's rows. A node's components have the same ones."""
    index_map = field.space.dofmap.index_map
    nodes = field.cell_nodes[field.all_cells]
    nodes = index_map.local_to_global(nodes.ravel()).reshape(nodes.shape)
    tables = (
        _incidence(nodes, index_map.size_local, field.comm),
        _incidence(columns_in_cells, size, field.comm),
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
