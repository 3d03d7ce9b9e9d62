"""The cells or facets over which a term is integrated, as soil comes and goes."""

from dataclasses import dataclass
from typing import Any

import dolfinx
import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.places import ActiveMesh, sides_of
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.types import Indices, Mask
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.mesh.domain import on_every_sharer

CELLS = "cell"
FACES = "exterior_facet"
INNER_FACETS = "interior_facet"
"""The kinds of integral, as UFL names them."""


@dataclass(frozen=True)
class Support:
    """All the active cells, their exposed faces or the facets between them; or only some."""

    kind: str = CELLS
    name: str | None = None
    """A region for cells, and else a boundary."""
    tags: Any = None
    """Or DOLFINx's tags, of which those with `value` count."""
    value: int = 0

    def entities(self, active_mesh: ActiveMesh) -> Indices:
        """Cells; or for each facet, the cell and the local facet on each side. Collective."""
        chosen = self._chosen(active_mesh.domain)
        if self.kind == CELLS:
            return (
                active_mesh.cells if chosen is None else np.intersect1d(active_mesh.cells, chosen)
            )
        if self.kind == INNER_FACETS:
            pairs = facet_pairs(active_mesh.mesh, active_mesh.active)
            facets = active_mesh.facets[pairs[:, 0], pairs[:, 1]]
            return pairs if chosen is None else pairs[np.isin(facets, chosen)]
        exposed = active_mesh.exposed
        return sides_of(
            exposed if chosen is None else exposed & np.isin(active_mesh.facets, chosen)
        )

    def _chosen(self, domain: Domain) -> Indices | None:
        if self.name is not None:
            groups = domain.regions if self.kind == CELLS else domain.boundaries
            if self.name not in groups:
                what = "region" if self.kind == CELLS else "boundary"
                raise InputError(f"a term's measure names an {unknown(what, self.name, groups)}")
            return groups[self.name]
        if self.tags is None:
            return None
        tagged = self.tags.find(self.value)
        if not anywhere(domain.comm, len(tagged) > 0):
            raise InputError(f"a term's measure has the id {self.value}, which its tags lack")
        return on_every_sharer(domain.mesh, self.tags.dim, tagged)


def facet_pairs(mesh: Any, active: Mask) -> Indices:
    """This rank's facets between two cells of a mask: a cell, its local facet, and the other two.

    The first cell, UFL's "+", is the one that comes first in the mesh file. Collective.
    """
    topology = mesh.topology
    dimension = topology.dim
    topology.create_entity_permutations()
    present = dolfinx.la.vector(topology.index_map(dimension))
    present.array[:] = active
    present.scatter_forward()
    facets = topology.connectivity(dimension, dimension - 1).array
    per_cell = dolfinx.cpp.mesh.cell_num_entities(topology.cell_type, dimension - 1)
    cells, local = np.divmod(np.arange(len(facets)), per_cell)
    order = np.lexsort((np.asarray(topology.original_cell_index)[cells], facets))
    is_pair = facets[order[:-1]] == facets[order[1:]]
    first, second = order[:-1][is_pair], order[1:][is_pair]
    is_own = facets[first] < topology.index_map(dimension - 1).size_local
    _require_ghosts(mesh, per_cell, np.count_nonzero(is_own))
    wanted = is_own & (present.array[cells[first]] > 0) & (present.array[cells[second]] > 0)
    pairs = np.column_stack([cells[first], local[first], cells[second], local[second]])
    return np.ascontiguousarray(pairs[wanted], dtype=np.int32)


def _require_ghosts(mesh: Any, per_cell: int, own_pairs: int) -> None:
    """Each cell's sides are its facets, and each inner facet is the side of two."""
    topology = mesh.topology
    cells, facets = (topology.index_map(topology.dim - x).size_global for x in (0, 1))
    if mesh.comm.allreduce(own_pairs) < per_cell * cells - facets:
        raise InputError(
            "a term on interior facets needs ghost cells on several ranks; make the mesh with "
            "GhostMode.shared_facet, or load it with Mesh.load(ghosts=True)"
        )
