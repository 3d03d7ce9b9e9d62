"""Turn PETSc's failures into errors that name their cause."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.memory import OUT_OF_MEMORY, is_out_of_memory

_NOT_ALLOCATED = (-5, -7, -13)
"""Values of MUMPS's INFOG(1), which all ranks share."""
_WRONG_USE = (56, 58, 62, 63, 73, 75, 83, 86, 92, 95)
"""PETSc's codes for arguments, types and settings that it does not know or cannot combine."""
_FRAME = re.compile(r"(\w+)\(\) at \S+:\d+")


def raise_if_out_of_memory(pc: PETSc.PC) -> None:
    """PETSc only marks the factors as failed, and the step would be cut again and again."""
    failed = pc.getFailedReason() and pc.getType() == "lu" and pc.getFactorSolverType() == "mumps"
    if failed and pc.getFactorMatrix().getMumpsInfog(1) in _NOT_ALLOCATED:
        raise MemoryError("MUMPS cannot allocate its factors")


@contextlib.contextmanager
def explaining_petsc(options: Mapping[str, Any]) -> Iterator[None]:
    """Give an error from PETSc in one line. `options` are the user's."""
    try:
        yield
    except PETSc.Error as error:
        raise _explained(error, options) from None


def _explained(error: BaseException, options: Mapping[str, Any]) -> BaseException:
    """PETSc wraps whatever is raised in the Python that it calls."""
    while isinstance(error, PETSc.Error) and error.__cause__:
        error = error.__cause__
    if not isinstance(error, PETSc.Error):
        return error
    if is_out_of_memory(error):
        return MemoryError(OUT_OF_MEMORY)
    lines = [x.split("] ", 1)[-1].strip() for x in str(error).splitlines() if x.strip()]
    cause = " ".join(lines[-1].split()).rstrip(".")
    if options and error.ierr in _WRONG_USE:
        return InputError(f"solver.petsc: PETSc refuses an option: {cause}")
    routines = [found[1] for line in lines if (found := _FRAME.match(line))]
    place = f" in {routines[-1]}" if routines else ""
    remedy = "Check solver.petsc" if options else 'Try solver.linear = "direct" or other ranks'
    return AnalysisError(f"PETSc failed{place}: {cause}. {remedy}, and please report the case")
