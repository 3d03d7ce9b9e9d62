"""The discharge or the force across a line or plane inside the soil, from the converged equations.

What a node's equation lacks, when only the cells beyond the section are counted, has crossed it.
"""

import numpy as np
import ufl
from ufl.algorithms.map_integrands import map_integrands

from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import ActiveMesh, Box, Place, sides_of
from unsat_fenicsx.fem.supports import INNER_FACETS
from unsat_fenicsx.fem.types import Expr, Floats, Mask
from unsat_fenicsx.forms.residual_form import ResidualForm, imbalance_of
from unsat_fenicsx.probes.exchange import Exchange
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Solution


def plane_of(place: Place, dimension: int) -> tuple[int, float] | None:
    """The axis and coordinate of a box that is one line or plane."""
    if not isinstance(place, Box) or place.facing:
        return None
    fixed = [(axis, low) for axis, (low, high) in place.limits.items() if low == high]
    return fixed[0] if len(fixed) == 1 and max(place.limits) < dimension else None


class Cut:
    """Divides the active soil along a place. Collective."""

    def __init__(self, active_mesh: ActiveMesh, place: Place) -> None:
        self.active_mesh = active_mesh
        self.place = place
        self.plane = plane_of(place, active_mesh.dimension)
        self.beyond = np.zeros(len(active_mesh.active))
        """The share of each cell that lies beyond the cut, or in the region."""
        self.direction: Floats | None = None
        """From the near side to the far one; none for a region."""
        self.has_two_sides = True
        if self.plane:
            self.direction = np.eye(active_mesh.dimension)[self.plane[0]]
            self.beyond = self._share_beyond(active_mesh.cell_positions())
        elif (region := active_mesh.volume(place)) is not None:
            self.beyond[region] = 1.0
        else:
            self._divide_by_faces(active_mesh.select(place, buried=True))
        self.beyond *= active_mesh.active

    def _share_beyond(self, positions: Floats) -> Floats:
        """Of cells or sides, by their nodes: exact for those that are square to the plane."""
        assert self.plane
        heights = positions[..., self.plane[0]] - self.plane[1]
        heights[abs(heights) < self.active_mesh.slack] = 0.0
        spans = np.maximum(np.ptp(heights, axis=1), 1e-6 * self.active_mesh.slack)
        return np.clip(heights.max(axis=1) / spans, 0.0, 1.0)

    def part_beyond(self, extent: Extent) -> Floats:
        """The share of each side that lies in an extent, and beyond the cut."""
        shares = extent.shares()
        sides = sides_of(extent.touched)
        corners = self.active_mesh.corners(sides)
        shares[extent.touched] *= (
            self._share_beyond(corners) if self.plane else self.beyond[sides[:, 0]]
        )
        return shares

    def _divide_by_faces(self, faces: Mask) -> None:
        """Seen along the normal of the plane that fits them best, the faces must not overlap."""
        from scipy.spatial import KDTree

        active_mesh = self.active_mesh
        sides = sides_of(faces)
        gather = active_mesh.mesh.comm.allgather
        corners = np.concatenate(gather(active_mesh.corners(sides)))
        if not len(corners):
            return
        points = corners.reshape(-1, active_mesh.dimension)
        *along, across = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        self.direction = across * np.sign(across[np.argmax(abs(across).round(6))])
        own = active_mesh.normals(sides)
        normals = np.concatenate(gather(own * np.sign(own @ self.direction)[:, None]))
        middles = corners.mean(axis=1)
        centres = active_mesh.cell_positions().mean(axis=1)
        nearest = KDTree(middles @ np.transpose(along)).query(centres @ np.transpose(along))[1]
        self.beyond = 1.0 * (((centres - middles[nearest]) * normals[nearest]).sum(axis=1) > 0)
        is_misplaced = self.beyond[sides[:, 0]] != (own @ self.direction < 0)
        self.has_two_sides = not any(gather(bool(is_misplaced.any())))

    def weights(self, field: Field) -> Floats:
        """For each entry of a field, how much of its node's part of the cut is in the place."""
        active_mesh = self.active_mesh
        cells = self.active_mesh.cells
        nodes = field.cell_nodes[cells]
        beyond = self.beyond[cells, None]
        on_cut = (field.gather(nodes, beyond) > 0) & (field.gather(nodes, 1 - beyond) > 0)
        if self.direction is None:
            return on_cut.astype(float)
        is_near = on_cut[:: field.width][field.cell_nodes].any(axis=1, keepdims=True)
        near = np.broadcast_to(is_near & active_mesh.active[:, None], active_mesh.inner.shape)
        # A plane's cut steps from cell to cell, so there only the ranges say what is inside.
        place = self.place.replace(**{"xyz"[self.plane[0]]: None}) if self.plane else self.place
        inside = Extent(active_mesh, place, buried=True, among=near).shares()[near]
        sides = sides_of(near)
        areas = self.beyond[sides[:, 0]] * (active_mesh.areas(sides) @ self.direction)
        areas *= active_mesh.inner[near]
        whole, left_out, touching = (
            field.gather(active_mesh.nodes(field, sides), x[:, None])
            for x in (areas, areas * (1 - inside), inside)
        )
        is_clear = abs(whole) > 1e-9 * active_mesh.slack ** (active_mesh.dimension - 1)
        lost = np.divide(left_out, whole, out=np.zeros_like(whole), where=is_clear)
        return (on_cut & (touching > 0)) * np.clip(1 - lost, 0.0, 1.0)


class Section:
    """What passes into the soil beyond a cut, in one stage."""

    def __init__(self, loading: Loading, place: Place, field: Field) -> None:
        problem = loading.problem
        self.field = field
        cut = Cut(problem.active_mesh, place)
        self.has_two_sides = cut.has_two_sides
        self._weights = cut.weights(field)
        self._outside = Exchange(loading, field, cut.part_beyond)
        beyond = problem.symbols.cell_function()
        beyond.x.array[:] = cut.beyond
        near = self._weights[:: field.width][field.cell_nodes].any(axis=1) & (cut.beyond > 0)
        within = (*problem.forms, *(x for x in loading.stage.forms if x.in_cells))
        self._forms = [_part(form, beyond, near) for form in within if form.field is field]

    def supplied(self, solution: Solution) -> Floats:
        """The discharge into that soil, or the force on it."""
        crossed = imbalance_of(self.field, self._forms) - self._outside.at_nodes(solution)
        return self.field.total(self._weights * crossed) * (1.0 if self.has_two_sides else np.nan)


def _part(form: ResidualForm, share: Expr, near: Mask) -> ResidualForm:
    """A form with each cell counting by its share, in the cells of a mask."""
    entities = form.entities
    if form.support.kind == INNER_FACETS:
        share = ufl.avg(share)
    else:
        entities = entities[near[entities if entities.ndim == 1 else entities[:, 0]]]
    weighted = map_integrands(lambda term: share * term, form.ufl_form)
    part = ResidualForm(form.state, form.field, weighted, supplies=form.supplies)
    part.restrict(entities)
    return part
