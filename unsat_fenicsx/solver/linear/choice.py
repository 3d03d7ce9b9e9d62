"""Every choice of a linear solver by size, dimension and ranks. None changes the answer."""

from collections.abc import Callable
from typing import NamedTuple

from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.linear import dissection, smoother
from unsat_fenicsx.solver.linear.factorisation import (
    Dissected,
    Factorisation,
    Mumps,
    SingleMumps,
    SmallLU,
    TinyLU,
)
from unsat_fenicsx.solver.linear.field_split import FieldSplit
from unsat_fenicsx.solver.linear.lean_split import LeanSplit
from unsat_fenicsx.solver.linear.options import Options
from unsat_fenicsx.solver.linear.preconditioner import Preconditioner
from unsat_fenicsx.solver.linear.two_stage import TwoStage

# Each is the number of unknowns from which something holds.
KEEP_FACTORS = 500
"""New factors cost more than the Newton iterations that they would spare."""
DENSE_FRONTS = {2: 3000, 3: 1000}
"""By dimension: factors on dense fronts are faster than PETSc's own."""
TWO_STAGES = 10_000
"""In soil that desaturates, fresh factors of the pressures alone pay."""
LARGE_FRONTS = 100_000
"""In 2-D, the fronts are large enough for MUMPS to beat our dissection."""
MULTIGRID = 50_000
"""In 3-D, multigrid is faster than any factors."""

_FACTORS_PATIENCE = 5
_SPLIT_PATIENCE = 200


class Candidate(NamedTuple):
    """A preconditioner that may be tried."""

    make: Callable[[], Preconditioner]
    patience: int | None = None
    """The Krylov iterations after which, though it is new, the next candidate takes over."""


def candidates(jacobian: Jacobian, options: Options) -> list[Candidate]:
    """The cheapest first. The last is exact, or in double precision, and is never given up."""
    problem = jacobian.problem
    # All of them now, so that a coarse run fills the cache for nodes that have no compiler.
    with together(problem.comm):
        smoother.library()
        dissection.library("single")
        dissection.library("double")
    linear = problem.model.solver.linear
    is_large = problem.dimension == 3 and jacobian.unknowns.total >= MULTIGRID
    if linear == "iterative" or (linear == "auto" and is_large):
        return _splits(jacobian, options)
    if options.choose_preconditioner:
        return [Candidate(lambda: Mumps(jacobian.unknowns))]
    return _factors(jacobian)


def _splits(jacobian: Jacobian, options: Options) -> list[Candidate]:
    safe = Candidate(lambda: FieldSplit(jacobian))
    if options.choose_preconditioner or not jacobian.unknowns.moving:
        return [safe]
    return [Candidate(lambda: LeanSplit(jacobian), _SPLIT_PATIENCE), safe]


def _factors(jacobian: Jacobian) -> list[Candidate]:
    rough = _rough_factors(jacobian)

    def made(kind: type[Factorisation]) -> Preconditioner:
        whole = kind(jacobian.unknowns)
        if _needs_two_stages(jacobian):
            return TwoStage(jacobian, whole, dissected=rough is Dissected)
        return whole

    exact = Candidate(lambda: made(Mumps))
    return [Candidate(lambda: made(rough), _FACTORS_PATIENCE), exact] if rough else [exact]


def _rough_factors(jacobian: Jacobian) -> type[Factorisation] | None:
    """Factors with no pivoting, or in single precision. Only MUMPS works on several ranks."""
    size = jacobian.unknowns.total
    dimension = jacobian.problem.dimension
    is_alone = jacobian.problem.comm.size == 1
    if size >= DENSE_FRONTS[dimension]:
        return Dissected if is_alone and dimension == 2 and size < LARGE_FRONTS else SingleMumps
    if is_alone:
        return SmallLU if size >= KEEP_FACTORS else TinyLU
    return None


def _needs_two_stages(jacobian: Jacobian) -> bool:
    unknowns = jacobian.unknowns
    is_coupled = bool(unknowns.moving) and any(x.role is Role.PRESSURE for x in unknowns)
    desaturates = any(zone.scheme["lumped"] for zone in jacobian.problem.ground.gauss.zones)
    return is_coupled and desaturates and unknowns.total >= TWO_STAGES
