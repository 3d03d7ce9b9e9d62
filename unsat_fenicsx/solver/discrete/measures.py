"""The active soil's volume, shared among the nodes."""

from collections.abc import Iterable

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats


class Measures:
    """They hold until cells come or go, or the mesh moves. Collective."""

    def __init__(self, gauss: Points, unknowns: Iterable[Field], linear: Field) -> None:
        by_point = gauss.volumes.reshape(gauss.cells, gauss.per_cell)
        weighted = by_point[linear.cells] @ linear.basis(gauss.reference)
        self.volumes: Floats = linear.gather(linear.cell_nodes[linear.cells], weighted)
        """The integral of each vertex's shape function."""
        volumes = by_point.sum(axis=1)
        sizes = (abs(gauss.determinants) @ gauss.weights) ** (1 / gauss.mesh.geometry.dim)
        self.least_size: float = min(linear.comm.allgather(sizes[linear.cells].min(initial=np.inf)))
        """The side of a square or cube as large as the smallest cell."""
        self.even_shares: dict[Field, Floats] = {}
        """At each owned entry: of the cells' volumes, or for a movement of their sections."""
        for field in unknowns:
            nodes = field.cell_nodes[field.cells]
            whole = volumes[field.cells]
            if field.role is Role.MOVEMENT:
                whole = whole / sizes[field.cells]
            shares = field.gather(nodes, np.divide(whole, nodes.shape[1])[:, None])
            self.even_shares[field] = shares[: field.owned]
