"""Hand a method to one of PETSc's Python types."""

import weakref
from collections.abc import Callable
from types import SimpleNamespace

from petsc4py import PETSc


def delegate(target: PETSc.KSP | PETSc.PC, method: Callable[..., None]) -> None:
    """Have `target` call a bound method under its own name, such as `solve` or `apply`.

    It is done only once. PETSc never lets go of a context, so a strong one would keep the
    mesh and its communicators.
    """
    if target.getType() == "python":
        return
    name, owner = method.__name__, weakref.proxy(method.__self__)  # type: ignore[attr-defined]
    target.setType("python")
    target.setPythonContext(SimpleNamespace(**{name: lambda *given: getattr(owner, name)(*given)}))
