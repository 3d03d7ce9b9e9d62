"""A sparse factorisation by MUMPS, the default preconditioner."""

import functools
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.shortage import raise_if_out_of_memory

_LARGE = 10_000


def is_large(residual: Residual) -> bool:
    """Whether cheaper factors pay, and the user has not chosen a preconditioner."""
    keys = (key.lstrip("-") for key in residual.problem.model.solver.petsc)
    chosen = any(key.startswith(("pc_", "mat_", "ksp_type")) for key in keys)
    return residual.matrix.getSize()[0] >= _LARGE and not chosen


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
    """Exact when new, or nearly so in single precision; the Krylov method makes up the rest."""

    def __init__(self, residual: Residual) -> None:
        size, dimension = residual.matrix.getSize()[0], residual.problem.dimension
        self.cost = 6 + (0.025 * size ** (1 / 2) if dimension == 2 else 0.02 * size ** (2 / 3))
        """Of a set-up, in Krylov iterations."""
        self.options: dict[str, Any] = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
        }
        if dimension == 2:
            self.options["mat_mumps_icntl_7"] = 2  # as little fill as dissection, found far sooner
        self.is_rough = is_large(residual)
        if self.is_rough:
            self.options["pc_precision"] = "single"

    def set_up(self, ksp: PETSc.KSP) -> None:
        options = PETSc.Options(ksp.getOptionsPrefix())
        if self.is_rough and not _mumps_has(options.getString("pc_precision", "double")):
            self.is_rough = False
            del options["pc_precision"]
        ksp.setUp()
        raise_if_out_of_memory(ksp.getPC())

    def sharpen(self, ksp: PETSc.KSP) -> bool:
        """Go over to double precision for good; False if that is what it has."""
        if not self.is_rough:
            return False
        self.is_rough, operators = False, ksp.getOperators()
        del PETSc.Options(ksp.getOptionsPrefix())["pc_precision"]
        ksp.reset()
        ksp.setOperators(*operators)
        return True
