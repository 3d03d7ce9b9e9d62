"""Parameters that vary from place to place."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.kernels.kernel import PerPoint
from unsat_fenicsx.laws.mesh_function import MeshFunction, wrapped
from unsat_fenicsx.spec import Spec, number, option

type Array = NDArray[np.float64]


class Variation(PerPoint):
    """A parameter that is linear between given heights, depths or x, and constant beyond them."""

    values: tuple[float | str, ...] = option("One value for each height, depth or x", min_length=1)
    heights: tuple[float, ...] | None = number("m", "Increasing heights", None)
    depths: tuple[float, ...] | None = number("m", "Or increasing depths below `surface`", None)
    x: tuple[float, ...] | None = number("m", "Or increasing x", None)
    surface: float | tuple[tuple[float, float], ...] | None = number(
        "m", "The height from which depths count, or points [x, height]", None
    )

    def _check(self) -> None:
        given = [x for x in (self.heights, self.depths, self.x) if x is not None]
        if len(given) != 1:
            raise InputError("give exactly one of heights, depths and x")
        if len(given[0]) != len(self.values) or np.any(np.diff(given[0]) <= 0):
            raise InputError("needs increasing heights, depths or x, and one value for each")
        if (self.depths is None) != (self.surface is None):
            raise InputError("depths count from a surface: give both, or neither")
        if isinstance(self.surface, tuple):
            places = [x for x, _ in self.surface]
            if len(places) < 2 or np.any(np.diff(places) <= 0):
                raise InputError("surface needs two or more points, at increasing x")

    def at(self, positions: Array) -> Array:
        along = positions[:, 0 if self.x else -1]
        if isinstance(self.surface, tuple):
            places, levels = np.transpose(self.surface)
            along = np.interp(positions[:, 0], places, levels) - along
        elif self.surface is not None:
            along = self.surface - along
        knots = self.heights or self.depths or self.x or ()
        return np.interp(along, knots, np.array(self.values, dtype=float))


class FunctionParameter(PerPoint):
    """A parameter that is a function of position, or a DOLFINx function."""

    function: Any

    def at(self, positions: Array) -> Array:
        assert not isinstance(self.function, MeshFunction), "it needs the cells too"
        values = self.function(positions.T) if len(positions) else 0.0
        return np.broadcast_to(np.asarray(values, dtype=float), len(positions))


class Variable(Spec):
    """A table in which any single number may be a `Variation`, or a function in space."""

    @classmethod
    def _may_vary(cls, key: str) -> bool:
        is_single = cls.model_fields[key].annotation in (float, float | None)
        return is_single and cls.unit_of(key) is not None

    @pydantic.field_validator("*", mode="wrap")
    @classmethod
    def _let_vary(cls, value: Any, build: Any, info: pydantic.ValidationInfo) -> Any:
        return varying(value, build) if cls._may_vary(str(info.field_name)) else build(value)

    def _is_checked_later(self) -> bool:
        return any(True for _ in variations(self))


def varying(value: Any, build: Callable[[Any], Any]) -> Any:
    """A number that may vary in space. `build` validates each plain number in it."""
    value = wrapped(value)
    if isinstance(value, np.ndarray) and value.size > 1:
        raise InputError(
            "takes no array, since the order of the cells depends on the ranks; "
            'put the values in a DOLFINx Function of ("DG", 0), or give a function of position'
        )
    if callable(value) or isinstance(value, MeshFunction):
        return FunctionParameter(function=value)
    if isinstance(value, FunctionParameter):
        return value
    if not isinstance(value, Mapping | Spec):
        return build(value)
    table = dict(value)
    if isinstance(table.get("values"), list | tuple | np.ndarray):
        table["values"] = [build(x) for x in table["values"]]  # units and bounds
    return Variation.model_validate(table)


def variations(table: Spec | Mapping[str, Any]) -> Iterator[PerPoint]:
    """Those of a table, and of the tables in it that may have any."""
    for value in dict(table).values():
        if isinstance(value, PerPoint):
            yield value
        elif isinstance(value, Variable | Mapping):
            yield from variations(value)


def check_at(spec: Variable, positions: Array, read: Callable[[PerPoint], Array]) -> None:
    """Validate it where each parameter, and each ratio of two, is least and greatest.

    `read` gives a parameter's values at the positions.
    """
    if not len(positions):
        return
    by_row = {x.row: read(x) for x in variations(spec)}
    values = [*by_row.values()]
    with np.errstate(all="ignore"):
        measures = [*values, *(a / b for i, a in enumerate(values) for b in values[:i])]
    for index in sorted({find(x) for x in measures for find in (np.argmin, np.argmax)}):
        place = ", ".join(f"{x:.4g}" for x in positions[index])
        with in_context(f"at ({place}) m"):
            _local(spec, {row: float(x[index]) for row, x in by_row.items()})


def _local(value: Any, numbers: Mapping[str, float]) -> Any:
    """A validated copy, with these numbers for its variations."""
    if isinstance(value, PerPoint):
        return numbers[value.row]
    if not (isinstance(value, Variable | Mapping) and any(True for _ in variations(value))):
        return value
    table = dict(value)
    changes = {key: y for key, x in table.items() if (y := _local(x, numbers)) is not x}
    return value.replace(**changes) if isinstance(value, Variable) else table | changes


def require_uniform(*specs: Spec) -> None:
    """For work on a single point of soil."""
    if any(True for spec in specs for _ in variations(spec)):
        raise InputError("a parameter varies with position, which needs a mesh; give one number")
