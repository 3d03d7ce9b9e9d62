"""Everything that a term of an equation may mention."""

import functools
from collections.abc import Mapping
from types import SimpleNamespace

import dolfinx
import numpy as np
import ufl
from numpy.typing import ArrayLike

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import Points, geometry_element
from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.laws.fluids import Fluids, PoreFluids, Processes
from unsat_fenicsx.laws.tensors import COMPONENTS, from_components
from unsat_fenicsx.mesh import Domain

_MATHS = SimpleNamespace(exp=ufl.exp, minimum=ufl.min_value, maximum=ufl.max_value)
_CONDUCTANCES = ("heat_conductance", "vapour_conductance")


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
        self.time, self.rate_factor = self.constant(0.0), self.constant(0.0)
        self.fluids = fluids
        self.processes = processes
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
        return PoreFluids(fluids, self.processes, *pressures, temperature, _MATHS)

    def darcy_flux(self, permeability: Expr) -> Expr:
        """qw = −kw (∇pw/γw + ρw ∇y), relative to the skeleton; ρw is 1 unless heat changes it."""
        # On curved cells a linear pressure can balance only a height that is interpolated alike.
        rise = -self.gravity if self.height is None else ufl.grad(self.height)
        rise *= self.pore_fluids.water_density
        head_gradient = ufl.grad(self.water_pressure) / self.water_unit_weight + rise
        return -permeability * (self.anisotropy * head_gradient)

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

    def constant(self, value: ArrayLike) -> dolfinx.fem.Constant:
        """A number whose value may change without recompiling."""
        return dolfinx.fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def cell_function(self, shape: tuple[int, ...] = ()) -> dolfinx.fem.Function:
        """A function with one value a cell."""
        return dolfinx.fem.Function(dolfinx.fem.functionspace(self.mesh, ("DG", 0, shape)))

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
