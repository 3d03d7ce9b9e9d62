"""A model on a mesh: its fields, forms and laws, and the state that they carry."""

import contextlib
import functools
from collections.abc import Iterator

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.fields import Past
from unsat_fenicsx.fem.places import ActiveMesh, extent
from unsat_fenicsx.fem.reductions import anywhere, magnitude
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats, Mask
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.balance import Ledger
from unsat_fenicsx.solver.discrete.boundaries import Boundaries
from unsat_fenicsx.solver.discrete.controls import Controls
from unsat_fenicsx.solver.discrete.fields import equations_of, fields_of
from unsat_fenicsx.solver.discrete.ground import Ground, read_by_laws
from unsat_fenicsx.solver.discrete.lumping import AT_VERTICES
from unsat_fenicsx.solver.discrete.material_points import output_widths
from unsat_fenicsx.solver.discrete.materials import soil_owners, trace_zones
from unsat_fenicsx.solver.discrete.measures import Measures
from unsat_fenicsx.solver.discrete.memory import (
    SOIL,
    Memory,
    Table,
    View,
    nodal_view,
    past_views,
    point_views,
)
from unsat_fenicsx.solver.discrete.regime import Regime
from unsat_fenicsx.solver.discrete.terms import Terms
from unsat_fenicsx.solver.discrete.work import Work
from unsat_fenicsx.solver.model import Model

_ABSURD_PRESSURE = 1e8
"""kPa. Only a singular system gets there, and rounding would then pass for convergence."""
_POINT_SETS = ("gauss", "vertices")
"""As checkpoints name them."""


class Problem:
    """The discrete equations. State changes on trial, and counts once it is committed."""

    def __init__(self, model: Model, domain: Domain) -> None:
        self.model = model
        self.domain = domain
        self.mesh = domain.mesh
        self.comm = domain.comm
        self.dimension: int = self.mesh.geometry.dim
        self.original_positions: Floats = self.mesh.geometry.x[:, : self.dimension].copy()
        self._check_section()

        equations, self.added_fields = equations_of(model)
        solved = [*model.physics.unknowns, *self.added_fields]
        self.fields = fields_of(model, domain, equations)
        self.unknowns = Unknowns(self.fields[name] for name in solved)
        self.displacement = self.fields.get("displacement")
        self._free_pressures = [x.values for x in self.unknowns if x.role is Role.PRESSURE]

        owners = soil_owners(model, domain)
        zones = trace_zones(model, domain, self.added_scalars)
        self.symbols = State(
            domain,
            self.fields,
            model.fluids_at_reference,
            (output_widths(zones[0]), dict.fromkeys(AT_VERTICES, 0) | output_widths(zones[1])),
            axisymmetric=model.physics.section == "axisymmetric",
            gravity=model.physics.gravity,
            anisotropic=any(soil.anisotropy for soil in model.all_soils.values()),
            processes=model.processes,
            carried=[name for name, equation in equations.items() if equation.carried],
        )
        self.terms = Terms(self.symbols, {self.fields[x]: equations[x] for x in solved}, zones[1])
        self.forms = self.terms.forms
        """The terms within the soil."""
        self.boundaries = Boundaries(model, self.symbols)
        self.controls = Controls(self.boundaries, self.symbols)
        self.ground = Ground(model, self.symbols, zones, owners, solved)

        self.regime = Regime()
        """That of the present solve. Only `begin_step` sets it."""
        self._rate_factor = self.symbols.rate_factor.value
        self.ledger = Ledger(self.ground, self.unknowns, self.terms.stores)
        self.work = Work()

    @property
    def added_scalars(self) -> list[str]:
        """The user's fields that laws may read."""
        return [x.name for x in read_by_laws(self.fields) if x.name in self.added_fields]

    def activate(self, active: Mask) -> None:
        """Restrict the fields, the equations and the laws to a mask of cells. Collective."""
        self.active_mesh = ActiveMesh(self.domain, active, self.original_positions)
        for field in self.fields.values():
            field.activate(self.active_mesh.cells)
        self.terms.restrict(self.active_mesh)
        self.ground.activate(active)
        self.measure_nodes()

    def measure_nodes(self) -> None:
        """Renew `measures`, as the mesh has changed. Collective."""
        linear = self.fields["water_pressure"]
        self.measures = Measures(self.ground.gauss.points, self.unknowns, linear)

    def begin_step(self, regime: Regime) -> None:
        """Set the rates and the strength for the solves that follow."""
        self.regime = regime
        self._rate_factor[...] = regime.rate_factor
        for past in self._pasts.values():
            past.begin_step(regime.memory)

    def evaluate(self, regime: Regime | None = None) -> bool:
        """Run the laws on the fields' present values. All ranks learn whether all points passed."""
        with self.work.timing["laws"], together(self.comm):
            passed = self.ground.evaluate(regime or self.regime)
        for pressures in self._free_pressures:
            passed = passed and magnitude(pressures) < _ABSURD_PRESSURE
        return not anywhere(self.comm, not passed)

    def evaluate_tangents(self) -> None:
        """Differentiate the laws where they were last run. Collective."""
        with self.work.timing["laws"], together(self.comm):
            self.ground.evaluate_tangents()

    def withdraw(self) -> None:
        """Return the fields to their committed values."""
        for field in self.fields.values():
            field.values[:] = field.past.value

    def commit(self) -> None:
        """Accept the trial state."""
        for field in self.fields.values():
            field.past.commit()
        self.ground.commit()

    @functools.cached_property
    def memory(self) -> Memory:
        """Every array that a later step or output reads."""
        geometry = self.mesh.geometry
        views = {"geometry": View(geometry.x, geometry.dofmaps[0])}
        views |= {name: nodal_view(x, x.values) for name, x in self.fields.items()}
        for name, past in self._pasts.items():
            views |= past_views(name, past)
        for label, at in zip(_POINT_SETS, self.ground.point_sets, strict=False):
            views |= point_views(label, at)
        views |= self.ground.records.views()
        return Memory({SOIL: Table.of_cells(self.mesh, views)})

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Whatever is tried and committed within is undone, and the last step's rates return."""
        regime = self.regime
        state = self.memory.copy()
        bases = {past: past.base_values.copy() for past in self._pasts.values()}
        try:
            yield
        finally:
            self.memory.put_back(state)
            self.begin_step(regime)
            for past, base in bases.items():
                past.base_values[:] = base

    @functools.cached_property
    def _pasts(self) -> dict[str, Past]:
        pasts = {name: field.past for name, field in self.fields.items()}
        for label, points in zip(_POINT_SETS, self.symbols.flow_points, strict=True):
            pasts |= {f"{label}/{name}": past for name, past in points.pasts.items()}
        return pasts

    def _check_section(self) -> None:
        section = self.model.physics.section
        if section and self.dimension == 3:
            raise InputError(f"physics.section: '{section}' is for 2-D meshes; remove it")
        low, high = extent(self.comm, self.original_positions)
        if section == "axisymmetric" and low[0] < -1e-9 * high[0]:
            raise InputError(
                f"physics.section: x is the radius, but the mesh reaches x = {low[0]:g}"
            )
