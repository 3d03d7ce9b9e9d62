"""Assemble the blocks of a Jacobian into one PETSc matrix."""

import itertools
import weakref
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.cell_loop import MatrixLoop
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.fem.places import EVERYWHERE
from unsat_fenicsx.fem.sparsity import create_matrix
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.materials import region_cells
from unsat_fenicsx.solver.discrete.problem import Problem

_UNCHANGED = 1e-3
"""The drift, as a share of a point's stiffness, that Newton's method does not feel."""
_UNEQUAL = np.linspace(1, 3, 36)

type Block = tuple[Field, Field, Integral]
"""The fields of its rows and of its columns, and its form."""
type Route = tuple[MatrixLoop, Integral]
"""The part of a block that is added in place, and the part that is left to PETSc."""


class Assembler:
    """The skeleton's block is most of the work, so it is kept while the soil's stiffness is."""

    def __init__(
        self, problem: Problem, fields: Sequence[Field], forms: Sequence[ResidualForm]
    ) -> None:
        self.problem, self.fields = problem, fields
        ends = itertools.pairwise(itertools.accumulate((x.owned for x in fields), initial=0))
        self.rows = {field: slice(*x) for field, x in zip(fields, ends, strict=True)}
        """Those that this rank owns."""
        sets = internals.index_sets([field.space for field in fields])
        self._index_sets = dict(zip(fields, sets, strict=True))
        main = [next(form for form in forms if form.field is field) for field in fields]
        self._create_matrix(main)
        model = problem.model
        varies = model.physics.update_mesh or any(
            x.field == "displacement" for x in model.equations
        )
        coupled = len(fields) > 1 and fields[0] is problem.displacement
        self._skeleton = main[0] if coupled and not varies else None
        self._seen: tuple[Integral | None, Floats, Floats] = (None, np.zeros(0), np.zeros(0))
        """The skeleton's block when it last changed, its marks, and how far they may drift."""
        self._kept: PETSc.Mat | None = None
        self._routes: weakref.WeakKeyDictionary[Integral, Route]
        self._routes = weakref.WeakKeyDictionary()
        self._pattern = -1

    def _create_matrix(self, main: Sequence[ResidualForm]) -> None:
        """With the entries of every cell, active or not, so that no stage needs a new matrix."""
        cells = region_cells(self.problem.domain, EVERYWHERE)
        couplings = {x.field: [y for y in self.fields if x.block(y)] for x in main}
        self.matrix = matrix = create_matrix(couplings, cells)
        matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)

    def assemble(self, forms: Sequence[ResidualForm], *, afresh: bool) -> None:
        """The sum of the forms' derivatives, from the laws' last tangents."""
        blocks = [
            (form.field, column, integral)
            for form in forms
            for column in self.fields
            if (integral := form.block(column))
        ]
        self._follow_pattern()
        skeleton = None if afresh else self._unchanged_skeleton()
        if skeleton and self._kept:
            self._kept.copy(self.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        else:
            self.matrix.zeroEntries()
            if skeleton:
                self._add([x for x in blocks if x[2] is skeleton])
                self._kept = self.matrix.copy()
        self._add([x for x in blocks if x[2] is not skeleton])

    def _follow_pattern(self) -> None:
        """Forget where the entries lie, if a user's terms have led to more of them."""
        if (pattern := internals.pattern_version(self.matrix)) != self._pattern:
            self._pattern, self._kept = pattern, None
            self._owned = internals.owned_part(self.matrix)
            self._routes.clear()

    def _unchanged_skeleton(self) -> Integral | None:
        if self._skeleton is None:
            return None
        block, (last_block, last, drift) = self._skeleton.block(self.fields[0]), self._seen
        tangents, places = self.problem.gauss.tangent("stress", "displacement")
        # One number a point. Its unequal weights also tell a stiffness that only turns.
        marks = tangents.dot(_UNEQUAL[: len(places)])
        same = block is last_block and np.count_nonzero(abs(marks - last) <= drift) == len(last)
        if self.problem.anywhere(not same):
            self._seen, self._kept = (block, marks, _UNCHANGED * abs(marks)), None
            return None
        return block

    def _add(self, blocks: Sequence[Block]) -> None:
        """In place where that can be done, and then through PETSc, which may move the entries."""
        owned, rest, is_shared = self._owned, [], self.problem.comm.size > 1
        for row, column, integral in blocks:
            if not integral.loop:
                rest.append((row, column, integral))
                continue
            if not (route := self._routes.get(integral)):
                loop = MatrixLoop(integral.loop, owned, self.rows[row], self.rows[column])
                left_out = Integral(integral.compiled, integral.spaces, loop.left_out)
                route = self._routes[integral] = loop, left_out
            route[0].add_to(owned)
            if is_shared or len(route[1].entities):
                rest.append((row, column, route[1]))
        for block in rest:
            self._insert(*block)
        self.matrix.assemble()
        if rest:
            self._follow_pattern()

    def _insert(self, row: Field, column: Field, integral: Integral) -> None:
        """Collective."""
        sets = self._index_sets[row], self._index_sets[column]
        internals.add_block(self.matrix, *sets, integral.form)
