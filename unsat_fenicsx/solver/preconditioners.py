"""The choice of preconditioner."""

from unsat_fenicsx.solver.factorisation import Factorisation
from unsat_fenicsx.solver.residual import Residual


def choose_preconditioner(residual: Residual) -> Factorisation:
    return Factorisation(residual)
