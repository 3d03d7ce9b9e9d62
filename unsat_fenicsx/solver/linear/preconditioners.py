"""The choice of preconditioner."""

from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear import dissection, smoother
from unsat_fenicsx.solver.linear.factorisation import Factorisation, is_ours_to_choose
from unsat_fenicsx.solver.linear.field_split import FieldSplit
from unsat_fenicsx.solver.linear.lean_split import LeanSplit
from unsat_fenicsx.solver.linear.two_stage import TwoStage

LARGE = 50_000
"""The unknowns of a 3-D problem from which factorising is the slower way."""
_TWO_STAGES = 10_000


def choose_preconditioner(residual: Residual) -> Factorisation | FieldSplit:
    problem, size = residual.problem, residual.matrix.getSize()[0]
    # All of them now, so that a coarse run fills the cache for nodes that have no compiler.
    with together(problem.comm):
        smoother.library()
        for real in ("single", "double"):
            dissection.library(real)
    needs_multigrid = problem.dimension == 3 and size >= LARGE
    linear = problem.model.solver.linear
    if linear == "iterative" or (linear == "auto" and needs_multigrid):
        is_lean = "displacement" in residual.blocks and is_ours_to_choose(residual)
        return LeanSplit(residual) if is_lean else FieldSplit(residual)
    is_coupled = "displacement" in residual.blocks and "water_pressure" in residual.blocks
    desaturates = any(zone.scheme["lumped"] for zone in problem.gauss.zones)
    if is_coupled and desaturates and size >= _TWO_STAGES and is_ours_to_choose(residual):
        return TwoStage(residual)
    return Factorisation(residual)
