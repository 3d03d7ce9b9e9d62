"""Let any number of analyses use one mesh, though some move its nodes."""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

_last_borrowers: "weakref.WeakKeyDictionary[Any, Borrower]" = weakref.WeakKeyDictionary()


class Borrower:
    """One analysis's nodes. Within a `with` block, they are the mesh's.

    Making one undoes what the last analysis did to the mesh, unless the user has moved it since.
    """

    def __init__(self, mesh: Any) -> None:
        self._mesh = weakref.ref(mesh)
        nodes = mesh.geometry.x
        _undo_movement(mesh)
        self._first = nodes.copy()
        self._present = nodes.copy()

    def __enter__(self) -> None:
        if mesh := self._mesh():
            mesh.geometry.x[:] = self._present
            _last_borrowers[mesh] = self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if mesh := self._mesh():
            self._present[:] = mesh.geometry.x


@contextlib.contextmanager
def undeformed(mesh: Any) -> Iterator[None]:
    """For a while, the nodes are where they were before any analysis moved them. Collective."""
    present = mesh.geometry.x.copy()
    _undo_movement(mesh)
    try:
        yield
    finally:
        mesh.geometry.x[:] = present


def _undo_movement(mesh: Any) -> None:
    last = _last_borrowers.get(mesh)
    if last and all(mesh.comm.allgather(np.array_equal(mesh.geometry.x, last._present))):
        mesh.geometry.x[:] = last._first
