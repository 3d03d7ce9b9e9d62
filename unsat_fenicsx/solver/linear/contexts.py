"""Hand our methods to PETSc, which must never own their objects.

It keeps a Python context for good, and with it the mesh. And if freeing one of its parallel
objects lets go of others, it loses track of those, with their MPI communicators.
"""

import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from petsc4py import PETSc


def weakly(method: Any) -> Callable[..., Any]:
    """A bound method that does not keep its object alive."""
    function = method.__func__
    owner = weakref.ref(method.__self__)
    return lambda *given: function(owner(), *given)


def delegate(target: PETSc.KSP | PETSc.PC, method: Callable[..., None]) -> None:
    """Have `target` call a method under its own name, such as `solve`, unless it does already."""
    if target.getType() != "python":
        target.setType("python")
        target.setPythonContext(SimpleNamespace(**{method.__name__: weakly(method)}))
