"""Tell a mechanism, which slides under its loads with no stiffness left, from other movement."""

import numpy as np

from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.loads import Loads
from unsat_fenicsx.solver.discrete.problem import Problem

RUNAWAY = 0.25
"""The ground has failed when a mechanism has slid by this share of its own size."""
NEGLIGIBLE_SLIP = 1e-3
_SOFT = 0.02
"""A mechanism keeps less than this share of the soil's stiffness. Hardening soil keeps more."""
_COMPACTING = 0.5
"""Soil that loses volume by this share of its strain will harden, however soft it is now."""
_DRIVEN = 0.05
"""Movement is under control if a prescribed displacement is at least this share of it."""


def slip(problem: Problem, loads: Loads, movement: Floats, least: float = 0.0) -> float:
    """How far a mechanism moves, over its size; zero for other movement, or if below `least`.

    It reads the laws' last tangents. Collective.
    """
    field = problem.fields["displacement"]
    # No mechanism is smaller than one node's share of a cell, which is over a tenth of its size.
    if 10 * largest(problem.comm, movement) < least * problem.measures.least_size:
        return 0.0
    lengths = np.linalg.norm(movement.reshape(-1, field.width), axis=1)
    farthest = largest(problem.comm, lengths)
    driven = largest(problem.comm, movement[loads.bounds[field.name].held])
    if driven >= _DRIVEN * farthest:
        return 0.0
    cells = problem.active_mesh.cells
    points = problem.ground.gauss.points
    # The size is the side of the square, or cube, that would hold as much movement at full speed.
    moving = np.mean((lengths[field.cell_nodes[cells]] / farthest) ** 2, axis=1)
    extent = summed(problem.comm, moving @ abs(points.determinants[cells]) @ points.weights)
    share = farthest / extent ** (1 / problem.dimension)
    return share if share > least and _is_soft(problem, movement) else 0.0


def creeps(problem: Problem, loads: Loads, movement: Floats) -> bool:
    """Whether the trial step's movement would be a mechanism but for the soil's relaxation time."""
    laws = (soil.mechanical for soil in problem.model.all_soils.values())
    if not any(getattr(law, "relaxation_time", None) for law in laws):
        return False
    if found := problem.evaluate(problem.regime.drained()):
        problem.evaluate_tangents()
        found = slip(problem, loads, movement, NEGLIGIBLE_SLIP) > 0
    problem.evaluate()
    return found


def _is_soft(problem: Problem, movement: Floats) -> bool:
    """Compare the second-order work with what the yielding points would do at full stiffness."""
    gauss = problem.ground.gauss
    active = gauss.active
    (tangents, places) = gauss.tangent("stress", "displacement")
    strain = problem.ground.strain_of(movement)[active]
    volumes = gauss.points.volumes[active]
    squeezed = volumes @ strain[:, :3].sum(axis=1), volumes @ np.linalg.norm(strain, axis=1)
    compaction, distortion = summed(problem.comm, np.array(squeezed))
    if compaction > _COMPACTING * distortion:
        return False
    virtual = strain * np.where(np.arange(strain.shape[1]) < 3, 1.0, 2.0)
    virtual *= volumes[:, None]
    # Entry by entry, since copies of all the tangents would set a large model's peak of memory.
    work = np.zeros(len(volumes))
    for entry, (row, column) in enumerate(places):
        work += virtual[:, row] * tangents[active, entry] * strain[:, column]
    yielding = gauss.arrays["status"][active, 0] == Status.YIELDING
    full = np.where(yielding, gauss.stiffness()[active] * (virtual * strain).sum(axis=1), work)
    left, whole = summed(problem.comm, np.array([work.sum(), full.sum()]))
    return bool(left <= _SOFT * whole)
