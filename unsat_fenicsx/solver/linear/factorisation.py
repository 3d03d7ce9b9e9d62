"""A sparse factorisation, the default preconditioner."""

import functools
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.dissection import Dissection
from unsat_fenicsx.solver.linear.shortage import raise_if_out_of_memory

UNPIVOTED = {"pc_factor_mat_solver_type": "petsc", "pc_factor_zeropivot": 1e-100}
"""PETSc's own factors, on one rank. They take microseconds where MUMPS takes a millisecond."""
_SINGLE: dict[str, Any] = {"pc_precision": "single", "mat_mumps_icntl_6": 0, "mat_mumps_icntl_8": 1}
_SMALL = {2: 3000, 3: 1000}
"""By dimension: the unknowns from which dense fronts are the faster."""
_DISSECTED = 100_000
"""From so many unknowns, the fronts are large enough for MUMPS."""
_TINY = 500
"""With fewer unknowns, new factors cost less than the Newton iterations that they spare."""


def is_ours_to_choose(residual: Residual) -> bool:
    """Whether the user has left the preconditioner alone."""
    keys = (key.lstrip("-") for key in residual.problem.model.solver.petsc)
    return not any(
        key.startswith(("pc_", "mat_", "mg_", "fieldsplit_", "ksp_type")) for key in keys
    )


def forget_failure(ksp: PETSc.KSP) -> None:
    """New values do not undo a failed factorisation."""
    if ksp.getPC().getFailedReason():
        ksp.reset()
        ksp.getPC().setFailedReason(PETSc.PC.FailedReason.NOERROR)


@functools.cache
def _mumps_has(precision: str) -> bool:
    """Only a trial tells, and a factorisation that was refused crashes PETSc when it is freed."""
    matrix = PETSc.Mat().createAIJ([1, 1], comm=PETSc.COMM_SELF)
    matrix[0, 0] = 1.0
    matrix.assemble()
    trial, options = PETSc.PC().create(PETSc.COMM_SELF), PETSc.Options("unsat_trial_")
    trial.setOptionsPrefix(options.prefix)
    trial.setType("lu")
    trial.setFactorSolverType("mumps")
    trial.setOperators(matrix)
    options["pc_precision"] = precision
    try:
        trial.setUp()
    except PETSc.Error:
        trial.incRef()  # so it never is
        return False
    finally:
        del options["pc_precision"]
    return True


class Factorisation:
    """Exact when new, or nearly so; the Krylov method makes up the rest.

    It begins with the cheapest factors for its size, which are rough: they have no pivoting, or
    single precision. If those fail, it goes over to MUMPS in double precision.
    """

    rough_limit = 5
    """The Krylov iterations after which new, rough factors have failed."""

    def __init__(self, residual: Residual) -> None:
        size, dimension = residual.matrix.getSize()[0], residual.problem.dimension
        self._usual_cost = 3 + 0.02 * size**0.5 if dimension == 2 else 6 + 0.02 * size ** (2 / 3)
        self.cost = self._usual_cost
        """Of a set-up, in Krylov iterations."""
        self.exact: dict[str, Any] = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
        }
        if dimension == 2:
            self.exact["mat_mumps_icntl_7"] = 2  # as little fill as dissection, found far sooner
        self._rough: dict[str, Any] = {}
        self.dissection: Dissection | None = None
        if is_ours_to_choose(residual):
            self._choose_rough(residual, size)
        self.options = self.exact | self._rough

    def _choose_rough(self, residual: Residual, size: int) -> None:
        dimension, is_alone = residual.problem.dimension, residual.problem.comm.size == 1
        if is_alone and size < _SMALL[dimension]:
            self._rough, self.cost = UNPIVOTED, 10
            if size < _TINY:  # mostly columns, which minimum degree orders far better
                self._rough, self.cost = UNPIVOTED | {"pc_factor_mat_ordering_type": "qmd"}, 0
        elif is_alone and dimension == 2 and size < _DISSECTED:
            self.dissection = Dissection(residual.fields, "single")
        elif size >= _SMALL[dimension]:
            self._rough = _SINGLE

    @property
    def is_rough(self) -> bool:
        return bool(self._rough or self.dissection)

    def set_up(self, ksp: PETSc.KSP) -> None:
        if self._rough is _SINGLE and not _mumps_has(_SINGLE["pc_precision"]):
            self.sharpen(ksp)
        factorise(ksp, self.dissection)

    def sharpen(self, ksp: PETSc.KSP) -> None:
        """Go over to MUMPS in double precision for good."""
        options, operators = PETSc.Options(ksp.getOptionsPrefix()), ksp.getOperators()
        for key in self._rough:
            del options[key]
        self._rough, self.dissection, self.cost = {}, None, self._usual_cost
        ksp.reset()
        ksp.setOperators(*operators)
        ksp.getPC().setType("lu")
        ksp.getPC().setFactorSolverType("mumps")


def factorise(ksp: PETSc.KSP, dissection: Dissection | None) -> None:
    """By a dissection, or else as the options of `ksp` say."""
    if dissection:
        dissection.factorise(ksp.getOperators()[1])
        if ksp.getPC().getType() != "python":
            delegate(ksp.getPC(), dissection.apply)
    ksp.setUp()
    raise_if_out_of_memory(ksp.getPC())
