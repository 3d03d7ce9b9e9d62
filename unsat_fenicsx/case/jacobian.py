"""Check a case's Jacobian against finite differences."""

from dataclasses import replace

import numpy as np

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.stages.analysis import Analysis

_NUDGE = 1e-6
"""As a share of each field's change in the last step."""


def jacobian_error(case: Case, steps: int = 3) -> float:
    """The largest relative difference between a block of the Jacobian and central differences.

    The case runs for `steps` steps, and is then linearised part of the way through a like step,
    along one seeded random direction for each field. Expect 1e-5 or less.
    """
    prepared = Run(case)
    with prepared.own_nodes:
        return _error_after(prepared.analysis, steps)


def _error_after(analysis: Analysis, steps: int) -> float:
    last = analysis.start()
    while analysis.clock.steps < steps and not analysis.at_end:
        last = analysis.step()
    assert last.span
    problem = analysis.problem
    residual = analysis.newton.residual
    jacobian = analysis.newton.jacobian
    unknowns = residual.unknowns
    rows = residual.rows
    problem.begin_step(problem.regime.over(replace(last.span, memory=0.0)))
    change = unknowns.join(field.past.increment for field in unknowns)
    centre = unknowns.values() + 0.7 * change

    def imbalance(values: Floats) -> Floats:
        if not residual.visit(values):
            raise AnalysisError("a law fails at the state to be linearised; try other steps")
        return rows.imbalance * rows.weights

    imbalance(centre)
    problem.evaluate_tangents()
    jacobian.assemble(afresh=True)
    nudge, product = jacobian.matrix.createVecs()
    random = np.random.default_rng(problem.comm.rank)
    errors = []
    for column in unknowns.rows.values():
        size = largest(problem.comm, change[column], 1e-3 * centre[column]) or 1.0
        nudge.array[:] = 0.0
        nudge.array[column] = _NUDGE * size * random.uniform(-1, 1, column.stop - column.start)
        nudge.array[rows.bounded] = 0.0  # often on a law's kink, and never solved for
        jacobian.matrix.mult(nudge, product)
        exact = product.array * rows.weights
        measured = (imbalance(centre + nudge.array) - imbalance(centre - nudge.array)) / 2
        # Rounding in the residual would swamp a block that is all but zero.
        least = 1e-10 + 1e-4 * largest(problem.comm, measured)
        for row in unknowns.rows.values():
            scale = max(largest(problem.comm, measured[row]), least)
            errors.append(largest(problem.comm, (exact - measured)[row]) / scale)
    return max(errors)
