"""A linear field as the vector of its values at each cell's corners.

UFL knows a field only by its value and its derivatives at a point. A scheme that works between
nodes needs the nodal values themselves. They come from an element whose shape functions are
constant unit vectors, one for each vertex. It numbers its values as the linear element does.
"""

import functools
from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl


class Corners:
    """Each of its functions shares its array with one of the field's."""

    def __init__(
        self,
        function: dolfinx.fem.Function,
        committed: dolfinx.fem.Function,
        base: dolfinx.fem.Function,
    ) -> None:
        linear = function.function_space
        mesh = linear.mesh
        self.count: int = linear.dofmap.list.shape[1]
        space = dolfinx.fem.functionspace(mesh, _element(mesh.basix_cell()))
        assert np.array_equal(space.dofmap.list, linear.dofmap.list)
        self.values = dolfinx.fem.Function(space, function.x)
        self.committed = dolfinx.fem.Function(space, committed.x)
        self.base = dolfinx.fem.Function(space, base.x)
        self.test = ufl.TestFunction(space)
        self.trial = ufl.TrialFunction(space)
        self.shapes = dolfinx.fem.Function(
            dolfinx.fem.functionspace(mesh, ("DG", 1, (self.count,)))
        )
        """The linear shape functions, as a vector."""
        self.shapes.x.array.reshape(-1, self.count, self.count)[:] = np.eye(self.count)
        self.range = dolfinx.fem.Constant(mesh, np.zeros(2))
        """The least and the greatest value that the field has, or that its conditions bring."""


@functools.cache
def _element(cell: basix.CellType) -> Any:
    vertices = basix.geometry(cell)
    count, dimension = vertices.shape
    higher = basix.topology(cell)[1:]
    points = [[x[None] for x in vertices]]
    points += [[np.zeros((0, dimension)) for _ in entities] for entities in higher]
    picks = [[unit.reshape(1, count, 1, 1) for unit in np.eye(count)]]
    picks += [[np.zeros((0, count, 0, 1)) for _ in entities] for entities in higher]
    return basix.ufl.custom_element(
        cell,
        (count,),
        np.eye(count),
        points + [[]] * (3 - dimension),
        picks + [[]] * (3 - dimension),
        interpolation_nderivs=0,
        map_type=basix.MapType.identity,
        sobolev_space=basix.SobolevSpace.L2,
        discontinuous=False,
        embedded_subdegree=0,
        embedded_superdegree=0,
    )
