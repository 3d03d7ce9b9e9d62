"""A matrix with an entry for each pair of unknowns that share a cell, or a facet with a term.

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
    pieces = [_rows(field, _joined(unknowns, field, couplings[field]), size) for field in unknowns]
    lengths, columns = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
    matrix = PETSc.Mat().createAIJ([(size, None)] * 2, csr=(starts, columns), comm=comm)
    local = PETSc.LGMap().create(np.concatenate([*map(unknowns.numbers, unknowns)]), comm=comm)
    matrix.setLGMap(local, local)
    return matrix


def _joined(unknowns: Unknowns, field: Field, columns: Sequence[Field]) -> list[tuple[Any, Any]]:
    """Tables of a field's local nodes, each with a table of the columns that those nodes meet."""
    in_cells = np.hstack([unknowns.in_cells(x, field.all_cells) for x in columns])
    joined = [(field.cell_nodes[field.all_cells], in_cells)]
    across = [x for x in columns if x.neighbours is not None]
    if field.neighbours is not None and across:
        here, there = np.vstack([field.neighbours, field.neighbours[:, ::-1]]).T
        joined.append(
            (field.cell_nodes[here], np.hstack([unknowns.in_cells(x, there) for x in across]))
        )
    return joined


def _rows(field: Field, joined: Sequence[tuple[Any, Any]], size: int) -> tuple[Any, Any]:
    """The lengths and the columns of a field's rows. A node's components have the same ones."""
    index_map = field.space.dofmap.index_map
    nodes = [index_map.local_to_global(x.ravel()).reshape(x.shape) for x, _ in joined]
    tables = (
        _incidence(nodes, index_map.size_local, field.comm),
        _incidence([columns for _, columns in joined], size, field.comm),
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


def _incidence(tables: Sequence[Any], owned: int, comm: Any) -> PETSc.Mat:
    """A row for each line of some tables, with the columns that it lists."""
    lengths = np.concatenate([np.full(len(x), x.shape[1]) for x in tables])
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
    columns = np.concatenate([np.sort(x, axis=1).ravel() for x in tables], dtype=PETSc.IntType)
    csr = starts, columns, np.ones(len(columns))
    return PETSc.Mat().createAIJ(((len(lengths), None), (owned, None)), csr=csr, comm=comm)
