"""The derivative of a residual, in one PETSc matrix."""

import enum
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import anywhere, largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.assembler import Assembler
from unsat_fenicsx.solver.discrete.carriage import Slopes
from unsat_fenicsx.solver.discrete.residual import Residual


class Age(enum.Enum):
    """What the matrix holds. There is room for only one, so it is scaled in place."""

    VOID = enum.auto()
    """Nothing that may be used."""
    RAW = enum.auto()
    """The derivative of the imbalance, as assembled."""
    SCALED = enum.auto()
    """That of the scaled residual. No linear solve has used it yet."""
    OLD = enum.auto()
    """The same, after a linear solve. It may do for the next, too."""


class Jacobian:
    """It goes from `assemble` to `scale` to `use`, and refuses any other order. Collective.

    `name` says which kind of solve it serves, for the summary.
    """

    def __init__(self, residual: Residual, name: str) -> None:
        self.residual = residual
        self.name = name
        self.problem = residual.problem
        self.unknowns = residual.unknowns
        self._assembler = Assembler(self.problem, self.unknowns, residual.bulk, name)
        self.matrix = self._assembler.matrix
        self.age = Age.VOID
        self.rate_factor = 0.0
        """That for which it was assembled."""
        self._bounded = b""
        self._numbers = np.arange(*self.matrix.getOwnershipRange(), dtype=PETSc.IntType)
        self._vector = self.matrix.createVecLeft()
        self._entries: Floats = self._vector.array

    def assemble(self, extra: Sequence[ResidualForm] = (), *, afresh: bool = False) -> None:
        """From the laws' last tangents, with `extra` forms. `afresh` keeps no block from before."""
        work = self.problem.work
        with work.timing["assembly"]:
            self._assembler.assemble([*self.residual.forms, *extra], afresh=afresh)
            for field, carriage in self.residual.carriages.items():
                self._add_carriage(field, carriage.slopes())
        work.counts["jacobians"] += 1
        self.rate_factor = self.problem.regime.rate_factor
        self.age = Age.RAW

    def _add_carriage(self, field: Field, slopes: Slopes) -> None:
        """It is a supply, so it counts negative, as the water's supplies do in their blocks."""
        assembler = self._assembler
        water = self.problem.fields["water_pressure"]
        assembler.add_rows(self.matrix, water, -slopes.by_imbalance, field)
        for form, weights in slopes.by_supply.items():
            if largest(field.comm, weights):
                assembler.add_rows(assembler.apart(form), water, weights, field)
        self._entries[:] = 0.0
        self._entries[self.unknowns.rows[field]] = -slopes.by_itself
        self.matrix.setDiagonal(self._vector, PETSc.InsertMode.ADD_VALUES)

    def diagonal(self) -> Floats:
        """Of the raw matrix."""
        assert self.age is Age.RAW
        self.matrix.getDiagonal(self._vector)
        return self._entries.copy()

    def scale(self, storage: Floats | None = None) -> None:
        """Make it the derivative of `Rows.scaled`, by the unknowns over their weights.

        Rows and columns are scaled alike, which keeps symmetry.
        """
        assert self.age is Age.RAW
        rows = self.residual.rows
        with self.problem.work.timing["assembly"]:
            self.matrix.zeroRows(self._numbers[rows.bounded], 0.0)
            np.multiply(rows.stiffness, rows.bounded, out=self._entries)
            if storage is not None:
                self._entries += storage
            self.matrix.setDiagonal(self._vector, PETSc.InsertMode.ADD_VALUES)
            self._entries[:] = rows.weights
            self.matrix.diagonalScale(self._vector, self._vector)
        self._bounded = rows.bounded.tobytes()
        self.age = Age.SCALED

    def use(self) -> bool:
        """Take it for a linear solve. True if it is new since the last."""
        assert self.age in (Age.SCALED, Age.OLD)
        is_new = self.age is Age.SCALED
        self.age = Age.OLD
        return is_new

    def has_present_bounds(self) -> bool:
        """Whether the same rows are at their bounds as when it was scaled."""
        bounded = self.residual.rows.bounded.tobytes()
        return not anywhere(self.problem.comm, bounded != self._bounded)

    def discard(self) -> None:
        """No later solve may start from it."""
        self.age = Age.VOID
