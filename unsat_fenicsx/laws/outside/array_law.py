"""A mechanical law written in Python on arrays of points."""

import abc
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Symbol, Tensor
from unsat_fenicsx.kernels.outside import Call, Points, Table
from unsat_fenicsx.laws.base import MechanicalLaw, Point, StressUpdate
from unsat_fenicsx.laws.outside.steps import scalar_step, strain_steps
from unsat_fenicsx.laws.tensors import COMPONENTS, from_components, to_components
from unsat_fenicsx.spec import Spec

_CONDITIONS = (
    "suction",
    "water_pressure",
    "air_pressure",
    "temperature",
    "void_ratio",
    "saturation",
)
_ROWS, _COLUMNS = np.transpose([*COMPONENTS.values()])
_COMPONENT_AT = np.array(from_components(range(6)).tolist(), dtype=int)


class ArrayLaw(MechanicalLaw):
    """A law that gets all its points at once, as NumPy arrays, and may run any Python on them."""

    reads: ClassVar[Sequence[str]] = ()
    """What it needs of the points, such as "suction" or an added field. Each costs a call when
    tangents are differenced."""

    @abc.abstractmethod
    def update_all(self, strain: Any, points: Any) -> StressUpdate:
        """As `update`, with a first axis that runs over the points: `strain` is n × 3 × 3."""

    def tangent(self, strain: Any, points: Any) -> Any:
        """∂σij/∂εkl, as n × 3 × 3 × 3 × 3. It is differenced, unless a law defines this."""
        raise NotImplementedError

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        layout = _Layout(self, strain, point)
        call = Call(_Update(layout), layout.arguments, layout.steps)
        stiffness = None
        if type(self).tangent is not ArrayLaw.tangent:
            stiffness = Call(_Tangent(layout), layout.arguments, {})

        def given(row: int, place: int) -> Scalar:
            return (
                stiffness.constant(6 * row + place) if stiffness is not None and place < 6 else None
            )

        stress = [call.varying(row, functools.partial(given, row)) for row in range(6)]
        variables = {}
        columns = itertools.count(7)
        for name in self.variables:
            variables[name] = call.varying(next(columns))
        for name in self.tensor_variables:
            variables[name] = from_components([call.varying(next(columns)) for _ in COMPONENTS])
        return StressUpdate(from_components(stress), variables, yielding=call.constant(6))


class _Points:
    """The arrays that stand for a `Point`."""

    def __init__(self, law: str, values: Mapping[str, Any]) -> None:
        self._law = law
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        if name in _CONDITIONS:
            raise InputError(f'the law {self._law} reads {name}: add "{name}" to its `reads`')
        if name in (x.name for x in fields(Point)):
            raise InputError(f"the law {self._law} reads {name}, which these points do not have")
        raise AttributeError(name)


class _Layout:
    """Which column of the arguments holds each number that a law is given. The strain is first."""

    def __init__(self, law: ArrayLaw, strain: Tensor, point: Point) -> None:
        self.name = type(law).__name__
        self.scalars = list(law.variables)
        self.tensors = list(law.tensor_variables)
        self.arguments: list[Scalar] = to_components(strain)
        self.steps = dict(enumerate(strain_steps(self.arguments)))
        self._stress = self._add_tensor(point.old.stress)
        self._variables: dict[str, Any] = {
            name: self._add_tensor(x) if name in self.tensors else self._add(x)
            for name, x in point.old.variables.items()
        }
        self._uniform = {x: self._add(getattr(point, x)) for x in ("time_step", "strength_factor")}
        self._old = {name: self._add(getattr(point.old, name)) for name in _CONDITIONS}
        self._new: dict[str, int] = {}
        for name in law.reads:
            new, old = (
                getattr(x, name) if name in _CONDITIONS else x.fields[name]
                for x in (point, point.old)
            )
            self._new[name] = self._add(new)
            self._old[name] = self._add(old)
            self.steps[self._new[name]] = scalar_step(new, old)
        self._traced = law
        self._parameters: dict[int, int] = {}
        _replacing(law, lambda x: self._parameters.setdefault(x.serial, self._add(x)))
        self._last: tuple[bytes, ArrayLaw] | None = None

    def _add(self, value: Scalar) -> int:
        self.arguments.append(value)
        return len(self.arguments) - 1

    def _add_tensor(self, tensor: Tensor) -> Any:
        return np.array([self._add(x) for x in to_components(tensor)])[_COMPONENT_AT]

    def unpack(self, rows: Table) -> tuple[ArrayLaw, Table, _Points]:
        """The law with numbers for its parameters, the strain, and the points."""

        def named(columns: Mapping[str, int]) -> dict[str, Any]:
            arrays = {name: rows[:, column].copy() for name, column in columns.items()}
            added = {name: arrays.pop(name) for name in columns if name not in _CONDITIONS}
            return arrays | {"fields": added}

        variables = {name: rows[:, column].copy() for name, column in self._variables.items()}
        state = {"stress": rows[:, self._stress], "variables": variables}
        uniform = {name: float(rows[0, column]) for name, column in self._uniform.items()}
        old = _Points(self.name, named(self._old) | state)
        points = _Points(self.name, named(self._new) | uniform | {"old": old})
        return self._law(rows), rows[:, _COMPONENT_AT], points

    def _law(self, rows: Table) -> ArrayLaw:
        """It is kept while its parameters stay, and with it any function that it has compiled."""

        def numbers(symbol: Symbol) -> Any:
            column = rows[:, self._parameters[symbol.serial]]
            return float(column[0]) if (column == column[0]).all() else column.copy()

        values = rows[:, list(self._parameters.values())]
        key = (values[0] if (values == values[0]).all() else values).tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, _replacing(self._traced, numbers)
        return self._last[1]


def _replacing(value: Any, change: Callable[[Symbol], Any]) -> Any:
    """A copy of a traced table, with each of its symbols changed."""
    if isinstance(value, Symbol):
        return change(value)
    if isinstance(value, Spec):
        return value.model_copy(update={key: _replacing(item, change) for key, item in value})
    if isinstance(value, tuple):
        return tuple(_replacing(item, change) for item in value)
    if isinstance(value, dict):
        return {key: _replacing(item, change) for key, item in value.items()}
    return value


class _Method(abc.ABC):
    """One of a law's methods, as a routine that a kernel can call."""

    width: int

    def __init__(self, layout: _Layout) -> None:
        self.layout = layout

    def bind(self, points: Points, arguments: Table, results: Table) -> Callable[[], Iterable[str]]:
        def run() -> Iterable[str]:
            rows = arguments[points]
            found = np.empty((len(points), self.width))
            with np.errstate(all="ignore"):  # wild iterates are expected, and NaN is dealt with
                converged = self._fill(found, *self.layout.unpack(rows))
            is_finite = np.isfinite(found).all(axis=1)
            found[~(converged & is_finite)] = np.nan
            results[points] = found
            faults = {"did not converge": ~converged, "returned NaN": converged & ~is_finite}
            return [
                f"the law {self.layout.name} {fault}"
                for fault, where in faults.items()
                if where.any() and np.isfinite(rows[where]).all(axis=1).any()
            ]

        return run

    @abc.abstractmethod
    def _fill(self, found: Table, law: ArrayLaw, strain: Table, points: _Points) -> Any:
        """Returns whether each point converged."""

    def _checked(self, what: str, value: Any, *shapes: tuple[int, ...]) -> Any:
        array = np.asarray(value)
        law = f"the law {self.layout.name}"
        if array.shape not in shapes:
            raise InputError(f"{law} gives {what} of shape {array.shape}; it must be {shapes[0]}")
        if array.dtype == np.float32:
            raise InputError(
                f"{law} gives {what} in single precision, which is too coarse to converge; "
                'in JAX, call jax.config.update("jax_enable_x64", True) first'
            )
        return array


class _Update(_Method):
    """Gives the stress, whether the point yields, and the variables."""

    def __init__(self, layout: _Layout) -> None:
        super().__init__(layout)
        self.width = 7 + len(layout.scalars) + 6 * len(layout.tensors)

    def _fill(self, found: Table, law: ArrayLaw, strain: Table, points: _Points) -> Any:
        count = len(found)
        names = [*self.layout.scalars, *self.layout.tensors]
        update = law.update_all(strain, points)
        if not isinstance(update, StressUpdate) or set(update.variables) != set(names):
            raise InputError(
                f"the law {self.layout.name} must return a StressUpdate from update_all, "
                f"with the variables that it lists: {', '.join(names) or 'none'}"
            )

        def components(what: str, tensor: Any) -> Any:
            return self._checked(what, tensor, (count, 3, 3))[:, _ROWS, _COLUMNS]

        found[:, :6] = components("a stress", update.stress)
        found[:, 6] = self._checked("yielding", update.yielding, (count,), ()).astype(bool)
        column = 7
        for name in self.layout.scalars:
            found[:, column] = self._checked(name, update.variables[name], (count,), ())
            column += 1
        for name in self.layout.tensors:
            found[:, column : column + 6] = components(name, update.variables[name])
            column += 6
        converged = self._checked("converged", update.converged, (count,), ())
        return np.broadcast_to(converged.astype(bool), count)


class _Tangent(_Method):
    """Gives the slopes of the stress's components by the strain's, row by row."""

    width = 36

    def _fill(self, found: Table, law: ArrayLaw, strain: Table, points: _Points) -> Any:
        count = len(found)
        shape = (3, 3, 3, 3)
        full = self._checked("a tangent", law.tangent(strain, points), (count, *shape), shape)
        by_stress = full[..., _ROWS, _COLUMNS, :, :]
        # A shear component stands for two entries of the strain.
        mirrored = by_stress[..., _COLUMNS, _ROWS] * (_ROWS != _COLUMNS)
        found[:] = (by_stress[..., _ROWS, _COLUMNS] + mirrored).reshape(-1, 36)
        return np.ones(count, dtype=bool)
