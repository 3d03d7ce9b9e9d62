"""Factors by nested dissection (George 1973), for 2-D meshes on one rank.

The cells are halved again and again. Each part has a dense front, which eliminates the unknowns
that no other part touches. On such small fronts MUMPS spends most of a solve in copying for BLAS.
There is no pivoting, so these factors serve only as a preconditioner that may fail.
"""

import ctypes
import functools
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.fem.unknowns import Unknowns

_LEAF = 32
"""Parts are halved until they have no more unknowns than this, on average."""
_SPARE = 8
"""The entries by which dissection.c may run past a row."""

type Integers = NDArray[np.intp]
type Precision = Literal["single", "double"]


@functools.cache
def library(real: Precision) -> ctypes.CDLL:
    name = "float" if real == "single" else "double"
    return internals.matrix_library(Path(__file__), {"Real": name}, eliminate=6, solve=2)


class Dissection:
    """For matrices whose rows are `unknowns`."""

    def __init__(self, unknowns: Unknowns, real: Precision) -> None:
        self._library = library(real)
        geometry = unknowns.fields[0].space.mesh.geometry
        nodes = geometry.dofmaps[0]
        halvings = (unknowns.size // _LEAF).bit_length()
        leaves = _leaves(geometry.x[nodes, : geometry.dim].mean(axis=1), nodes, halvings)
        in_cells = np.hstack([unknowns.in_cells(x, x.all_cells) for x in unknowns], dtype=np.intp)
        parts = [leaves.repeat(in_cells.shape[1])]
        numbers = [in_cells.ravel()]
        for field in unknowns:
            if field.neighbours is not None:  # one cell of each pair takes in the other's entries
                beyond = unknowns.in_cells(field, field.neighbours[:, 1])
                parts.append(leaves[field.neighbours[:, 0]].repeat(beyond.shape[1]))
                numbers.append(beyond.ravel())
        starts, members = _fronts(np.concatenate(parts), np.concatenate(numbers))
        pivots, border = np.diff(starts).reshape(-1, 2).T
        # The factors lie in the order in which a solve reads them: up the tree, and then down.
        ends = np.cumsum(np.r_[0, (pivots * border)[::-1], pivots * (pivots + border)])
        offsets = np.column_stack([ends[len(pivots) - 1 :: -1], ends[len(pivots) : -1]])
        sizes = pivots + border
        generations = 1 << np.arange(len(pivots).bit_length() - 1)
        self._room = np.maximum.reduceat(sizes * (sizes + _SPARE), generations).sum(), real
        factors = np.zeros(ends[-1] + _SPARE, real)
        places = np.full(unknowns.size, -1, np.intp)
        self._arrays = starts, members, offsets, factors, places
        self._struct = np.array([len(pivots), *(x.ctypes.data for x in self._arrays)], np.uintp)

    def factorise(self, matrix: PETSc.Mat) -> None:
        rows = internals.owned_part(matrix)[:3]
        room = np.empty(*self._room)
        self._library.eliminate(self._struct.ctypes.data, 1, *rows, room.ctypes.data)

    def apply(self, pc: PETSc.PC | None, right_side: PETSc.Vec, solution: PETSc.Vec) -> None:
        """Called by PETSc."""
        right_side.copy(solution)
        with solution as values:
            self._library.solve(self._struct.ctypes.data, values.ctypes.data)


def _leaves(centres: Floats, nodes: Indices, halvings: int) -> Integers:
    """The last part of each cell. The whole is part 1, and part p has halves 2p and 2p + 1."""
    parts = np.ones(len(centres), dtype=np.intp)
    centres = np.round(centres / (np.ptp(centres, axis=0).max() or 1.0), 9)  # rows must tie
    for _ in range(halvings):
        cuts = [_halves(parts, *x) for x in (centres.T, centres.T[::-1])]
        across, along = (_shared_nodes(parts, upper, nodes) for upper in cuts)
        parts = 2 * parts + np.where((across <= along)[parts], *cuts)
    return parts


def _halves(parts: Integers, coordinate: Floats, tie_break: Floats) -> Mask:
    """Whether each cell is in the upper half of its part."""
    order = np.lexsort((tie_break, coordinate, parts))
    sizes = np.bincount(parts)
    return np.argsort(order) >= (np.cumsum(sizes) - sizes // 2)[parts]


def _shared_nodes(parts: Integers, upper: Mask, nodes: Indices) -> Integers:
    """For each part, how many nodes its two halves share."""
    count = nodes.max() + 1
    keys = _distinct(2 * (parts[:, None] * count + nodes) + upper[:, None]) // 2
    return np.bincount(keys[1:][keys[1:] == keys[:-1]] // count, minlength=parts.max() + 1)


def _fronts(parts: Integers, unknowns: Integers) -> tuple[Integers, Integers]:
    """Each part's pivots and then its border, in one array; and where in it each begins.

    It takes pairs of a last part and an unknown that it touches.
    """
    count = unknowns.max() + 1
    last = int(parts.max())
    found = []
    for _ in range(last.bit_length()):
        parts, unknowns = np.divmod(_distinct(parts * count + unknowns), count)
        is_border = np.bincount(unknowns, minlength=count)[unknowns] > 1
        found.append((2 * parts + is_border) * count + unknowns)
        parts = parts[is_border] // 2
        unknowns = unknowns[is_border]
    groups, unknowns = np.divmod(np.sort(np.concatenate(found)), count)
    return np.searchsorted(groups, np.arange((2 << last.bit_length()) + 1)), unknowns


def _distinct(keys: Integers) -> Integers:
    """As `np.unique`, which takes several times longer."""
    keys = np.sort(keys, axis=None)
    return keys[np.diff(keys, prepend=-1) > 0]
