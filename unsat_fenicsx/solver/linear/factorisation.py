"""A sparse factorisation, the default preconditioner."""

import functools
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.shortage import raise_if_out_of_memory

UNPIVOTED = {"pc_factor_mat_solver_type": "petsc", "pc_factor_zeropivot": 1e-100}
"""PETSc's own factors, on one rank. They take microseconds where MUMPS takes a millisecond."""
_SINGLE: dict[str, Any] = {"pc_precision": "single", "mat_mumps_icntl_6": 0, "mat_mumps_icntl_8": 1}
_SMALL = {2: 3000, 3: 1000}
"""By dimension: the unknowns from which MUMPS is the faster."""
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

    It begins rough, without pivoting if it is small and in single precision if it is not.
    """

    rough_limit = 5
    """The Krylov iterations after which new, rough factors have failed."""

    def __init__(self, residual: Residual) -> None:
        size, dimension = residual.matrix.getSize()[0], residual.problem.dimension
        self.cost = 3 + 0.02 * size ** (1 / 2) if dimension == 2 else 6 + 0.02 * size ** (2 / 3)
        """Of a set-up, in Krylov iterations."""
        self.exact: dict[str, Any] = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
        }
        if dimension == 2:
            self.exact["mat_mumps_icntl_7"] = 2  # as little fill as dissection, found far sooner
        self._rough: dict[str, Any] = {}
        if is_ours_to_choose(residual) and size >= _SMALL[dimension]:
            self._rough = _SINGLE
        elif is_ours_to_choose(residual) and residual.problem.comm.size == 1:
            self._rough = UNPIVOTED
            self.cost = 0 if size < _TINY else 10
        self.options = self.exact | self._rough

    @property
    def is_rough(self) -> bool:
        return bool(self._rough)

    def set_up(self, ksp: PETSc.KSP) -> None:
        if self._rough is _SINGLE and not _mumps_has(_SINGLE["pc_precision"]):
            self.sharpen(ksp)
        factorise(ksp)

    def sharpen(self, ksp: PETSc.KSP) -> bool:
        """Go over to MUMPS in double precision for good; False if that is what it has."""
        if not self._rough:
            return False
        options, operators = PETSc.Options(ksp.getOptionsPrefix()), ksp.getOperators()
        for key in self._rough:
            del options[key]
        self._rough = {}
        ksp.reset()
        ksp.setOperators(*operators)
        ksp.getPC().setFactorSolverType("mumps")
        return True


def factorise(ksp: PETSc.KSP) -> None:
    ksp.setUp()
    raise_if_out_of_memory(ksp.getPC())
