"""Sparse factors as preconditioners: exact when new, or nearly so."""

import functools
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.solver.linear.contexts import delegate
from unsat_fenicsx.solver.linear.dissection import Dissection, Precision
from unsat_fenicsx.solver.linear.failures import raise_if_out_of_memory
from unsat_fenicsx.solver.linear.preconditioner import Preconditioner, Unavailable

UNPIVOTED: dict[str, Any] = {
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "petsc",
    "pc_factor_zeropivot": 1e-100,
}
SINGLE: dict[str, Any] = {"pc_precision": "single", "mat_mumps_icntl_6": 0, "mat_mumps_icntl_8": 1}


class Factorisation(Preconditioner):
    """Of the matrix that its KSP holds, whose rows are `unknowns`."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.dimension: int = unknowns.fields[0].space.mesh.geometry.dim
        size = unknowns.total
        self.cost = 3 + 0.02 * size**0.5 if self.dimension == 2 else 6 + 0.02 * size ** (2 / 3)

    def set_up(self, ksp: PETSc.KSP) -> None:
        ksp.setUp()
        raise_if_out_of_memory(ksp.getPC())


class SmallLU(Factorisation):
    """PETSc's own, on one rank. It takes microseconds where MUMPS takes a millisecond."""

    name = "LU"
    options = UNPIVOTED

    def __init__(self, unknowns: Unknowns) -> None:
        self.cost = 10


class TinyLU(Factorisation):
    """The same, never kept. Such models are mostly columns, which minimum degree orders best."""

    name = "LU by minimum degree"
    options = UNPIVOTED | {"pc_factor_mat_ordering_type": "qmd"}

    def __init__(self, unknowns: Unknowns) -> None:
        self.cost = 0


class Dissected(Factorisation):
    """Our own nested dissection, for a 2-D mesh on one rank."""

    name = "dissection"
    options = {"pc_type": "none"}

    def __init__(self, unknowns: Unknowns, precision: Precision = "single") -> None:
        super().__init__(unknowns)
        self._fronts = Dissection(unknowns, precision)

    def set_up(self, ksp: PETSc.KSP) -> None:
        self._fronts.factorise(ksp.getOperators()[1])
        delegate(ksp.getPC(), self._fronts.apply)
        ksp.setUp()


class Mumps(Factorisation):
    """In double precision and with pivoting, on any ranks."""

    name = "MUMPS"

    def __init__(self, unknowns: Unknowns) -> None:
        super().__init__(unknowns)
        options: dict[str, Any] = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
        }
        if self.dimension == 2:
            options["mat_mumps_icntl_7"] = 2  # as little fill as dissection, found far sooner
        self.options = options


class SingleMumps(Mumps):
    """In half the memory."""

    name = "MUMPS in single precision"

    def __init__(self, unknowns: Unknowns) -> None:
        super().__init__(unknowns)
        self.options = {**self.options, **SINGLE}

    def set_up(self, ksp: PETSc.KSP) -> None:
        if not _mumps_has(SINGLE["pc_precision"]):
            raise Unavailable("this build of PETSc lacks it")
        super().set_up(ksp)


@functools.cache
def _mumps_has(precision: str) -> bool:
    """Only a trial tells, and a factorisation that was refused crashes PETSc when it is freed."""
    matrix = PETSc.Mat().createAIJ([1, 1], comm=PETSc.COMM_SELF)
    matrix[0, 0] = 1.0
    matrix.assemble()
    options = PETSc.Options("unsat_trial_")
    trial = PETSc.PC().create(PETSc.COMM_SELF)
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
