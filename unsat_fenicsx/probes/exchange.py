"""Forces and flows across a part of the boundary, from the converged equations."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import ufl

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.surface import Surface
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import Place, sides_of
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Solution

WEATHER = ("rain", "runoff", "infiltration", "evaporation")


class Exchange:
    """What the conditions of one stage supply to a field, within some part of the sides.

    `inside` gives the share of each side of an extent that counts. A node at the edge counts by the
    share of its condition's area that lies inside.
    """

    def __init__(self, loading: Loading, field: Field, inside: Callable[[Extent], Floats]) -> None:
        self.loading = loading
        self.field = field
        self.shares: dict[int, Floats] = {}
        problem = loading.problem
        self._is_carried = field in problem.terms.carried
        fields = [field, problem.fields["water_pressure"]] if self._is_carried else [field]
        for index, boundary in enumerate(loading.boundaries):
            feeds = any(map(boundary.feeds, fields))
            if feeds or any(limit.field in fields for limit in boundary.limits):
                extent = boundary.extent
                acting = extent.touched if feeds else extent.whole
                by_axis = any(limit.normal_only for limit in boundary.limits)
                whole, part = (
                    self._areas(acting * x, by_axis) for x in (extent.shares(), inside(extent))
                )
                self.shares[index] = np.divide(
                    part, whole, out=np.zeros_like(whole), where=whole > 0
                )

    def _areas(self, shares: Floats, by_axis: bool) -> Floats:
        """At each entry. A roller's force along an axis belongs to the faces square to it."""
        active_mesh = self.loading.problem.active_mesh
        sides = sides_of(shares > 0)
        nodes = active_mesh.nodes(self.field, sides)
        areas = abs(active_mesh.areas(sides)) * shares[shares > 0, None]
        sums = self.field.gather(nodes, np.linalg.norm(areas, axis=1, keepdims=True))
        width = self.field.width
        for axis in range(width if by_axis else 0):
            sums[axis::width] = self.field.gather(nodes, areas[:, [axis]])[axis::width]
        return sums

    def _each(self, solution: Solution) -> Iterator[tuple[Boundary, Floats, Floats]]:
        for index, share in self._present:
            reaction = solution.reaction(index, self.field)
            if self._is_carried:
                reaction = reaction + solution.carried_by(index, self.field)
            yield self.loading.boundaries[index], share, reaction

    @functools.cached_property
    def _present(self) -> list[tuple[int, Floats]]:
        return [(index, share) for index, share in self.shares.items() if share.any()]

    def at_nodes(self, solution: Solution) -> Floats:
        """The supply to each entry, by supports and loads alike."""
        total = np.zeros(len(self.field.values))
        for boundary, share, reaction in self._each(solution):
            loads = [solution.supplies[x] for x in boundary.forms.values() if x.field is self.field]
            total += share * sum(loads, reaction)
        return total

    def supplied(self, solution: Solution) -> Floats:
        """The force on the soil, or the inflow."""
        return self.field.total(self.at_nodes(solution))


class Crossing(Exchange):
    """The exchange at a place. `buried` takes in its inner faces, as of a drain."""

    def __init__(self, loading: Loading, place: Place, field: Field, *, buried: bool) -> None:
        active_mesh = loading.problem.active_mesh
        self.place = place
        is_named = isinstance(place, str) and place in active_mesh.domain.boundaries
        self.extent = Extent(active_mesh, place, buried=buried or is_named)
        super().__init__(loading, field, lambda x: x.shares(self.extent))
        region = active_mesh.volume(place)
        for index in self.shares:
            held = loading.boundaries[index].volume
            if region is not None and held is not None:  # it acts within, not only on the faces
                nodes = field.cell_nodes[np.intersect1d(held, region)]
                self.shares[index] = np.minimum(field.gather(nodes), 1.0)

    @property
    def is_met(self) -> bool:
        """Whether some condition covers a part of the place. Collective."""
        return largest(self.loading.problem.comm, np.zeros(0), *self.shares.values()) > 0

    @functools.cached_property
    def _unit_pressure(self) -> ResidualForm:
        state = self.loading.problem.symbols
        push = -ufl.dot(ufl.FacetNormal(state.mesh), self.field.test)
        surface = Surface(state, self.place)
        form = ResidualForm(state, self.field, push * surface.ds)
        surface.locate(self.extent)
        form.restrict(surface.sides)
        return form

    def pressure(self, solution: Solution) -> float:
        """The mean normal stress that the loads and supports exert."""
        unit = self._unit_pressure.assemble()
        sizes = np.linalg.norm(unit.reshape(-1, self.field.width), axis=1).repeat(self.field.width)
        inward = np.divide(unit, sizes, out=np.zeros_like(unit), where=sizes > 0)
        area = self.field.total(unit * inward).sum()
        force = self.field.total(self.at_nodes(solution) * inward).sum()
        return force / area if area else np.nan

    def weather(self, solution: Solution, name: str) -> float:
        """One of `WEATHER`. Water that seeps out of the ground counts as runoff."""
        total = np.zeros(len(self.field.values))
        for boundary, share, reaction in self._each(solution):
            if "rain" in boundary.forms:
                rain, potential = (
                    solution.supplies[boundary.forms[x]] for x in ("rain", "evaporation")
                )
                runoff = np.maximum(-reaction, 0.0)
                evaporation = -potential - np.maximum(reaction, 0.0)
                prescribed = solution.loads.bounds[self.field.name].held  # as under a reservoir
                runoff = np.where(prescribed, rain, runoff)
                evaporation = evaporation * ~prescribed
                total += share * (rain, runoff, rain - runoff, evaporation)[WEATHER.index(name)]
        return float(self.field.total(total)[0])
