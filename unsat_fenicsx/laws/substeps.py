"""A step taken in parts, inside the kernel, with the derivatives of all that is done."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.kernels import Scalar, Tensor, loop
from unsat_fenicsx.kernels.symbols import where
from unsat_fenicsx.laws.base import Fields, Point, StressUpdate
from unsat_fenicsx.laws.tensors import components_in_use, from_components, to_components

_LINEAR = ("suction", "water_pressure", "air_pressure", "temperature", "saturation")


def partway(point: Point, share: Scalar) -> Point:
    """The conditions after a share of the step, at a steady rate of strain and of all else."""
    old = point.old

    def between(start: Scalar, end: Scalar) -> Scalar:
        return end if start is None or end is None else start + share * (end - start)

    values = {name: between(getattr(old, name), getattr(point, name)) for name in _LINEAR}
    growth = np.log(point.specific_volume / old.specific_volume)
    fields = Fields({name: between(old.fields[name], x) for name, x in point.fields.items()})
    void_ratio = old.specific_volume * np.exp(share * growth) - 1
    return replace(point, **values, void_ratio=void_ratio, fields=fields)


class Packing:
    """The stress and the internal variables of a step, as one list of scalars."""

    def __init__(self, strain: Tensor, old: Point) -> None:
        self._is_tensor = {name: _shape(x) == (3, 3) for name, x in old.variables.items()}
        tensors = [x for name, x in old.variables.items() if self._is_tensor[name]]
        self._count = components_in_use(strain, old.stress, *tensors)

    def pack(self, stress: Tensor, variables: Mapping[str, Any]) -> list[Scalar]:
        values = to_components(stress, self._count)
        for name in variables.keys() - self._is_tensor.keys():
            raise InputError(f"a law gives an {unknown('variable', name, self._is_tensor)}")
        for name, is_tensor in self._is_tensor.items():
            if name not in variables or _shape(variables[name]) != ((3, 3) if is_tensor else ()):
                kind = "a 3 × 3 tensor" if is_tensor else "a number"
                raise InputError(f"a law must give {kind} for its variable '{name}'")
            values += (
                to_components(variables[name], self._count) if is_tensor else [variables[name]]
            )
        return values

    def groups(self, values: Sequence[Scalar]) -> list[Sequence[Scalar]]:
        """The stress's components, and then each variable's."""
        widths = [self._count if x else 1 for x in (True, *self._is_tensor.values())]
        return [values[sum(widths[:i]) :][:width] for i, width in enumerate(widths)]

    def unpack(self, values: Sequence[Scalar]) -> tuple[Tensor, dict[str, Any]]:
        stress, *others = self.groups(values)
        return from_components(stress), {
            name: from_components(group) if is_tensor else group[0]
            for (name, is_tensor), group in zip(self._is_tensor.items(), others, strict=True)
        }

    def at(self, point: Point, share: Scalar, values: Sequence[Scalar]) -> Point:
        """The point partway through its step, in a packed state."""
        stress, variables = self.unpack(values)
        return replace(partway(point, share), stress=stress, variables=variables, old=None)


def _shape(value: Any) -> tuple[int, ...]:
    return np.asarray(value, dtype=object).shape


def retry_in_substeps(
    strain: Tensor,
    point: Point,
    update: Callable[[Tensor, Point], StressUpdate],
    *,
    halvings: int = 8,
) -> StressUpdate:
    """`update(strain, point)`; where that does not converge, the same in smaller parts.

    Each failure halves the length of all further parts, at most `halvings` times.
    """
    packing = Packing(strain, point.old)

    def advance(
        done: Scalar, share: Scalar, yielding: Scalar, *state: Scalar
    ) -> tuple[list[Scalar], Scalar]:
        old = packing.at(point, done, state)
        end = replace(partway(point, done + share), old=old, time_step=share * point.time_step)
        part = update(share * strain, end)
        new = packing.pack(part.stress, part.variables)
        sound = np.logical_and(part.converged, np.isfinite(sum(new)))
        done = where(sound, done + share, done)
        share = where(sound, share, share / 2)
        yielding = where(sound, part.yielding, yielding)
        kept = [where(sound, x, y) for x, y in zip(new, state, strict=True)]
        return [done, share, yielding, *kept], (done >= 1) | (share < 0.5**halvings)

    start = [0.0, 1.0, False, *packing.pack(point.old.stress, point.old.variables)]
    (done, _, yielding, *state), _ = loop(
        start, advance, limit=2**halvings + halvings, differentiable=True
    )
    return StressUpdate(*packing.unpack(state), yielding=yielding > 0, converged=done >= 1)
