"""Marks of the user's terms and data, whose names alone do not show whether they have changed.

A difference gets a warning and no refusal: a script may mean it, or another UFL may cause it.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import ufl

from unsat_fenicsx.laws.variation import FunctionParameter, variations
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.problem import Problem

type Fingerprints = Mapping[str, Sequence[float]]
"""By what each is of, in words."""


def fingerprints(problem: Problem) -> Fingerprints:
    """Take them before the first step. They are the same on any ranks, to rounding. Collective."""
    found = {
        f"a term of the equation of {field.name}": [*_of_form(problem, sum(forms, ufl.Form([])))]
        for field, forms in problem.terms.of_users.items()
    }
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


def changes(stored: Fingerprints, present: Fingerprints) -> Iterator[str]:
    """A warning for each that differs."""
    for name in sorted(stored.keys() & present.keys()):
        old, new = stored[name], present[name]
        if len(old) != len(new) or not np.allclose(old, new, rtol=1e-10, atol=0, equal_nan=True):
            yield (
                f"{name} has changed since the checkpoint was written, so the history mixes the "
                "two versions; if that is not meant, start again with --overwrite"
            )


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
