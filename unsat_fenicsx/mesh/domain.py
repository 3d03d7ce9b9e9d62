"""A distributed mesh with named groups of cells and facets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError

SOLE_REGION = "soil"
SHAPES = ("triangle", "quadrilateral", "tetrahedron", "hexahedron")

type Groups = dict[str, NDArray[np.int32]]
type Names = Mapping[str, int | Sequence[int]]


@dataclass(frozen=True, eq=False)
class Domain:
    """A DOLFINx mesh and its groups, as sorted local indices.

    `regions` lists owned cells. `boundaries` lists owned and ghost facets, inside the body as well
    as on its surface. Groups may overlap, and every name is present on every rank.
    """

    mesh: Any
    regions: Groups
    boundaries: Groups
    _parent: Any = None
    """The communicator that the mesh was made on, if that is known."""

    @property
    def comm(self) -> Any:
        """The ranks that share the mesh.

        Each mesh has a copy of their communicator. PETSc would keep its own copy of that for good,
        and MPI has only some thousands, so solvers work on the original.
        """
        return self._parent or self.mesh.comm  # one that its owner has freed is false

    @classmethod
    def from_dolfinx(
        cls,
        mesh: Any,
        cell_tags: Any = None,
        facet_tags: Any = None,
        region_names: Names | None = None,
        boundary_names: Names | None = None,
    ) -> Self:
        """Adopt a DOLFINx mesh and its `MeshTags`. Collective.

        A name stands for one tag value or several. Values with no name are named by their number.
        """
        topology = mesh.topology
        dim, shape = topology.dim, topology.cell_type.name
        if shape not in SHAPES or mesh.geometry.dim != dim:
            raise InputError(
                f"the mesh has {shape} cells in {mesh.geometry.dim}-D space; use triangles or "
                "quadrilaterals with gdim = 2, or tetrahedra or hexahedra"
            )
        connect_facets(mesh)
        regions = _groups(mesh, dim, "cell_tags", cell_tags, region_names or {})
        owned = topology.index_map(dim).size_local
        regions = {name: cells[cells < owned] for name, cells in regions.items()}
        return cls(
            mesh,
            regions or {SOLE_REGION: np.arange(owned, dtype=np.int32)},
            _groups(mesh, dim - 1, "facet_tags", facet_tags, boundary_names or {}),
        )


def connect_facets(mesh: Any) -> None:
    """Number the facets, and link them to cells in both directions."""
    dim = mesh.topology.dim
    mesh.topology.create_connectivity(dim - 1, dim)
    mesh.topology.create_connectivity(dim, dim - 1)


def _groups(mesh: Any, dim: int, argument: str, tags: Any, names: Names) -> Groups:
    if tags is None:
        if names:
            raise InputError(f"'{next(iter(names))}' names a tag, but {argument} is not given")
        return {}
    if tags.dim != dim:
        raise InputError(f"{argument} must mark entities of dimension {dim}, not {tags.dim}")
    present = set().union(*mesh.comm.allgather(np.unique(tags.values).tolist()))
    values = {name: np.atleast_1d(value).tolist() for name, value in names.items()}
    for name, wanted in values.items():
        if missing := set(wanted) - present:
            raise InputError(
                f"'{name}' names the value {min(missing)}, but {argument} holds {sorted(present)}"
            )
    unnamed = present.difference(*values.values())
    values = {str(value): [value] for value in sorted(unnamed)} | values
    return {
        name: on_every_sharer(mesh, dim, tags.indices[np.isin(tags.values, wanted)])
        for name, wanted in values.items()
    }


def on_every_sharer(mesh: Any, dim: int, entities: NDArray[np.int32]) -> NDArray[np.int32]:
    """Tags often mark an entity on only one of the ranks that share it."""
    from dolfinx import la

    marks = la.vector(mesh.topology.index_map(dim))
    marks.array[entities] = 1
    marks.scatter_reverse(la.InsertMode.add)
    marks.scatter_forward()
    return np.flatnonzero(marks.array).astype(np.int32)
