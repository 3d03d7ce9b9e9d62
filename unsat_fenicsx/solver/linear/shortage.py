"""Tell a factorisation that lacks memory from one that a shorter step might cure."""

from petsc4py import PETSc

_NOT_ALLOCATED = (-5, -7, -13)
"""Values of MUMPS's INFOG(1), which all ranks share."""


def raise_if_out_of_memory(pc: PETSc.PC) -> None:
    """PETSc only marks the factors as failed, and the step would be cut again and again."""
    failed = pc.getFailedReason() and pc.getType() == "lu" and pc.getFactorSolverType() == "mumps"
    if failed and pc.getFactorMatrix().getMumpsInfog(1) in _NOT_ALLOCATED:
        raise MemoryError("MUMPS cannot allocate its factors")
