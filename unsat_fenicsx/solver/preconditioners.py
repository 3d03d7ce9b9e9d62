"""The choice of preconditioner."""

from unsat_fenicsx.solver.factorisation import Factorisation
from unsat_fenicsx.solver.field_split import FieldSplit
from unsat_fenicsx.solver.residual import Residual

LARGE = 50_000
"""The unknowns of a 3-D problem from which factorising is the slower way."""


def choose_preconditioner(residual: Residual) -> Factorisation | FieldSplit:
    problem = residual.problem
    is_large = problem.dimension == 3 and residual.matrix.getSize()[0] >= LARGE
    linear = problem.model.solver.linear
    if linear == "iterative" or (linear == "auto" and is_large):
        return FieldSplit(residual)
    return Factorisation(residual)
