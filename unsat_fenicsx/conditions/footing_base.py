"""The faces under a rigid footing: how they share its force, and what makes them move as one.

The force comes on as a uniform pressure. A stiff membrane on the faces, which resists any gradient
of their movement and has no net force, then turns that into the true contact stress.
"""

from collections.abc import Iterator

import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.conditions.curves import Schedule
from unsat_fenicsx.conditions.parts import Coefficient, Part
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.compiling import compile_form
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.fem.places import format_position, locate_largest, sides_of
from unsat_fenicsx.fem.quadrature import Measure
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.parallel import summed

MODULUS = 1e8
"""kPa. Times the footing's size, it is the membrane's stiffness."""


class FootingBase(Part):
    """The footing's forms are `pressure` and `restraint`, on the faces of `ds`."""

    def __init__(self, state: State, force: Schedule, ds: Measure, *, rough: bool) -> None:
        self.state = state
        self.force = force
        self.ds = ds
        self.rough = rough
        self.field = state.fields["displacement"]
        self.pressure = state.cell_function()
        self.placed = dolfinx.fem.Function(self.field.space)
        """The displacement of the ground when the footing was put on it."""
        self._stiffness = state.constant(0.0)

    def restraint(self) -> ufl.Form:
        """The forces of the membrane on the soil."""
        state = self.state
        test = self.field.test
        moved = self.field.function - self.placed
        normal = ufl.FacetNormal(state.mesh)
        along = ufl.Identity(state.dimension) - ufl.outer(normal, normal)
        axes = range(state.dimension) if self.rough else [state.dimension - 1]
        work = sum(ufl.dot(along * ufl.grad(moved[i]), along * ufl.grad(test[i])) for i in axes)
        if self.rough and state.axisymmetric:  # a ring that moves outward as a whole stretches
            work += moved[0] * test[0] / state.position[0] ** 2
        return -self._stiffness * work * self.ds

    def locate(self, extent: Extent) -> None:
        """Take up the faces of a stage, or refuse them. Collective."""
        state = self.state
        active_mesh = extent.active_mesh
        sides = sides_of(extent.whole)
        _require_whole_faces(extent)
        self._nodes = active_mesh.nodes(self.field, sides)
        self._shares = np.zeros(len(extent.whole))
        self._centre = np.zeros((1, state.dimension))
        space = self.pressure.function_space
        area = compile_form(ufl.TestFunction(space) * self.ds, state.mesh)
        self._areas = Integral(area, sides)
        corners = np.concatenate(state.mesh.comm.allgather(active_mesh.corners(sides)))
        if not len(corners):
            return
        vectors = np.concatenate(state.mesh.comm.allgather(active_mesh.areas(sides)))
        areas = np.linalg.norm(vectors, axis=1)
        self._require_level(vectors[:, -1] / areas, corners)
        self._require_one_piece(corners)
        if state.axisymmetric and corners[..., 0].max(axis=1).min() < 1e-9 * active_mesh.size:
            raise InputError("on: the place includes the axis; give only the footing's faces")
        own = np.linalg.norm(active_mesh.areas(sides), axis=1)
        if state.axisymmetric:
            own *= active_mesh.corners(sides)[..., 0].mean(axis=1)
        np.add.at(self._shares, sides[:, 0], own / summed(state.mesh.comm, own.sum()))
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        self._centre[:] = (low + high) / 2
        self._stiffness.value = MODULUS * np.max(high - low)

    def anchored(self, displacement: Floats) -> Iterator[Coefficient]:
        yield self.placed.x.array, displacement

    def coefficients(self, start: float, end: float) -> Iterator[Coefficient]:
        """The pressure in a step. Each cell keeps its share of the force, even as nodes move."""
        areas = np.zeros_like(self._shares)
        self._areas.add_to(areas)
        forces = self._shares * self.force.over(start, end, self._centre)
        yield self.pressure.x.array, np.divide(forces, areas, out=areas, where=areas > 0)

    def require_free(self, held: Mask) -> None:
        """Refuse held entries that would keep it from settling. Collective."""
        upright = held.reshape(-1, self.field.width)[self._nodes.ravel(), -1]
        positions = self.field.coordinates[self._nodes.ravel()]
        found, where = locate_largest(self.field.comm, upright * 1.0, positions)
        if found > 0:
            raise InputError(
                f"a support holds the footing up at {format_position(where)}, and would take all "
                "of its force; make that support a roller, or keep the two apart"
            )

    def _require_level(self, rises: Floats, corners: Floats) -> None:
        if rises.max() < 1e-6:
            raise InputError("on: no face there looks up; give the ground under the footing")
        if not self.rough and rises.min() < 1 - 1e-6:
            worst = min(map(tuple, corners[rises < 1 - 1e-6].mean(axis=1).tolist()))
            raise InputError(
                f"on: a smooth footing needs level ground, unlike that at {format_position(worst)}"
                "; change the place, or set rough = true"
            )

    def _require_one_piece(self, corners: Floats) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        index_map = self.field.space.dofmap.index_map
        own = index_map.local_to_global(self._nodes.ravel()).reshape(self._nodes.shape)
        nodes: Indices = np.concatenate(self.field.comm.allgather(own))
        links = np.unique(nodes, return_inverse=True)[1].reshape(nodes.shape)
        pairs = np.broadcast_to(links[:, :1], links.shape).ravel(), links.ravel()
        graph = coo_array((np.ones(links.size), pairs), shape=(links.max() + 1,) * 2)
        count, labels = connected_components(graph, directed=False)
        if count > 1:
            middles = corners.mean(axis=1)
            pieces = sorted(tuple(middles[labels[links[:, 0]] == x].mean(axis=0)) for x in (0, 1))
            raise InputError(
                f"on: the place is in {count} separate pieces, as near "
                f"{' and '.join(map(format_position, pieces))}; give each a footing of its own"
            )


def _require_whole_faces(extent: Extent) -> None:
    active_mesh = extent.active_mesh
    middles = active_mesh.corners(sides_of(extent.touched & ~extent.whole)).mean(axis=1)
    found, where = locate_largest(active_mesh.mesh.comm, np.ones(len(middles)), middles)
    if found > 0:
        raise InputError(
            f"on: the footing's edge cuts through the cell face at {format_position(where)}; "
            "give the mesh nodes where the footing ends"
        )
