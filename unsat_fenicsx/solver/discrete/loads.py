"""What goes into a solve, and what comes out of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.parts import Coefficient
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.discrete.problem import Problem


@dataclass(frozen=True)
class Bounds:
    """The range of each entry of a field, and the index of the boundary that sets it, or −1."""

    lower: Floats
    upper: Floats
    owner: Indices

    @property
    def held(self) -> Mask:
        return self.lower == self.upper


@dataclass(frozen=True)
class StageLoads:
    """The part of the loads that is the same in every step of a stage."""

    forms: tuple[ResidualForm, ...] = ()
    coefficients: Sequence[Coefficient] = ()
    boundaries: Sequence[Boundary] = ()
    """As the owners of bounds number them."""


@dataclass(frozen=True)
class Loads:
    """The boundary conditions of one step: the stage's part, and the step's own."""

    stage: StageLoads
    coefficients: Sequence[Coefficient]
    bounds: Mapping[str, Bounds]
    prop: Floats | None = None
    """Nodal forces that hold the soil for now, so that an imbalance can come on gradually."""

    def set_coefficients(self) -> None:
        for array, values in (*self.stage.coefficients, *self.coefficients):
            array[...] = values

    def impose(self, problem: Problem) -> None:
        """Set the forms' coefficients, and the pressures that are prescribed, not solved for."""
        self.set_coefficients()
        for name, bounds in self.bounds.items():
            if (field := problem.fields[name]) not in problem.unknowns:
                np.minimum(np.maximum(field.values, bounds.lower), bounds.upper, out=field.values)


@dataclass(frozen=True)
class Carried:
    """What the water has brought to each entry of a field; negative where it took some away."""

    by_form: Mapping[ResidualForm, Floats]
    """With each of the water's supplies."""
    by_bounds: Floats

    @property
    def total(self) -> Floats:
        return sum(self.by_form.values(), self.by_bounds)


@dataclass(frozen=True)
class Solution:
    """What held a converged state in balance. The state itself is in the fields."""

    loads: Loads
    reactions: Mapping[str, Floats]
    """What the bounds supplied to each entry of each field."""
    supplies: Mapping[ResidualForm, Floats]
    """The same for each load, flux and source."""
    carried: Mapping[Field, Carried]

    def reaction(self, index: int, field: Field) -> Floats:
        """What one boundary's bounds supplied to each entry."""
        owner = self.loads.bounds[field.name].owner
        return np.where(owner == index, self.reactions[field.name], 0.0)

    def supply(self, field: Field) -> Floats:
        """All that boundaries and sources supplied to each entry."""
        own = (values for form, values in self.supplies.items() if form.field is field)
        supply = sum(own, self.reactions[field.name])
        return supply + self.carried[field].total if field in self.carried else supply

    def carried_by(self, index: int, field: Field) -> Floats:
        """What the water of one boundary has brought to each entry."""
        carried = self.carried[field]
        forms = self.loads.stage.boundaries[index].forms.values()
        is_own = self.loads.bounds["water_pressure"].owner == index
        by_bounds = np.where(is_own, carried.by_bounds, 0.0)
        return sum((carried.by_form[x] for x in forms if x in carried.by_form), by_bounds)


@dataclass(frozen=True)
class Failure:
    """The outcome of a solve that found no solution."""

    mechanism: Floats | None = None
    """The displacement that ran away, if one did."""

    def after(self, earlier: "Failure") -> "Failure":
        """A mechanism also explains the shorter attempts that then do not converge."""
        return earlier if self.mechanism is None else self


type Outcome = Solution | Failure
