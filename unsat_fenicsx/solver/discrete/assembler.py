"""Assemble the blocks of a Jacobian into one PETSc matrix."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem import internals
from unsat_fenicsx.fem.cell_loop import MatrixLoop
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.integral import Integral
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.sparsity import create_matrix
from unsat_fenicsx.fem.supports import INNER_FACETS
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints
from unsat_fenicsx.solver.discrete.problem import Problem

_UNCHANGED = 1e-3
"""The drift, as a share of a point's stiffness, that Newton's method does not feel."""
_UNEQUAL = np.linspace(1, 3, 36)


class Block(NamedTuple):
    """The derivative of a form of one field, by another."""

    row: Field
    column: Field
    integral: Integral


class Route(NamedTuple):
    """The part of a block that is added in place, and the part that is left to PETSc."""

    loop: MatrixLoop
    left_out: Integral


class Stiffness:
    """The skeleton's stiffness at one moment, to tell whether it has changed since."""

    def __init__(self, gauss: MaterialPoints, cells: np.ndarray) -> None:
        tangents, places = gauss.tangent("stress", "displacement")
        self.cells = cells
        self.marks = tangents.dot(_UNEQUAL[: len(places)])
        """One number a point. Its unequal weights also tell a stiffness that only turns."""
        self.matrix: PETSc.Mat | None = None
        """The Jacobian with the skeleton's block alone, once this stiffness has lasted."""

    def is_like(self, earlier: "Stiffness") -> bool:
        """On this rank."""
        is_close = abs(self.marks - earlier.marks) <= _UNCHANGED * abs(earlier.marks)
        return bool(is_close.all()) and self.cells.tobytes() == earlier.cells.tobytes()


class Assembler:
    """The skeleton's block is most of the work, so it is kept while the soil's stiffness is."""

    def __init__(
        self, problem: Problem, unknowns: Unknowns, forms: Sequence[ResidualForm], name: str
    ) -> None:
        self._problem = problem
        self._unknowns = unknowns
        self._name = name
        sets = internals.index_sets([field.space for field in unknowns])
        self._index_sets = dict(zip(unknowns, sets, strict=True))
        couplings = {field: _coupled(problem, unknowns, forms, field) for field in unknowns}
        self.matrix = create_matrix(unknowns, couplings)
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
        self.matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)

        field = problem.displacement
        self._skeleton: ResidualForm | None = None
        """The form whose block may be kept."""
        if field and field in unknowns and unknowns.others and _only_laws_stiffen(problem):
            self._skeleton = next(x for x in forms if x.field is field)
        self._stiffness: Stiffness | None = None
        self._routes: weakref.WeakKeyDictionary[Integral, Route] = weakref.WeakKeyDictionary()
        self._pattern = -1
        self._apart: dict[ResidualForm, PETSc.Mat] = {}

    def assemble(self, forms: Sequence[ResidualForm], *, afresh: bool) -> None:
        """The sum of the forms' derivatives, from the laws' last tangents."""
        self._follow_pattern()
        kept = None if afresh else self._begin_with_skeleton()
        if not kept:
            self.matrix.zeroEntries()
        blocks = [
            Block(form.field, column, integral)
            for form in forms
            for column in self._unknowns
            if (integral := form.block(column)) and integral is not kept
        ]
        self._add(blocks)

    def apart(self, form: ResidualForm) -> PETSc.Mat:
        """One form's derivative, in a matrix of its own that is numbered alike."""
        if form in self._apart:
            self._apart[form].zeroEntries()
        else:
            self._apart[form] = PETSc.Mat().createAIJ(
                self.matrix.getSizes(), comm=self._unknowns.comm
            )
            self._apart[form].setLGMap(*self.matrix.getLGMap())
            self._apart[form].setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        matrix = self._apart[form]
        for column in self._unknowns:
            if integral := form.block(column):
                self._add_through_petsc(matrix, Block(form.field, column, integral))
        matrix.assemble()
        return matrix

    def add_rows(self, source: PETSc.Mat, given: Field, weights: Floats, taking: Field) -> None:
        """Add a multiple of each of one field's rows in `source` to another's row at that node."""
        unknowns = self._unknowns
        lengths = np.zeros(unknowns.size, PETSc.IntType)
        lengths[unknowns.rows[taking]] = 1
        starts = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
        columns = unknowns.first + np.arange(unknowns.size, dtype=PETSc.IntType)
        csr = starts, columns[unknowns.rows[given]], weights
        picking = PETSc.Mat().createAIJ(self.matrix.getSizes(), csr=csr, comm=unknowns.comm)
        rows = picking.matMult(source)
        self.matrix.axpy(1.0, rows, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        rows.destroy()
        picking.destroy()
        self._follow_pattern()

    def _begin_with_skeleton(self) -> Integral | None:
        """If the stiffness is as it was, leave only its block in the matrix, and return that."""
        if self._skeleton is None:
            return None
        field = self._skeleton.field
        integral = self._skeleton.block(field)
        assert integral
        present = Stiffness(self._problem.ground.gauss, field.cells)
        last = self._stiffness
        if last is None or anywhere(field.comm, not present.is_like(last)):
            self._forget_skeleton()
            self._stiffness = present
            return None
        if last.matrix:
            last.matrix.copy(self.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        else:
            self.matrix.zeroEntries()
            self._add([Block(field, field, integral)])
            last.matrix = self.matrix.copy()
        return integral

    def _forget_skeleton(self) -> None:
        if self._stiffness and self._stiffness.matrix:
            self._stiffness.matrix.destroy()
            self._stiffness.matrix = None

    def _follow_pattern(self) -> None:
        """Forget where the entries lie, if a user's terms have led to more of them."""
        if (pattern := internals.pattern_version(self.matrix)) != self._pattern:
            self._pattern = pattern
            self._owned = internals.owned_part(self.matrix)
            self._routes.clear()
            self._forget_skeleton()

    def _add(self, blocks: Sequence[Block]) -> None:
        """In place where that can be done, and then through PETSc, which may move the entries."""
        rest = []
        for block in blocks:
            if not (route := self._routes.get(block.integral) or self._route(block)):
                rest.append(block)
                continue
            route.loop.add_to(self._owned)
            if self._unknowns.comm.size > 1 or len(route.left_out.entities):
                rest.append(block._replace(integral=route.left_out))
        for block in rest:
            self._add_through_petsc(self.matrix, block)
        self.matrix.assemble()
        if rest:
            self._follow_pattern()

    def _add_through_petsc(self, matrix: PETSc.Mat, block: Block) -> None:
        sets = self._index_sets[block.row], self._index_sets[block.column]
        internals.add_block(matrix, *sets, block.integral.with_ghosts())

    def _route(self, block: Block) -> Route | None:
        """None for interior facets, and for the rare form that needs all of DOLFINx."""
        row, column, integral = block
        if integral.kind == INNER_FACETS:
            return None
        if not integral.loop:
            reason = f"a term of {row.name} has an unusual element or measure"
            self._problem.work.note_fallback(self._name, "cell loop", "DOLFINx's assembly", reason)
            return None
        rows = self._unknowns.rows
        loop = MatrixLoop(integral.loop, self._owned, rows[row], rows[column])
        route = Route(loop, Integral(integral.compiled, loop.left_out))
        self._routes[integral] = route
        return route


def _coupled(
    problem: Problem, unknowns: Unknowns, forms: Sequence[ResidualForm], field: Field
) -> list[Field]:
    """The fields in the columns of one field's rows. A carried one takes in the water's rows."""
    rows = [field, problem.fields["water_pressure"]] if field in problem.terms.carried else [field]
    own = [form for form in forms if form.field in rows]
    return [x for x in unknowns if x in rows or any(form.block(x) for form in own)]


def _only_laws_stiffen(problem: Problem) -> bool:
    """Whether the skeleton's block follows from the laws' tangents alone."""
    model = problem.model
    is_replaced = any(x.field == "displacement" for x in model.equations)
    return not (model.physics.update_mesh or is_replaced)
