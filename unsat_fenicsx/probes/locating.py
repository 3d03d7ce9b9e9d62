"""Follow material points: find their cells once, then read quantities there."""

from collections.abc import Callable
from typing import Any

import dolfinx
import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.places import EVERYWHERE, format_position
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.materials import region_cells
from unsat_fenicsx.solver.discrete.problem import Problem


class TrackedPoints:
    """Points of the undeformed mesh. Make them before it moves.

    A point on an edge takes the mean of the active cells around it, on any number of ranks.
    """

    def __init__(self, problem: Problem, positions: Any, region: str | None = None) -> None:
        self.problem = problem
        self.positions = np.array(positions, dtype=float)
        dimension = problem.dimension
        geometry = problem.mesh.geometry
        if self.positions.shape[1] != dimension:
            raise InputError(f"the mesh is {dimension}-D, so a point needs {dimension} coordinates")
        cells = region_cells(problem.domain, region or EVERYWHERE)
        corners = geometry.x[geometry.dofmaps[0][cells]]
        slack = 1e-6 * problem.active_mesh.size
        low, high = corners.min(axis=1) - slack, corners.max(axis=1) + slack
        self._places: list[tuple[int, int, Floats]] = []
        for index, point in enumerate(np.pad(self.positions, ((0, 0), (0, 3 - dimension)))):
            for near in np.flatnonzero(((low <= point) & (point <= high)).all(axis=1)):
                if (
                    np.linalg.norm(
                        dolfinx.geometry.compute_distance_gjk(point[None], corners[near])
                    )
                    <= slack
                ):
                    reference = geometry.cmaps[0].pull_back(
                        point[None, :dimension], corners[near, :, :dimension].copy()
                    )
                    self._places.append((index, cells[near], reference))
        found = np.bincount([index for index, _, _ in self._places], minlength=len(self.positions))
        self.inside = summed(problem.comm, found) > 0
        if not self.inside.any():
            where = f"the region '{region}'" if region else "the mesh"
            raise InputError(f"the point {format_position(self.positions[0])} lies outside {where}")

    def reader(self, quantities: Quantities, name: str) -> Callable[[], Floats]:
        """It gives the present values, with NaN where there is no active soil."""
        problem = self.problem
        count = len(self.positions)
        indices, cells = (np.array([x[i] for x in self._places], np.int32) for i in (0, 1))
        sample = quantities.sampler(name, [(np.array([x]), at) for _, x, at in self._places])

        def read() -> Floats:
            active = problem.active_mesh.active[cells]
            values = np.where(active, [x[0, 0] for x in sample()], 0.0)
            sums = [np.bincount(indices, x, count) for x in (values, active)]
            totals, counts = summed(problem.comm, np.array(sums, float))
            return np.divide(totals, counts, out=np.full(count, np.nan), where=counts > 0)

        return read
