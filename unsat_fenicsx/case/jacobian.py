"""Check a case's Jacobian against finite differences."""

import itertools

import numpy as np

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.fem.types import Floats

_NUDGE = 1e-6
"""As a share of each field's change in the last step."""


def jacobian_error(case: Case, steps: int = 3) -> float:
    """The largest relative difference between a block of the Jacobian and central differences.

    The case runs for `steps` steps, and is then linearised part of the way through a like step,
    along one seeded random direction for each field. Expect 1e-5 or less.
    """
    analysis = Run(case).analysis
    analysis.start()
    *_, last = itertools.islice(analysis.steps(), steps)
    problem, residual = analysis.problem, analysis.newton.residual
    assert last.span
    problem.begin_step(last.span.size, 1 / last.span.weight, 0.0)
    change = residual.join(field.past.increment for field in residual.fields)
    centre = residual.values() + 0.7 * change

    def imbalance(values: Floats) -> Floats:
        residual.assign(values)
        if not problem.evaluate():
            raise AnalysisError("a law fails at the state to be linearised; try other steps")
        residual.assemble()
        return residual.imbalance * residual.weights

    imbalance(centre)
    problem.evaluate_tangents()
    residual.assemble_jacobian(afresh=True)
    nudge, product = residual.matrix.createVecs()
    random, errors = np.random.default_rng(problem.comm.rank), []
    for column in residual.blocks.values():
        size = problem.largest(change[column], 1e-3 * centre[column]) or 1.0
        nudge.array[:] = 0.0
        nudge.array[column] = _NUDGE * size * random.uniform(-1, 1, column.stop - column.start)
        nudge.array[residual.bounded] = 0.0  # often on a law's kink, and never solved for
        residual.matrix.mult(nudge, product)
        exact = product.array * residual.weights
        measured = (imbalance(centre + nudge.array) - imbalance(centre - nudge.array)) / 2
        # Rounding in the residual would swamp a block that is all but zero.
        least = 1e-10 + 1e-4 * problem.largest(measured)
        for row in residual.blocks.values():
            scale = max(problem.largest(measured[row]), least)
            errors.append(problem.largest((exact - measured)[row]) / scale)
    return max(errors)
