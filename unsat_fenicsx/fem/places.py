"""Where a condition or a probe applies, on the part of the mesh that is active."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import basix
import dolfinx
import numpy as np
import pydantic
from mpi4py import MPI

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.mesh.positions import format_point
from unsat_fenicsx.parallel import together
from unsat_fenicsx.spec import Spec, number, option

EVERYWHERE = "all"
"""The name of the whole mesh as a region."""
NO_Z = "the mesh is two-dimensional: its vertical axis is y, and it has no z"


class Box(Spec):
    """The boundary within some limits. Each is one coordinate or a range [low, high]."""

    x: float | tuple[float, float] | None = number("m", "Limits in x", None)
    y: float | tuple[float, float] | None = number("m", "Limits in y", None)
    z: float | tuple[float, float] | None = number("m", "Limits in z", None)
    facing: Literal["up", "down", "sideways"] | None = option("The way the surface faces", None)

    @property
    def limits(self) -> dict[int, tuple[float, float]]:
        """The lowest and highest coordinate along each axis that is limited."""
        given = enumerate((self.x, self.y, self.z))
        return {axis: (np.min(x), np.max(x)) for axis, x in given if x is not None}

    @property
    def ranges(self) -> dict[int, tuple[float, float]]:
        """The limits that are not one coordinate."""
        return {axis: (low, high) for axis, (low, high) in self.limits.items() if low < high}

    def holds(self, positions: Floats, slack: Floats) -> Mask:
        """Whether each position lies within the ranges, widened by a slack along each axis."""
        within = [
            abs(positions[:, axis] - (low + high) / 2) <= (high - low) / 2 + slack[axis]
            for axis, (low, high) in self.ranges.items()
        ]
        return np.all(within, axis=0)


def _checked_place(place: Any) -> Any:
    if isinstance(place, Mapping):
        return Box.model_validate(place)
    if isinstance(place, list | tuple) and place:
        return tuple(map(_checked_place, place))
    if isinstance(place, str | Box) or callable(place):
        return place
    if type(place) is int:
        return str(place)
    raise InputError(f"must be a group's name, limits such as {{y = 0}}, or a list, not {place!r}")


Place = Annotated[Any, pydantic.AfterValidator(_checked_place)]
"""A boundary or region by name, a `Box`, a function of position, or a list of these."""


class ActiveMesh:
    """The active cells, and the sides (pairs of cell and local facet) that they expose."""

    def __init__(self, domain: Domain, active: Mask, original_positions: Floats) -> None:
        self.domain = domain
        self.mesh = domain.mesh
        self.active = active
        self.cells: Indices = np.flatnonzero(active).astype(np.int32)
        self._positions = original_positions
        topology = self.mesh.topology
        self.dimension = topology.dim
        topology.create_connectivity(self.dimension, self.dimension - 1)
        self._facet_vertices = np.array(basix.topology(self.mesh.basix_cell())[-2])
        facets = topology.connectivity(self.dimension, self.dimension - 1).array
        self.facets = facets.reshape(len(active), len(self._facet_vertices))
        """The number of each side's facet."""
        neighbours = dolfinx.la.vector(topology.index_map(self.dimension - 1))
        np.add.at(neighbours.array, self.facets[self.cells], 1.0)
        neighbours.scatter_reverse(dolfinx.la.InsertMode.add)
        neighbours.scatter_forward()
        self.exposed = (neighbours.array[self.facets] == 1) & active[:, None]
        low, high = extent(self.mesh.comm, original_positions)
        self.size = float(np.max(high - low))
        self.slack = 1e-6 * self.size
        """Coordinates closer than this count as equal."""

    def with_all_cells(self) -> "ActiveMesh":
        """The mesh as drawn, whatever the stage. Collective."""
        owned = self.mesh.topology.index_map(self.dimension).size_local
        return ActiveMesh(self.domain, np.arange(len(self.active)) < owned, self._positions)

    def region(self, name: str) -> Indices | None:
        """The active cells of a region; None if the name is not a region's."""
        if name in self.domain.regions:
            cells = self.domain.regions[name]
            return cells[self.active[cells]]
        return self.cells if name == EVERYWHERE else None

    def volume(self, place: Place) -> Indices | None:
        """The active cells of a place that names regions only; otherwise None."""
        names = place if isinstance(place, tuple) else (place,)
        if any(not isinstance(name, str) or name in self.domain.boundaries for name in names):
            return None
        regions = [cells for name in names if (cells := self.region(name)) is not None]
        return np.unique(np.concatenate(regions)) if len(regions) == len(names) else None

    def select(self, place: Place, *, buried: bool = False) -> Mask:
        """A mask, by cell and local facet, of the exposed sides that lie wholly in a place."""
        if isinstance(place, tuple):
            return functools.reduce(np.logical_or, [self.select(x, buried=buried) for x in place])
        chosen = self._sides(buried=buried)
        if not isinstance(place, str):
            with together(self.mesh.comm):
                chosen[chosen] = self._matches(place, sides_of(chosen))
            return chosen
        if place in self.domain.boundaries:
            return chosen & np.isin(self.facets, self.domain.boundaries[place])
        if (cells := self.region(place)) is None:
            names = [*self.domain.boundaries, *self.domain.regions, EVERYWHERE]
            raise InputError(unknown("boundary or region", place, names))
        return chosen & np.isin(np.arange(len(chosen)), cells)[:, None]

    def crossed(self, box: Box, *, buried: bool = False) -> Mask:
        """The same for the sides that have some area within a box."""
        chosen = self._sides(buried=buried)
        chosen[chosen] = self._in_box(box, sides_of(chosen), partly=True)
        return chosen

    def _sides(self, *, buried: bool) -> Mask:
        return (self.exposed | buried) & self.active[:, None]

    def nodes(self, field: Field, sides: Indices) -> Indices:
        """The nodes of a field on each side, a row a side."""
        return field.cell_nodes[sides[:, :1], field.nodes_on_sides[sides[:, 1]]]

    @property
    def inner(self) -> Mask:
        """The sides between two active cells."""
        return self.active[:, None] & ~self.exposed

    def cell_positions(self) -> Floats:
        """The original positions of every cell's nodes."""
        return self._positions[self.mesh.geometry.dofmaps[0]]

    def corners(self, sides: Indices) -> Floats:
        """The original positions of each side's vertices."""
        nodes = self.mesh.geometry.dofmaps[0][sides[:, :1], self._facet_vertices[sides[:, 1]]]
        return self._positions[nodes]

    def areas(self, sides: Indices) -> Floats:
        """Vectors along the outward normals, of length proportional to each side's area."""
        corners = self.corners(sides)
        edge = corners[:, 1] - corners[:, 0]
        if self.dimension == 2:
            normals = np.stack([edge[:, 1], -edge[:, 0]], axis=1)
        else:  # two diagonals of a quadrilateral, or two edges of a triangle
            normals = np.cross(corners[:, -1] - corners[:, 0], corners[:, 2] - corners[:, 1])
        centres = self._positions[self.mesh.geometry.dofmaps[0][sides[:, 0]]].mean(axis=1)
        return normals * np.sign(((corners.mean(axis=1) - centres) * normals).sum(axis=1))[:, None]

    def normals(self, sides: Indices) -> Floats:
        """Outward unit normals."""
        areas = self.areas(sides)
        return areas / np.linalg.norm(areas, axis=1, keepdims=True)

    def _matches(self, place: Any, sides: Indices) -> Mask:
        if not callable(place):
            return self._in_box(place, sides, partly=False)
        corners = self.corners(sides)
        inside = place(corners.reshape(-1, self.dimension).T)
        return np.asarray(inside, dtype=bool).reshape(corners.shape[:2]).all(axis=1)

    def _in_box(self, place: Box, sides: Indices, *, partly: bool) -> Mask:
        if place.z is not None and self.dimension == 2:
            raise InputError(NO_Z)
        corners = self.corners(sides)
        matches = np.ones(len(sides), dtype=bool)
        slack = self.slack
        for axis, (low, high) in place.limits.items():
            first, last = corners[..., axis].min(axis=1), corners[..., axis].max(axis=1)
            overlaps = (last > low + slack) & (first < high - slack) & (partly and low < high)
            matches &= overlaps | ((first > low - slack) & (last < high + slack))
        if place.facing:
            rise = self.normals(sides)[:, -1]
            matches &= {"up": rise > 1e-6, "down": rise < -1e-6, "sideways": abs(rise) <= 1e-6}[
                place.facing
            ]
        return matches


def sides_of(mask: Mask) -> Indices:
    """The pairs of cell and local facet that a mask selects."""
    return np.ascontiguousarray(np.argwhere(mask), dtype=np.int32)


def extent(comm: MPI.Comm, positions: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest coordinates over all ranks."""
    lows = comm.allgather(positions.min(axis=0, initial=np.inf))
    highs = comm.allgather(positions.max(axis=0, initial=-np.inf))
    return np.min(lows, axis=0), np.max(highs, axis=0)


def locate_largest(
    comm: MPI.Comm, values: Any, positions: Floats
) -> tuple[float, tuple[float, ...]]:
    """The largest value on any rank, and its position. Ties go the same way on any partition."""
    best: tuple[float, tuple[float, ...]] = (-np.inf, ())
    if len(values):
        values = np.nan_to_num(values, nan=np.inf).astype(np.float32)
        tied = positions[values == values.max()].round(9)
        for axis in range(tied.shape[1]):
            tied = tied[tied[:, axis] == tied[:, axis].max()]
        best = float(values.max()), tuple(tied[0].tolist())
    return max(comm.allgather(best))


def format_position(position: tuple[float, ...]) -> str:
    return f"{format_point(position)} m"
