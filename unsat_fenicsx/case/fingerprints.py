"""Marks of the user's code and data, whose names alone do not show whether they have changed.

A difference gets a warning and no refusal: a script may mean it, or another UFL may cause it.
"""

import contextlib
import inspect
import sys
import types
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import ufl

from unsat_fenicsx.laws import Umat
from unsat_fenicsx.laws.variation import FunctionParameter, variations
from unsat_fenicsx.parallel import on_root, summed
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.spec import Spec

type Marks = Mapping[str, Sequence[float]]
"""By what each is of, in words."""


class Fingerprints:
    """Take them before the first step. They are the same on any ranks, to rounding. Collective."""

    def __init__(self, problem: Problem) -> None:
        model = problem.model
        tables: list[Mapping[str, Any]] = [{"soils": model.soils, "conditions": model.conditions}]
        tables += [{f"stages[{index}]": stage} for index, stage in enumerate(model.stages)]
        self._of_code = on_root(problem.comm, lambda: [*map(_of_tables, tables)])
        self._of_numbers = _of_terms(problem) | _of_parameters(problem)

    def until(self, stage: int) -> Marks:
        """Of all that has acted up to a stage."""
        begun = self._of_code[: stage + 2]
        return self._of_numbers | {name: x for marks in begun for name, x in marks.items()}

    def changes(self, stored: Marks, stage: int) -> Iterator[str]:
        """A warning for each that differs from a checkpoint's."""
        present = self.until(stage)
        for name in sorted(stored.keys() & present.keys()):
            old, new = stored[name], present[name]
            if len(old) != len(new) or not np.allclose(old, new, 1e-10, 0, equal_nan=True):
                yield (
                    f"{name} has changed since the checkpoint was written, so the history mixes "
                    "the two versions; if that is not meant, start again with --overwrite"
                )


def _of_terms(problem: Problem) -> dict[str, list[float]]:
    return {
        f"a term of the equation of {field.name}": [*_of_form(problem, sum(forms, ufl.Form([])))]
        for field, forms in problem.terms.of_users.items()
    }


def _of_form(problem: Problem, form: ufl.Form) -> Iterator[float]:
    """Its structure, its constants, and the size of each of its functions."""
    yield zlib.crc32(form.signature().encode())
    controlled = {constant for _, constant in problem.symbols.controlled_constants}
    for constant in form.constants():
        if constant not in controlled:
            yield from np.ravel(constant.value).tolist()
    for function in form.coefficients():
        dofmap = function.function_space.dofmap
        owned = function.x.array[: dofmap.index_map.size_local * dofmap.bs]
        yield float(summed(problem.comm, owned.dot(owned)))


def _of_parameters(problem: Problem) -> dict[str, list[float]]:
    found = {}
    gauss = problem.ground.gauss
    for zone in gauss.zones:
        if parameters := [x for x in variations(zone.soil) if isinstance(x, FunctionParameter)]:
            points = gauss.points.of_cells(zone.cells)
            # Uneven weights tell values that have only changed places.
            places = gauss.first_positions[points] / problem.active_mesh.size
            weights = 2 + np.sin(places.dot([41.0, 67.0, 97.0][: problem.dimension]))
            sums = [weights.dot(gauss.arrays[x.row][points, 0]) for x in parameters]
            found[f"a function in {zone.key}"] = summed(problem.comm, np.array(sums)).tolist()
    return found


def _of_tables(tables: Mapping[str, Any]) -> dict[str, list[float]]:
    """Another Python has other bytecode, so its marks go by other names and are not compared."""
    python = f"Python {sys.version_info.major}.{sys.version_info.minor}"
    found = {f"your code in {key} ({python})": [*_of_value(x)] for key, x in tables.items()}
    return {name: marks for name, marks in found.items() if marks}


def _of_value(value: Any) -> Iterator[float]:
    """The user's functions, classes and libraries in it, however deep."""
    if isinstance(value, Umat):
        with contextlib.suppress(OSError):  # a library that is loaded needs its file no longer
            yield zlib.crc32(value.library.read_bytes())
    if isinstance(value, Spec) and not isinstance(value, FunctionParameter):
        methods = [
            x for kind in type(value).__mro__ if _is_users(kind) for x in vars(kind).values()
        ]
        yield from _of_value([*methods, *dict(value).values()])
    elif isinstance(value, Mapping):
        yield from _of_value([*value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from () if isinstance(item, float) else _of_value(item)
    elif inspect.isfunction(value) and _is_users(value):
        yield from _of_bytecode(value.__code__)
        with contextlib.suppress(ValueError):  # it names a variable that has no value yet
            outer = inspect.getclosurevars(value)
            named = sorted({**outer.globals, **outer.nonlocals}.items())
            yield from (float(x) for _, x in named if isinstance(x, int | float))


def _is_users(thing: Any) -> bool:
    package = str(thing.__module__).partition(".")[0]
    return package not in ("unsat_fenicsx", "pydantic", "builtins", "abc", "typing")


def _of_bytecode(code: types.CodeType) -> Iterator[float]:
    yield zlib.crc32(code.co_code + " ".join(code.co_names).encode())
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _of_bytecode(constant)
        elif isinstance(constant, int | float):
            yield float(constant)
