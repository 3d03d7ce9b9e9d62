"""What the Krylov method asks of a preconditioner."""

import abc
from collections.abc import Mapping
from typing import Any

from petsc4py import PETSc


class Unavailable(Exception):
    """This build of PETSc cannot set a preconditioner up. The message says why."""


class Preconditioner(abc.ABC):
    """An approximate inverse of a `Jacobian`. Its methods are collective."""

    name: str
    """As the summary gives it."""
    options: Mapping[str, Any]
    """For the Krylov method's KSP. The user's options override them."""
    cost: float
    """Of a set-up, in Krylov iterations. At zero, it is set up for every new Jacobian."""
    survives_rescaling = False
    """Whether it may be kept when the residual's weights change."""

    @abc.abstractmethod
    def set_up(self, ksp: PETSc.KSP) -> None:
        """Make it anew, for the present Jacobian."""

    def begin_solve(self) -> None:  # noqa: B027
        """A nonlinear solve begins, with other loads or another time step."""

    def follow(self) -> None:  # noqa: B027
        """It is being kept, and the Jacobian has changed."""

    def release(self) -> bool:
        """Between solves, free what the next set-up would replace. True if it now needs one."""
        return False


def renew(ksp: PETSc.KSP, matrix: PETSc.Mat, preconditioner: Preconditioner) -> None:
    """Set a preconditioner up for a matrix, and have PETSc keep it though the matrix changes."""
    pc = ksp.getPC()
    if pc.getFailedReason():  # new values do not undo a failed factorisation
        ksp.reset()
        pc.setFailedReason(PETSc.PC.FailedReason.NOERROR)
    pc.setReusePreconditioner(False)
    ksp.setOperators(matrix)
    preconditioner.set_up(ksp)
    pc.setReusePreconditioner(True)
