"""A drag on the change of the unknowns in one iteration. It is zero once they stop changing."""

import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.solver.discrete.residual import Residual

_STORAGE = 0.1
"""At unit strength, the share of a conserved content that a large change of its field takes up."""
LARGE_WARMING = 30.0
"""K. Vapour pressure changes fourfold in it."""
_VISCOSITY = 0.1
"""At unit strength, the share of its soil's stiffness that a yielding point gets back."""


class Damping:
    """Extra storage in the pores, and a viscous stress where the soil has yielded.

    It is for the cells that are active when it is made.
    """

    def __init__(self, residual: Residual) -> None:
        self.residual = residual
        self.problem = residual.problem
        self.unknowns = residual.unknowns
        field = self.problem.displacement
        self.field = field if field in self.unknowns else None
        self.forms: list[ResidualForm] = []
        """What it adds to the Jacobian, beside `storage`."""
        self.storage = np.zeros(self.unknowns.size)
        """What it adds to the Jacobian's diagonal."""
        if self.field:
            symbols = self.problem.symbols
            self._movement = dolfinx.fem.Function(self.field.space)
            self._viscosity = symbols.gauss_points.new_function(1)
            strain = symbols.strain(self.field.function - self._movement)
            work = self._viscosity * ufl.inner(strain, symbols.strain(self.field.test))
            self.forms.append(ResidualForm(symbols, self.field, work * symbols.dx))
            self.forms[0].restrict(self.field.cells)

    def begin(self) -> None:
        """Start a solve."""
        gauss = self.problem.ground.gauss
        self._yielded = np.zeros(gauss.points.count, dtype=bool)
        self.moduli = np.zeros(len(gauss.zones))
        """The greatest stiffness that each soil has shown."""

    def scales(self) -> Floats:
        """For each row, the change of pressure or temperature that is large; else infinite."""
        return self.unknowns.join([self._large_change(field) for field in self.unknowns])

    def set(self, strength: float) -> None:
        """Resist change from the present values. The laws' tangents must be up to date."""
        problem = self.problem
        self._origin = self.unknowns.values()
        contents = self.unknowns.join(
            x.conserved.content * problem.measures.volumes
            if x.conserved and x.conserved.content
            else 0 * x.values
            for x in self.unknowns
        )
        self.storage = strength * _STORAGE * problem.regime.rate_factor * contents / self.scales()
        if self.field:
            self._movement.x.array[:] = self.field.values
            self._set_viscosity(strength)

    def drag(self) -> Floats:
        """What it adds to the imbalance of each row, at the present values."""
        drag = self.storage * (self.unknowns.values() - self._origin)
        for form in self.forms:
            drag[self.unknowns.rows[form.field]] += form.assemble()[: form.field.owned]
        return drag

    def _large_change(self, field: Field) -> Floats:
        """Soil responds to the logarithm of suction, and near saturation to a share of stress."""
        if field.role is not Role.PRESSURE:
            change = LARGE_WARMING if field.role is Role.TEMPERATURE else np.inf
            return np.full_like(field.values, change)
        air = self.problem.fields["air_pressure"]
        if field is air:
            return abs(air.values) + self.problem.model.fluids.atmospheric_pressure
        least = 1.0 + (0.03 * self.residual.stress if self.field else 0.0)
        return least + abs(air.values - field.values)

    def _set_viscosity(self, strength: float) -> None:
        gauss = self.problem.ground.gauss
        self._yielded |= gauss.arrays["status"][:, 0] == Status.YIELDING
        stiffness = gauss.stiffness()
        shown = [largest(self.problem.comm, stiffness[zone.points]) for zone in gauss.zones]
        self.moduli = np.maximum(self.moduli, shown)
        for zone, modulus in zip(gauss.zones, self.moduli, strict=True):
            viscosity = strength * _VISCOSITY * modulus
            self._viscosity.x.array[zone.points] = viscosity * self._yielded[zone.points]
