"""The water that plants take, from the converged equations."""

import numpy as np

from unsat_fenicsx.conditions.root_zone import RootZone
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.places import Place
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Solution

TRANSPIRATION = ("transpiration", "potential_transpiration")


class Canopy:
    """The plants that stand on a place in one stage, or all of them. Collective."""

    def __init__(self, loading: Loading, place: Place | None) -> None:
        problem = loading.problem
        self.field = problem.fields["water_pressure"]
        probed = None if place is None else Extent(problem.active_mesh, place)
        self._stands: list[tuple[RootZone, ResidualForm, Floats]] = []
        """Each with the share of each of its plots that lies in the place."""
        for boundary in loading.boundaries:
            for roots in boundary.parts_of(RootZone):
                part, whole = (boundary.extent.shares(x)[*roots.sides.T] for x in (probed, None))
                inside = np.concatenate(problem.comm.allgather(_ratio(part, whole)))
                self._stands.append((roots, boundary.forms["transpiration"], inside))

    def read(self, solution: Solution, name: str) -> float:
        """One of `TRANSPIRATION`. Plants that share a node get its water as they demand it."""
        field = self.field
        total = 0.0
        for roots, form, inside in self._stands:
            if name == "potential_transpiration":
                total += float(inside @ roots.potential)
                continue
            part, whole = (
                field.gather(field.cell_nodes.ravel(), roots.shares @ demand)
                for demand in (inside * roots.potential, roots.potential)
            )
            total -= float(field.total(_ratio(part, whole) * solution.supplies[form])[0])
        return total


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(whole), where=whole > 0)
