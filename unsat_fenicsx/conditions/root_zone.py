"""How the demand of the plants on a surface is shared among the vertices below it.

Each vertical under the surface gives out the demand of its own plan area, in proportion to the
integral along it of the root density times each vertex's shape function. So the total is exact on
any mesh, and the water is drawn under the plants that use it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from unsat_fenicsx.conditions.curves import Schedule, check_amount
from unsat_fenicsx.conditions.parts import Coefficient, Part
from unsat_fenicsx.conditions.verticals import Verticals, pieces, upward_sides, verticals
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.places import ActiveMesh, Place
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.parallel import summed

_AT_SURFACE = 1e-14
"""The share of a vertical's roots at its very top. They take all, if it meets no others."""


class RootZone(Part):
    """The root density is linear between `depths`, which start at zero.

    Roots reach into other ranks' cells, so every rank knows all the surface. A *plot* is one of its
    sides, numbered rank after rank.
    """

    def __init__(
        self, state: State, place: Place, transpiration: Schedule, depths: Floats, densities: Floats
    ) -> None:
        from scipy.interpolate import make_interp_spline

        self.state = state
        self.transpiration = transpiration
        self.depth = float(depths[-1])
        self.place = place
        profile = make_interp_spline(depths, densities / np.trapezoid(densities, depths), k=1)
        self._above = profile.antiderivative(1)
        self._above_integral = profile.antiderivative(2)
        self.demand = state.vertices.new_function(1)
        """The uptake of unstressed roots, per volume of soil."""
        self.mean_rate = state.constant(0.0)
        """The potential transpiration, over the whole surface."""
        self._active: Mask | None = None

    def locate(self, extent: Extent) -> None:
        """Find the roots of a stage. Collective."""
        from scipy.sparse import csr_array

        active_mesh = extent.active_mesh
        comm = self.state.mesh.comm
        is_known = self._active is not None and np.array_equal(self._active, active_mesh.active)
        if not summed(comm, int(not is_known)):
            return
        self.sides = upward_sides(extent)
        """This rank's plots."""
        own = verticals(extent, self.sides, axisymmetric=self.state.axisymmetric)
        counts = np.array(comm.allgather((len(self.sides), len(own.areas))))
        first_plot, first_line = counts[: comm.rank].sum(axis=0)
        plot_count = counts[:, 0].sum()
        if not plot_count and summed(comm, int(extent.touched.sum())):
            _require_upward(active_mesh, self.place)
        self._plots, self._tops, self._areas = (
            np.concatenate(comm.allgather(x)) for x in (first_plot + own.sides, own.tops, own.areas)
        )
        roots = self._roots_on_lines(active_mesh, own, first_line)
        plot_areas = np.bincount(self._plots, self._areas, plot_count)
        self._area = plot_areas.sum()
        weights = self._areas / plot_areas[self._plots] / summed(comm, roots.sum(axis=0))
        by_plot = (weights, (np.arange(len(weights)), self._plots))
        self.shares = roots @ csr_array(by_plot, shape=(len(weights), plot_count))
        """Of each plot's demand (a column), at each vertex of each cell (a row)."""
        self.potential: Floats = np.zeros(plot_count)
        """Each plot's demand in the present step, as a volume a second."""
        has_roots = np.diff(self.shares.indptr).reshape(-1, self.state.vertices.per_cell)
        self.cells: Indices = np.flatnonzero(has_roots.any(axis=1)).astype(np.int32)
        self._active = active_mesh.active.copy()

    def cells_within(self) -> Indices:
        return self.cells

    def _roots_on_lines(self, active_mesh: ActiveMesh, own: Verticals, first_line: int) -> Any:
        """A sparse matrix, with a row for each vertex of each cell and a column for each line."""
        from scipy.sparse import coo_array

        vertices = self.state.vertices
        field = self.state.fields["water_pressure"]
        shape = vertices.count, len(self._tops)

        def shared(lines: Indices, cells: Indices, amounts: Floats) -> Any:
            entries = vertices.of_cells(cells), lines.repeat(vertices.per_cell)
            return coo_array((amounts.clip(0.0).ravel(), entries), shape).tocsr()

        roots = coo_array(shape).tocsr()
        if count := len(own.areas):
            lines = np.arange(first_line, first_line + count, dtype=np.int32)
            cells = self.sides[own.sides, 0]
            roots += shared(lines, cells, _AT_SURFACE * field.basis(own.reference))
        for piece in pieces(active_mesh, self._tops, self.depth):
            amounts, centres = self._between(piece.upper, piece.lower)
            amounts = amounts[:, None] * piece.shapes(field, centres)
            roots += shared(piece.lines, piece.cells, amounts)
        return roots

    def _between(self, upper: Floats, lower: Floats) -> tuple[Floats, Floats]:
        """The share of the roots between two depths, and the depth of their centroid."""
        above = self._above(upper)
        length = lower - upper
        amounts = np.maximum(self._above(lower) - above, 0.0)
        moments = self._above_integral(lower) - self._above_integral(upper) - above * length
        rises = np.divide(moments, amounts, out=np.zeros_like(amounts), where=amounts > 0)
        return amounts, lower - rises.clip(0.0, length)

    def coefficients(self, start: float, end: float) -> Iterator[Coefficient]:
        """The arrays that follow the transpiration, and their values in a step."""
        rates = self.transpiration.over(start, end, self._tops)
        check_amount(rates, "transpiration")
        potential = np.bincount(self._plots, rates * self._areas, len(self.potential))
        yield self.potential, potential
        yield self.mean_rate.value, potential.sum() / self._area if self._area else 0.0
        volumes = np.maximum(self.state.vertices.volumes, 1e-300)  # as they are now, if nodes move
        yield self.demand.x.array, self.shares @ potential / volumes


def _require_upward(active_mesh: ActiveMesh, place: Place) -> None:
    """A place may show only its flanks in one stage, if another can uncover its top."""
    sides = upward_sides(Extent(active_mesh.with_all_cells(), place, buried=True))
    if not summed(active_mesh.mesh.comm, len(sides)):
        raise InputError(
            "on: no face there looks up, so it has no plan area; give the ground that the plants "
            "stand on"
        )
