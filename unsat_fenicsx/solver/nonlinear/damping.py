"""A drag on the change of the unknowns in one iteration. It is zero once they stop changing."""

import dolfinx
import numpy as np
import ufl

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
    """Extra storage in the pores, and a viscous stress where the soil has yielded."""

    def __init__(self, residual: Residual) -> None:
        self.residual, self.problem = residual, residual.problem
        symbols, field = self.problem.symbols, self.problem.displacement
        self.field = field if field in residual.fields else None
        self.forms: list[ResidualForm] = []
        """What it adds to the Jacobian, beside `storage`."""
        self.storage = np.zeros(residual.size)
        """What it adds to the Jacobian's diagonal."""
        if self.field:
            self._movement = dolfinx.fem.Function(self.field.space)
            self._viscosity = symbols.gauss_points.new_function(1)
            strain = symbols.strain(self.field.function - self._movement)
            work = self._viscosity * ufl.inner(strain, symbols.strain(self.field.test))
            self.forms.append(ResidualForm(symbols, self.field, work * symbols.dx))

    def begin(self) -> None:
        """Start a solve."""
        problem = self.problem
        self._yielded = np.zeros(problem.gauss.points.count, dtype=bool)
        self.moduli = np.zeros(len(problem.gauss.zones))
        """The greatest stiffness that each soil has shown."""
        for form in self.forms:
            form.restrict(problem.active_mesh.cells)

    def scales(self) -> Floats:
        """For each row, the change of pressure or temperature that is large; else infinite.

        Soil responds to the logarithm of suction, and near saturation to a share of its stress.
        """
        residual, fields = self.residual, self.problem.fields
        water, air = fields["water_pressure"], fields["air_pressure"]
        least = 1.0 + (0.03 * residual.stress if self.field else 0.0)
        scales = {
            "water_pressure": least + abs(air.values - water.values),
            "air_pressure": abs(air.values) + self.problem.model.fluids.atmospheric_pressure,
        }
        if "temperature" in self.problem.conserved:
            scales["temperature"] = np.full_like(water.values, LARGE_WARMING)
        return residual.join(scales.get(x.name, x.values + np.inf) for x in residual.fields)

    def set(self, strength: float) -> None:
        """Resist change from the present values. The laws' tangents must be up to date."""
        problem, residual, gauss = self.problem, self.residual, self.problem.gauss
        self._origin = residual.values()
        contents = residual.join(
            quantity.content * problem.measures.volumes
            if (quantity := problem.conserved.get(x.name))
            else 0 * x.values
            for x in residual.fields
        )
        self.storage = strength * _STORAGE * problem.rate_factor * contents / self.scales()
        if self.field:
            self._movement.x.array[:] = self.field.values
            self._yielded |= gauss.arrays["status"][:, 0] == Status.YIELDING
            stiffness = gauss.stiffness()
            shown = [problem.largest(stiffness[zone.points]) for zone in gauss.zones]
            self.moduli = np.maximum(self.moduli, shown)
            for zone, modulus in zip(gauss.zones, self.moduli, strict=True):
                viscosity = strength * _VISCOSITY * modulus
                self._viscosity.x.array[zone.points] = viscosity * self._yielded[zone.points]

    def drag(self) -> Floats:
        """What it adds to the imbalance of each row, at the present values."""
        drag = self.storage * (self.residual.values() - self._origin)
        for form in self.forms:
            drag[: form.field.owned] += form.assemble()[: form.field.owned]
        return drag
