"""The active soil's volume, shared among the nodes."""

from collections.abc import Sequence

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Floats, Indices


class Measures:
    """They hold until cells come or go, or the mesh moves. Collective."""

    def __init__(
        self, gauss: Points, cells: Indices, unknowns: Sequence[Field], linear: Field
    ) -> None:
        by_point = gauss.volumes.reshape(gauss.cells, gauss.per_cell)[cells]
        weighted = by_point @ linear.basis(gauss.reference)
        self.volumes: Floats = linear.gather(linear.cell_nodes[cells], weighted)
        """The integral of each vertex's shape function."""
        volumes = by_point.sum(axis=1)
        sizes = (abs(gauss.determinants[cells]) @ gauss.weights) ** (1 / gauss.mesh.geometry.dim)
        self.least_size: float = min(gauss.mesh.comm.allgather(sizes.min(initial=np.inf)))
        """The side of a square or cube as large as the smallest cell."""
        self.even_shares: dict[Field, Floats] = {}
        """At each owned entry: of the cells' volumes, or for a vector of their sections' areas."""
        for field in unknowns:
            nodes, whole = field.cell_nodes[cells], volumes / sizes if field.width > 1 else volumes
            shares = field.gather(nodes, np.divide(whole, nodes.shape[1])[:, None])
            self.even_shares[field] = shares[: field.owned]
