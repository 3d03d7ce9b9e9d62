"""The equations of some fields as one scaled vector, with their bounds."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.carriage import Carriage, range_of
from unsat_fenicsx.solver.discrete.loads import Loads, Solution, StageLoads
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.rows import Rows
from unsat_fenicsx.solver.discrete.scaling import row_sizes, stress_level

_RESCALE = math.log(4)
"""The weights are kept until one is four times off, since a change costs a preconditioner."""


class Residual:
    """`begin` it with a step's loads, and then `visit` values of the unknowns. Collective.

    Args:
        fields: Those that are solved for. The others keep their values.
        forms: The terms within the soil; by default, the problem's.
        inert: Terms that add to the residual, but not to its Jacobian.
        evaluate: Brings the laws up to date, and says whether all points passed.
    """

    def __init__(
        self,
        problem: Problem,
        fields: Iterable[Field],
        forms: Sequence[ResidualForm] | None = None,
        *,
        inert: Sequence[ResidualForm] = (),
        evaluate: Callable[[], bool] | None = None,
    ) -> None:
        self.problem = problem
        self.unknowns = Unknowns(fields)
        self.bulk = [form for form in forms or problem.forms if form.field in self.unknowns]
        self.evaluate = evaluate or problem.evaluate
        self._inert = inert
        with together(problem.comm):
            self.rows = Rows([field.owned for field in self.unknowns])
        self._sums = {x: tuple(self.rows.of_forms[:, own]) for x, own in self.unknowns.rows.items()}
        """Each field's part of the imbalance and of the outflow."""
        self.stress = 1.0
        """The level of stress for which the rows were last judged."""
        self.loads = Loads(StageLoads(), (), {})
        self.forms = self.bulk
        """Those within the soil, and those of the loads."""
        self.carried = [field for field in problem.terms.carried if field in self.unknowns]
        self.carriages: dict[Field, Carriage] = {}
        """Of those fields, at the values last visited."""

    def begin(self, loads: Loads) -> None:
        """Take up a step's loads, and assemble those that no value of the unknowns changes."""
        unknowns = self.unknowns
        rows = self.rows
        self.loads = loads
        self.forms = [*self.bulk, *(x for x in loads.stage.forms if x.field in unknowns)]
        loads.impose(self.problem)
        for field, own in unknowns.rows.items():
            rows.lower[own] = loads.bounds[field.name].lower[: field.owned]
            rows.upper[own] = loads.bounds[field.name].upper[: field.owned]
            if field.corners:
                field.corners.range.value[:] = range_of(field, loads)

        rows.of_forms.fill(0.0)
        self._supplies: dict[ResidualForm, Floats] = {}
        terms = (*self.forms, *self._inert)
        self._add([form for form in terms if form.is_load])
        propped = self.problem.displacement
        if loads.prop is not None and propped and propped in unknowns:
            rows.imbalance[unknowns.rows[propped]] -= loads.prop[: propped.owned]
        self._of_loads = rows.of_forms.copy()
        self._varying = [form for form in terms if not form.is_load]

    def visit(self, values: Floats) -> bool:
        """Bring the fields, the laws and the imbalance to these values. False if a law fails."""
        self.unknowns.assign(values)
        self.rows.values[:] = values
        if not self.evaluate():
            return False
        self.rows.of_forms[:] = self._of_loads
        self._add(self._varying)
        for field in self.carried:
            self._carry(field)
        return True

    def _carry(self, field: Field) -> None:
        water, _ = self._sums[self.problem.fields["water_pressure"]]
        self.carriages[field] = Carriage(field, self.loads, water.copy(), self._supplies)
        imbalance, _ = self._sums[field]
        imbalance -= self.carriages[field].amounts().total[: field.owned]

    def _add(self, forms: Iterable[ResidualForm]) -> None:
        with self.problem.work.timing["assembly"]:
            for form in forms:
                imbalance, outflow = self._sums[form.field]
                assembled = form.assemble()
                values = assembled[: form.field.owned]
                if not form.supplies:
                    imbalance += values
                    continue
                self._supplies[form] = assembled
                imbalance -= values
                if not (form.in_cells or form in self.bulk):
                    outflow -= values

    def rescale(self, diagonal: Floats) -> bool:
        """Judge each row's size, given the raw Jacobian's diagonal. True if the weights changed."""
        unknowns = self.unknowns
        self.stress = stress_level(self.problem)
        typical = np.empty(unknowns.size)
        stiffness = np.empty(unknowns.size)
        for field, own in unknowns.rows.items():
            imbalance = self.rows.imbalance[own]
            sizes = row_sizes(self.problem, field, abs(diagonal[own]), imbalance, self.stress)
            typical[own], stiffness[own] = sizes
            typical[own][field.idle[: field.owned]] = 0.0
        void = ~(typical * stiffness > 0)
        typical[void] = stiffness[void] = 1.0
        if largest(unknowns.comm, np.log(typical * self.rows.weights)) < _RESCALE:
            return False
        self.rows.weights[:] = 1 / typical
        self.rows.stiffness[:] = stiffness
        return True

    def solution(self) -> Solution:
        """The reactions and supplies at the values last visited and scaled."""
        supplied = self.rows.imbalance - self.rows.unbalanced
        reactions = {field.name: self.unknowns.spread(field, supplied) for field in self.unknowns}
        carried = {field: x.amounts() for field, x in self.carriages.items()}
        return Solution(self.loads, reactions, dict(self._supplies), carried)
