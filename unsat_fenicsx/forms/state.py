"""Everything that a term of an equation may mention."""

import functools
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import dolfinx
import numpy as np
import ufl
from numpy.typing import ArrayLike

from unsat_fenicsx.control import Control, Controlled
from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import SUBDOMAIN, Measure, Points, geometry_element
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms import transport
from unsat_fenicsx.laws.fluids import Fluids, PoreFluids, Processes
from unsat_fenicsx.laws.soil import Soil
from unsat_fenicsx.laws.tensors import COMPONENTS, from_components
from unsat_fenicsx.mesh import Domain

_MATHS = SimpleNamespace(exp=ufl.exp, minimum=ufl.min_value, maximum=ufl.max_value)
_CONDUCTANCES = ("heat_conductance", "vapour_conductance")
_FACET_RULE = {"quadrature_rule": "default", "quadrature_degree": 4}
_GIVING_WAY = {"advect", "by_soil", "dissolved", "ds", "lumped", "normal"}
"""A user's field or variable keeps such a name."""


class State:
    """The UFL objects of an analysis, as attributes.

    Fields go by their names (`water_pressure`), and so do the laws' outputs at the Gauss points
    (`saturation`, `stress`, `void_ratio`). Any expression of them gets an exact Jacobian.
    """

    def __init__(
        self,
        domain: Domain,
        fields: Mapping[str, Field],
        fluids: Fluids,
        widths: tuple[Mapping[str, int], Mapping[str, int]],
        *,
        axisymmetric: bool,
        gravity: bool,
        anisotropic: bool,
        processes: Processes,
        carried: Sequence[str],
    ) -> None:
        self.domain = domain
        self.mesh = domain.mesh
        self.fields = fields
        self.axisymmetric = axisymmetric
        self.dimension: int = self.mesh.geometry.dim
        self.position = ufl.SpatialCoordinate(self.mesh)
        self.up = ufl.unit_vector(self.dimension - 1, self.dimension)
        self.gravity = -self.up if gravity else ufl.zero(self.dimension)
        """The direction of gravity, or zero."""
        self.controlled_constants: list[tuple[Control, dolfinx.fem.Constant]] = []
        """The constants that follow a control."""
        self.time = self.constant(0.0)
        self.rate_factor = self.constant(0.0)
        self.fluids = fluids
        self.processes = processes
        self.carried_fields = carried
        """The names of the fields that go with the water as it enters and leaves."""
        self.water_unit_weight = self.constant(fluids.water_unit_weight)
        self.air_unit_weight = self.constant(fluids.air_unit_weight)
        self.atmospheric_pressure = self.constant(fluids.atmospheric_pressure)
        self.henry = self.constant(fluids.henry)
        self.gauss_points, self.vertices = self.flow_points = tuple(
            Points(self.mesh, width, self.rate_factor, axisymmetric=axisymmetric, vertices=vertices)
            for width, vertices in zip(widths, (False, True), strict=True)
        )
        """Storage and flow are shared between these two rules; see `solver.discrete.lumping`."""
        self.carrying_points = [
            at for at in self.flow_points if any(map(at.widths.get, _CONDUCTANCES))
        ]
        """Those of the two through which heat or vapour passes."""
        self.dx = self.gauss_points.dx
        on_facets = {"domain": self.mesh, "metadata": _FACET_RULE}
        self.ds = Measure(ufl.ds(SUBDOMAIN, **on_facets), self.gauss_points.thickness)
        self.dS = Measure(ufl.dS(SUBDOMAIN, **on_facets), self.gauss_points.thickness)
        self.normal = ufl.FacetNormal(self.mesh)
        self.soil_values: list[tuple[Callable[[Soil], Any], dolfinx.fem.Function]] = []
        """What `by_soil` has handed out, to be filled whenever the soils change."""
        self.indicators: dict[str, dolfinx.fem.Function] = {}
        """Of the places whose limits may cut through sides; see `conditions.surface`."""
        self.anisotropy = ufl.Identity(self.dimension)
        """The tensor that multiplies both permeabilities."""
        if anisotropic:
            self.anisotropy = self.cell_function((self.dimension, self.dimension))
        self.height: dolfinx.fem.Function | None = None
        if gravity and geometry_element(self.mesh).degree > 1:
            self.height = dolfinx.fem.Function(fields["water_pressure"].space)
            self.measure_height()
        for name in _GIVING_WAY & {*fields, *widths[0]}:
            setattr(self, name, self.__getattr__(name))

    def measure_height(self) -> None:
        """Renew `height` from where the nodes are."""
        if self.height is not None:
            self.height.x.array[:] = self.fields["water_pressure"].coordinates[:, -1]

    def __getattr__(self, name: str) -> Expr:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self.fields:
            return self.fields[name].function
        return getattr(self.gauss_points, name)

    @functools.cached_property
    def pore_fluids(self) -> PoreFluids:
        """Densities, humidity and heat capacities, as expressions of the fields."""
        numbers = {key: self.constant(x) for key, x in self.fluids if isinstance(x, float)}
        fluids = self.fluids.model_copy(update=numbers)
        uniform = self.constant(self.fluids.temperature)
        temperature = self.temperature if self.processes.thermal else uniform
        pressures = self.water_pressure, self.air_pressure
        osmotic = sum(
            self.constant(x.suction) * self.fields[x.field].function for x in self.processes.osmosis
        )
        return PoreFluids(fluids, self.processes, *pressures, temperature, _MATHS, osmotic)

    def darcy_flux(self, permeability: Expr) -> Expr:
        """qw = −kw (∇pw/γw + ρw ∇y), relative to the skeleton; ρw is 1 unless heat changes it."""
        # On curved cells a linear pressure can balance only a height that is interpolated alike.
        rise = -self.gravity if self.height is None else ufl.grad(self.height)
        rise *= self.pore_fluids.water_density
        head_gradient = ufl.grad(self._driving_pressure) / self.water_unit_weight + rise
        return -permeability * (self.anisotropy * head_gradient)

    @functools.cached_property
    def _driving_pressure(self) -> Expr:
        """pw, less the share of any osmotic suction that drives water."""
        pressure = self.water_pressure
        for field, suction, efficiency in self.processes.osmosis:
            if efficiency:
                pressure -= self.constant(efficiency * suction) * self.fields[field].function
        return pressure

    @property
    def water_flux(self) -> Expr:
        """Darcy's flux at the Gauss points."""
        return self.darcy_flux(self.water_permeability)

    def rate(self, name: str) -> Expr:
        """The rate of change, following the skeleton, of a field or of a scalar output."""
        if name not in self.fields:
            return self.gauss_points.rate(name)
        field = self.fields[name]
        return self.rate_factor * (field.function - field.past.base)

    def advect(
        self, concentration: Expr, test: Expr, dispersion: transport.Dispersion | None = None
    ) -> ufl.Form:
        """Store and carry a field with the very store and flux that the water's equation has.

        Args:
            concentration: The equation's own field, which must be a linear scalar.
            test: Its test function.
            dispersion: A function of Darcy's flux, the porosity and the saturation that gives θ D
                in m²/s, as a number or a tensor.
        """
        field = self._field_of(test)
        if concentration is not field.function:
            raise InputError(
                f"s.advect carries the equation's own field, s.{field.name}; "
                "multiply the form that it returns by any constant"
            )
        return transport.advect(self, field, dispersion)

    def dissolved(self, concentration: Expr, test: Expr) -> ufl.Form:
        """The amount that the pore water holds at a concentration, as `advect` stores it."""
        return transport.dissolved(self, self._field_of(test), concentration)

    def lumped(self, value: Expr, test: Expr) -> Expr:
        """`value * test`, in which each node sees only its own value of the field, and its rate."""
        return transport.lumped(self._field_of(test), value)

    def _field_of(self, test: Expr) -> Field:
        for field in self.fields.values():
            if test is field.test:
                return field
        raise InputError("needs the test function itself, as the term gets it")

    def constant(self, value: ArrayLike | Control) -> dolfinx.fem.Constant:
        """A number whose value may change without recompiling, or that follows a `Control`."""
        if isinstance(value, Control):
            constant = self.constant(Controlled(value).number())
            self.controlled_constants.append((value, constant))
            return constant
        return dolfinx.fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def cell_function(self, shape: tuple[int, ...] = ()) -> dolfinx.fem.Function:
        """A function with one value a cell."""
        return dolfinx.fem.Function(dolfinx.fem.functionspace(self.mesh, ("DG", 0, shape)))

    def by_soil(self, value_of: Callable[[Soil], Any]) -> Expr:
        """In each cell, what a function gives for its soil: a number, or one of its parameters."""
        self.soil_values.append((value_of, self.cell_function()))
        return self.soil_values[-1][1]

    def inside(self, region: str) -> Expr:
        """1 in a region and 0 elsewhere."""
        if region not in self.domain.regions:
            raise InputError(unknown("region", region, self.domain.regions))
        indicator = self.cell_function()
        indicator.x.array[self.domain.regions[region]] = 1.0
        return indicator

    def strain_components(self, displacement: Expr) -> list[Expr]:
        """Small strain, positive in compression, in the order xx, yy, zz, xy, yz, xz."""
        strain = -ufl.sym(ufl.grad(displacement))
        if self.dimension == 3:
            return [strain[i] for i in COMPONENTS.values()]
        hoop = -displacement[0] / self.position[0] if self.axisymmetric else ufl.zero()
        return [strain[0, 0], strain[1, 1], hoop, strain[0, 1]]

    def strain(self, displacement: Expr) -> Expr:
        """The same as a 3 × 3 tensor."""
        return ufl.as_matrix(from_components(self.strain_components(displacement)).tolist())
