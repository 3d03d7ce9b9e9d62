"""The equations of some fields as one scaled vector and matrix, with their bounds.

Rows and columns are scaled alike, which keeps symmetry.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.assembler import Assembler
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.problem import PRESSURES, Problem
from unsat_fenicsx.solver.discrete.rows import Rows

_TYPICAL_GAIN = 0.01
"""The share of its content against which a conserved quantity is judged where little flows."""

type _Term = tuple[ResidualForm, Floats, Floats | None]
"""A form, its rows of the imbalance, and those of the outflow if it acts on faces."""


class Residual(Rows):
    """`forms` are the terms within the soil; `inert` ones add to it but not to its Jacobian."""

    def __init__(
        self,
        problem: Problem,
        fields: Sequence[Field],
        forms: Sequence[ResidualForm],
        inert: Sequence[ResidualForm] = (),
    ) -> None:
        with together(problem.comm):
            super().__init__([field.owned for field in fields])
        self.problem, self.fields, self.inert = problem, fields, inert
        self.bulk = [form for form in forms if form.field in fields]
        self._owned = [field.values[: field.owned] for field in fields]
        self._assembler = Assembler(problem, fields, self.bulk)
        self.matrix = self._assembler.matrix
        self.blocks = {field.name: rows for field, rows in self._assembler.rows.items()}
        self._numbers = np.arange(*self.matrix.getOwnershipRange(), dtype=PETSc.IntType)
        self._work = self.matrix.createVecLeft()
        self._work_values: Floats = self._work.array
        self._supplies: dict[ResidualForm, Floats] = {}
        self.loads = Loads((), (), {}, {})

    def join(self, arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
        """The owned entries of one array for each field."""
        return np.concatenate([x[: f.owned] for f, x in zip(self.fields, arrays, strict=True)])

    def values(self) -> Floats:
        return np.concatenate(self._owned)

    def assign(self, values: Floats) -> None:
        for field in self.fields:
            field.assign(values[self.blocks[field.name]])

    def begin(self, loads: Loads) -> None:
        """Take a step's bounds and loads."""
        last, self.loads = self.loads, loads
        loads.impose(self.problem)
        if loads.bounds is not last.bounds:
            self.lower[:] = self.join(loads.bounds[field.name].lower for field in self.fields)
            self.upper[:] = self.join(loads.bounds[field.name].upper for field in self.fields)
            self.held = self.lower == self.upper
        if loads.idle is not last.idle or loads.forms is not last.forms:
            self._idle = self.join(loads.idle[field.name] for field in self.fields)
            self.forms = [*self.bulk, *(x for x in loads.forms if x.field in self.fields)]
            self._loading = [self._term(x) for x in self.forms if x.is_load]
            self._varying = [self._term(x) for x in self.forms if not x.is_load]
            self._varying += map(self._term, self.inert)
        self._loaded: Floats | None = None
        """The imbalance and the outflow of the loads alone, once assembled."""

    def _term(self, form: ResidualForm) -> _Term:
        block = self.blocks[form.field.name]
        crosses = form.supplies and form not in self.bulk and not form.in_cells
        return form, self.imbalance[block], self._outflow[block] if crosses else None

    def assemble(self) -> None:
        """The unscaled imbalance, from the laws' last outputs."""
        if self._loaded is None:
            self._sums_of_forms.fill(0.0)
            self._supplies = {}
            self._add(self._loading)
            if self.loads.prop is not None and (rows := self.blocks.get("displacement")):
                self.imbalance[rows] -= self.loads.prop[: rows.stop]
            self._loaded = self._sums_of_forms.copy()
        else:
            self._sums_of_forms[:] = self._loaded
        self._add(self._varying)

    def _add(self, terms: Iterable[_Term]) -> None:
        for form, imbalance, outflow in terms:
            assembled = form.assemble()
            values = assembled[: len(imbalance)]
            if not form.supplies:
                imbalance += values
                continue
            self._supplies[form] = assembled
            imbalance -= values
            if outflow is not None:
                outflow -= values

    def scaled(self, storage: Floats | None = None, drag: Floats | None = None) -> Floats:
        """The residual with the bounds' rows. It renews `bounded`, `unbalanced` and `sums`.

        A relaxation adds its `storage` to the diagonal, and may add its `drag` to the imbalance.
        """
        np.concatenate(self._owned, out=self._values)
        return self._scale(storage, drag)

    def assemble_jacobian(
        self, extra: Sequence[ResidualForm] = (), *, afresh: bool = False
    ) -> None:
        """The unscaled Jacobian, from the laws' last tangents."""
        self._assembler.assemble([*self.forms, *extra], afresh=afresh)

    def scale_jacobian(self, storage: Floats | None = None) -> None:
        """Make it the derivative of `scaled` with respect to the values over `weights`."""
        work = self._work
        self.matrix.zeroRows(self._numbers[self.bounded], 0.0)
        np.multiply(self._stiffness, self.bounded, out=self._work_values)
        if storage is not None:
            self._work_values += storage
        self.matrix.setDiagonal(work, PETSc.InsertMode.ADD_VALUES)
        self._work_values[:] = self.weights
        self.matrix.diagonalScale(work, work)

    def greatest_stress(self) -> float:
        """Or pore pressure, and at least 1 kPa. `stress` is its value at the last `rescale`."""
        problem = self.problem
        pressures = [problem.fields[x].values for x in PRESSURES]
        return max(
            problem.largest(problem.gauss.arrays.get("stress", pressures[0]), *pressures), 1.0
        )

    def rescale(self) -> bool:
        """Judge each row's size from the unscaled Jacobian. True if the weights had to change."""
        problem = self.problem
        self.matrix.getDiagonal(self._work)
        diagonal, self.stress = abs(self._work_values), self.greatest_stress()
        typical, stiffness = np.empty((2, self.size))
        for field in self.fields:
            block, shares = self.blocks[field.name], problem.measures.even_shares[field]
            if field is problem.displacement:
                rounding = 1e-4 * diagonal[block] * problem.largest(field.values)
                typical[block], stiffness[block] = self.stress * shares + rounding, diagonal[block]
                continue
            is_pressure, quantity = field.name in PRESSURES, problem.conserved.get(field.name)
            value = self.stress if is_pressure else max(problem.largest(field.values), 1.0)
            storage = _TYPICAL_GAIN * quantity.content * problem.rate_factor if quantity else 0.0
            flow = value * diagonal[block]
            typical[block] = flow + (storage * shares if storage else 1e-6 * problem.largest(flow))
            stiffness[block] = typical[block] / value
        idle = self._idle | ~(typical * stiffness > 0)
        typical[idle] = stiffness[idle] = 1.0
        if problem.largest(np.log(typical * self.weights)) < math.log(4):
            return False
        self.weights[:], self._stiffness[:] = 1 / typical, stiffness
        return True

    def solution(self) -> Solution:
        """The reactions and supplies as last assembled."""
        supplied, found = self.imbalance - self.unbalanced, {}
        for field in self.fields:
            values = np.zeros(len(field.values))
            values[: field.owned] = supplied[self.blocks[field.name]]
            found[field.name] = field.add_shared(values)
        return Solution(self.loads, found, dict(self._supplies))
