"""A mesh as plain arrays, and its distribution over MPI ranks."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.mesh.domain import Domain, Groups, connect_facets
from unsat_fenicsx.mesh.positions import format_span

ARRAYS = ("points", "cells", "cell_labels", "facet_labels")
FILES = ("legend.json", *(f"{name}.npy" for name in ARRAYS))
"""What `MeshArrays.save` writes."""


@dataclass(frozen=True)
class Legend:
    """What the arrays mean. A label stands for one combination of groups, so groups may overlap."""

    shape: str
    degree: int
    regions: dict[str, list[int]]
    boundaries: dict[str, list[int]]

    def element(self) -> Any:
        """The scalar Basix element that maps the reference cell."""
        return lagrange(self.shape, self.degree)


@dataclass(frozen=True)
class MeshArrays:
    """A mesh, or one rank's consecutive rows of it. Nodes and facets are in DOLFINx's order."""

    legend: Legend
    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    cell_labels: NDArray[np.int32]
    facet_labels: NDArray[np.int32]  # a row for each cell, a column for each of its facets

    def save(self, folder: Path) -> None:
        (folder / "legend.json").write_text(json.dumps(vars(self.legend)))
        for name in ARRAYS:
            np.save(folder / f"{name}.npy", getattr(self, name))

    @classmethod
    def read(cls, folder: Path) -> Self:
        legend = Legend(**json.loads((folder / "legend.json").read_text()))
        return cls(legend, *(np.load(folder / f"{name}.npy") for name in ARRAYS))

    @classmethod
    def scatter(cls, whole: Self | None, comm: Any) -> Self:
        """Share out the rows of the arrays that rank 0 holds."""
        if whole is None:
            return comm.scatter(None)
        if comm.size == 1:
            return whole
        parts = zip(*(np.array_split(getattr(whole, n), comm.size) for n in ARRAYS), strict=True)
        return comm.scatter([cls(whole.legend, *part) for part in parts])

    def turned_y_to_z(self) -> Self:
        """After a quarter turn about x. Swapping y and z would give the mesh's mirror image."""
        x, y, z = self.points.T
        return replace(self, points=np.column_stack([x, 0.0 - z, y]))

    def describe(self, scale: float) -> str:
        """The size and the groups of a whole mesh, in a few lines."""
        legend = self.legend
        ends = zip("xyz", scale * self.points.min(0), scale * self.points.max(0), strict=False)
        regions = [
            f"{name} ({np.isin(self.cell_labels, labels).sum()} cells)"
            for name, labels in legend.regions.items()
        ]
        return (
            f"{len(self.cells)} {legend.shape} cells of order {legend.degree}, "
            f"{len(self.points)} nodes\n"
            f"extent: {', '.join(f'{axis} {format_span(*span)} m' for axis, *span in ends)}\n"
            f"regions: {', '.join(regions)}\n"
            f"boundaries: {', '.join(legend.boundaries) or 'none'}"
        )

    def distribute(self, comm: Any, scale: float, *, ghosts: bool = False) -> Domain:
        """Partition the mesh. A cell's `original_cell_index` is its row in the whole arrays."""
        import basix.ufl
        import dolfinx.mesh

        dim = self.points.shape[1]
        element = basix.ufl.blocked_element(
            basix.ufl.wrap_element(self.legend.element()), shape=(dim,)
        )
        points = scale * self.points
        partitioner = _partitioner(comm, ghosts)
        mesh = dolfinx.mesh.create_mesh(comm, self.cells, element, points, partitioner)
        connect_facets(mesh)
        labels = np.column_stack([self.cell_labels, self.facet_labels])
        labels = _fetch_rows(comm, labels, np.asarray(mesh.topology.original_cell_index))
        facets = mesh.topology.connectivity(dim, dim - 1).array
        owned = np.arange(mesh.topology.index_map(dim).size_local, dtype=np.int32)
        return Domain(
            mesh,
            _select(self.legend.regions, labels[owned, 0], owned),
            _select(self.legend.boundaries, labels[:, 1:].ravel(), facets),
            comm,
        )


def lagrange(shape: str, degree: int) -> Any:
    """The Basix element with Gmsh's evenly spaced nodes."""
    import basix

    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[shape], degree, basix.LagrangeVariant.equispaced
    )


def _partitioner(comm: Any, ghosts: bool) -> Any:
    """SCOTCH, if there is a choice: ParMETIS fails if a rank's cells have no neighbours."""
    import dolfinx

    if comm.size == 1:
        return None
    graphs = dolfinx.graph
    method = graphs.partitioner_scotch() if dolfinx.has_ptscotch else graphs.partitioner()
    mode = dolfinx.mesh.GhostMode.shared_facet if ghosts else dolfinx.mesh.GhostMode.none
    return dolfinx.mesh.create_cell_partitioner(method, mode, 2)


def _select(groups: dict[str, list[int]], labels: NDArray, entities: NDArray) -> Groups:
    return {name: np.unique(entities[np.isin(labels, own)]) for name, own in groups.items()}


def _fetch_rows(comm: Any, mine: NDArray, wanted: NDArray) -> NDArray:
    """Look up rows of a table that is spread over the ranks in consecutive blocks."""
    starts = np.cumsum([0, *comm.allgather(len(mine))])
    order = np.argsort(wanted)
    requests = np.split(wanted[order], np.searchsorted(wanted[order], starts[1:-1]))
    replies = comm.alltoall([mine[rows - starts[comm.rank]] for rows in comm.alltoall(requests)])
    found = np.empty((len(wanted), mine.shape[1]), mine.dtype)
    found[order] = np.concatenate(replies)
    return found
