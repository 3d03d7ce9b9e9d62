"""A user's DOLFINx functions in a case. Only the solver reads them."""

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.spec import Spec


@dataclass(frozen=True, eq=False)
class MeshFunction:
    """Its components are those of each part in turn. A part is a DOLFINx function or a number.

    It keeps them from being called or compared, to which UFL gives other meanings.
    """

    parts: tuple[Any, ...]


def wrapped(value: Any) -> Any:
    """A `MeshFunction`, if the value is a DOLFINx function or a list with one; else the value."""
    parts = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not any(hasattr(x, "ufl_shape") for x in parts):
        return value
    if not all(isinstance(x, numbers.Real) or _is_function(x) for x in parts):
        raise InputError("takes no UFL expression; interpolate it into a DOLFINx Function first")
    return MeshFunction(parts)


def _is_function(value: Any) -> bool:
    return hasattr(value, "function_space") and hasattr(value, "x")


def mesh_functions(value: Any) -> Iterator[MeshFunction]:
    """Those in a table, however deep."""
    if isinstance(value, MeshFunction):
        yield value
    elif isinstance(value, Spec | Mapping):
        for item in dict(value).values():
            yield from mesh_functions(item)
