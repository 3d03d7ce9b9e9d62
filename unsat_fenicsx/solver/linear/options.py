"""PETSc's options for one solver. Its database is global, so each solver has a prefix."""

import itertools
import weakref
from collections.abc import Iterable, Mapping
from typing import Any

from petsc4py import PETSc

_prefixes = (f"unsat{index}_" for index in itertools.count())
_OF_PRECONDITIONER = ("pc_", "mat_", "mg_", "fieldsplit_", "ksp_type")
_REPORTS = ("monitor", "view", "reason")
"""PETSc takes any value of these options for a wish to print, even false."""


class Options:
    """The user's options, over our defaults. They leave the database with this object."""

    def __init__(self, users: Mapping[str, Any]) -> None:
        self.prefix = next(_prefixes)
        self._users = users
        self._keys = {key.lstrip("-").lower() for key in users}  # PETSc ignores case
        self._names: set[str] = set()
        weakref.finalize(self, _remove, self._names).atexit = False
        PETSc.Options()["options_left"] = False  # `unused` reports the user's own
        for key, value in users.items():
            if value is not False or not any(word in key for word in _REPORTS):
                self._put(key, value)

    @property
    def choose_preconditioner(self) -> bool:
        """Whether the user's options concern the preconditioner, which is then theirs."""
        return any(key.startswith(_OF_PRECONDITIONER) for key in self._keys)

    def has(self, key: str) -> bool:
        """Whether the user has given an option."""
        return key in self._keys

    def add_defaults(self, defaults: Mapping[str, Any]) -> None:
        for key, value in defaults.items():
            if not self.has(key):
                self._put(key, value)

    def remove_defaults(self, keys: Iterable[str]) -> None:
        _remove([self.prefix + key for key in keys if not self.has(key)])

    def unused(self) -> list[str]:
        """The user's options that no solve so far has read."""
        given = [key for key, value in self._users.items() if value is not False]
        return [key for key in given if not PETSc.Options().used(self.prefix + key.lstrip("-"))]

    def _put(self, key: str, value: Any) -> None:
        name = self.prefix + key.lstrip("-")
        PETSc.Options()[name] = None if value is True else value
        self._names.add(name)


def prefixed(prefix: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of an inner solver, as the outer one takes them."""
    return {prefix + key: value for key, value in options.items()}


def _remove(names: Iterable[str]) -> None:
    database = PETSc.Options()
    for name in names:
        del database[name]
