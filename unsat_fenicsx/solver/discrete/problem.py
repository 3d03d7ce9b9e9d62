"""A model on a mesh: its fields, forms and laws, and the state that they carry."""

import collections
import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence

import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.conditions import Condition
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.fields import Field, Past
from unsat_fenicsx.fem.places import ActiveMesh, extent
from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Floats, Mask, picker
from unsat_fenicsx.forms.conserved import ENERGY, FLUIDS, Conserved
from unsat_fenicsx.forms.equation import Equation, Term
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.laws.fluids import PoreFluids
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.parallel import summed, together
from unsat_fenicsx.solver.discrete.balance import Balance
from unsat_fenicsx.solver.discrete.equations import equations_of
from unsat_fenicsx.solver.discrete.lumping import AT_VERTICES
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints, output_widths
from unsat_fenicsx.solver.discrete.materials import (
    check_parameters,
    orient_layers,
    soil_owners,
    trace_zones,
)
from unsat_fenicsx.solver.discrete.measures import Measures
from unsat_fenicsx.solver.discrete.memory import Memory, nodal_view, past_views, point_views
from unsat_fenicsx.solver.discrete.records import Records
from unsat_fenicsx.solver.discrete.stopwatch import Stopwatch
from unsat_fenicsx.solver.model import Model

PRESSURES = tuple(x.field for x in FLUIDS)
DRAINED_TIME = 1e30
"""A time step in which any viscous overstress is gone."""
_ABSURD_PRESSURE = 1e8
"""kPa. Only a singular system gets there, and rounding would then pass for convergence."""


def magnitude(values: Floats) -> float:
    """The largest on this rank, or zero."""
    sizes = abs(values)
    return sizes.item(sizes.argmax()) if sizes.size else 0.0  # `max` takes longer to start


class Problem:
    """The discrete equations. State changes on trial, and counts once it is committed."""

    def __init__(self, model: Model, domain: Domain) -> None:
        self.model, self.domain, self.mesh = model, domain, domain.mesh
        self.comm, self.dimension = self.mesh.comm, self.mesh.geometry.dim
        self.original_positions: Floats = self.mesh.geometry.x[:, : self.dimension].copy()
        self.timings: dict[str, float] = collections.defaultdict(float)
        self.counts: dict[str, int] = collections.Counter()
        """Of the solvers' work, that of failed steps and of safety searches included."""
        self.balances: dict[str, Balance] = {}
        self._check_section()
        equations, self.added_fields = equations_of(model)
        solved = [*model.physics.unknowns, *self.added_fields]
        self.conserved = {x.field: x for x in (*FLUIDS, *[ENERGY] * model.physics.heat)}
        """By the field whose equation keeps it."""
        self.fields = {
            name: Field(self.mesh, name, equation.unit, vector=name == "displacement")
            for name, equation in equations.items()
            if name in solved or name != "displacement"
        }
        self.unknowns = [self.fields[name] for name in solved]
        self.displacement = self.fields.get("displacement")
        self._free_pressures = [x.values for x in self.unknowns if x.name in PRESSURES]
        self.owners = soil_owners(model, domain)
        """The number of each cell's zone: at time zero, and then in each stage."""
        zones = trace_zones(model, domain, self.added_fields)
        widths = output_widths(zones[0])
        self.symbols = State(
            domain,
            self.fields,
            model.fluids_at_reference,
            (widths, dict.fromkeys(AT_VERTICES, 0) | output_widths(zones[1])),
            axisymmetric=model.physics.section == "axisymmetric",
            gravity=model.physics.gravity,
            anisotropic=any(soil.anisotropy for soil in model.all_soils.values()),
            processes=model.physics.processes,
        )
        self.forms = [form for name in solved for form in self._parts_of(equations[name])]
        self.lasting = self._boundaries("conditions", model.conditions, model.duration)
        self.seepage = self._boundaries("initial.seepage", model.initial.seepage, 0.0)
        self.staged = [
            self._boundaries(f"stages[{index}].conditions", stage.conditions, stage.duration)
            for index, stage in enumerate(model.stages)
        ]
        self.gauss = MaterialPoints(self.symbols.gauss_points, zones[0], solved)
        self.point_sets = [self.gauss]
        if self.symbols.vertices.functions:
            self.point_sets.append(MaterialPoints(self.symbols.vertices, zones[1], solved))
        check_parameters(self.point_sets, self.owners)
        self.use_soils(0)
        self._bases = [
            self.fields["water_pressure"].basis(x.points.reference) for x in self.point_sets
        ]
        self._corners = self.fields["water_pressure"].cell_nodes.astype(np.intp)
        shapes = [x.T for x in self._bases]
        self._samples = [
            (field.values, [*zip(shapes, (x.by_cell(name) for x in self.point_sets), strict=True)])
            for name, field in self.fields.items()
            if field is not self.displacement
        ]
        """Each scalar field's values; and for each set of points, the basis and its array."""
        if self.displacement:
            self.movement = dolfinx.fem.Function(self.displacement.space)
            self._movement: Floats = self.movement.x.array
            strain = ufl.as_vector(self.symbols.strain_components(self.movement))
            self._strain = self.gauss.points.evaluator(strain)
        self.records = Records(
            self.gauss,
            2 * self.dimension if self.displacement else 0,
            plane_stress=model.physics.section == "plane-stress",
        )
        self.time_step, self.rate_factor, self.strength_factor = 0.0, 0.0, 1.0

    def _check_section(self) -> None:
        section = self.model.physics.section
        if section and self.dimension == 3:
            raise InputError(f"physics.section: '{section}' is for 2-D meshes; remove it")
        low, high = extent(self.comm, self.original_positions)
        if section == "axisymmetric" and low[0] < -1e-9 * high[0]:
            raise InputError(
                f"physics.section: x is the radius, but the mesh reaches x = {low[0]:g}"
            )

    def use_soils(self, stages: int) -> None:
        """Put the soils where they lie once so many stages have begun. Then call `activate`."""
        self.owner, numbers = self.owners[stages], [*self.model.all_soils]
        for at in self.point_sets:
            for zone in at.zones:
                cells = np.flatnonzero(self.owner == numbers.index(zone.key))
                at.assign(zone, cells.astype(np.int32))
        orient_layers(self.symbols, self.gauss.zones)

    def _parts_of(self, equation: Equation) -> Iterator[ResidualForm]:
        field = self.fields[equation.field]

        def form_of(terms: Sequence[Term]) -> ufl.Form:
            with together(self.comm), in_context(f"the equation of {field.name}"):
                return sum(term(self.symbols, field.test) for term in terms)

        yield ResidualForm(self.symbols, field, form_of(equation.terms))
        if equation.sources:
            yield ResidualForm(self.symbols, field, form_of(equation.sources), supplies=True)

    def _boundaries(
        self, key: str, conditions: Sequence[Condition], duration: float
    ) -> list[Boundary]:
        boundaries = []
        for index, condition in enumerate(conditions):
            boundary = Boundary(self.symbols, condition, duration, f"{key}[{index}]")
            with together(self.comm), in_context(boundary.key):
                if condition.needs_gravity and not self.model.physics.gravity:
                    raise InputError(f"'{condition.tag}' needs physics.gravity = true")
                condition.apply(self.symbols, boundary)
            boundaries.append(boundary)
        return boundaries

    @property
    def seepage_fields(self) -> list[Field]:
        """Those that start from a steady state, as `initial.seepage` has conditions on them."""
        touched = {form.field.name for x in self.seepage for form in x.forms.values()}
        touched |= {limit.field.name for x in self.seepage for limit in x.limits}
        if not (self.model.physics.heat and "temperature" in touched):
            touched = {"water_pressure"}
        return [self.fields[x] for x in ("water_pressure", "temperature") if x in touched]

    def timing(self, activity: str) -> Stopwatch:
        return Stopwatch(self.timings, activity)

    def activate(self, active: Mask) -> None:
        """Restrict the equations and the laws to a mask of cells."""
        self.active_mesh = ActiveMesh(self.domain, active, self.original_positions)
        self._active_cells = picker(active)
        for form in self.forms:
            form.restrict(self.active_mesh.cells)
        for material_points in self.point_sets:
            material_points.restrict(active)
        self.measure_nodes()

    def measure_nodes(self) -> None:
        """Renew `measures`, as the mesh has changed. Collective."""
        cells, linear = self.active_mesh.cells, self.fields["water_pressure"]
        self.measures = Measures(self.gauss.points, cells, self.unknowns, linear)

    def idle(self) -> dict[str, Mask]:
        """For each field, the entries that no active cell touches."""
        cells = self.active_mesh.cells
        return {name: x.gather(x.cell_nodes[cells]) == 0 for name, x in self.fields.items()}

    def begin_step(self, time_step: float, rate_factor: float, memory: float) -> None:
        """Rates become `rate_factor` × (change in this step − `memory` × change in the last)."""
        self.time_step, self.rate_factor = time_step, rate_factor
        self.symbols.rate_factor.value = rate_factor
        for past in self._pasts.values():
            past.begin_step(memory)

    def strain_of(self, movement: Floats, out: Floats | None = None) -> Floats:
        """The strain at the Gauss points, a row a point."""
        self._movement[:] = movement
        strain = np.empty_like(self.records.strain) if out is None else out
        strain.fill(0.0)
        self._strain.add_to(strain)
        return strain

    def sample_fields(self) -> None:
        """Bring the scalar fields to the points."""
        for values, targets in self._samples:
            at_corners = values[self._corners]
            for basis, at_points in targets:
                at_corners.dot(basis, at_points)

    def evaluate(self) -> bool:
        """Run the laws on the fields' present values. All ranks learn whether all points passed."""
        with self.timing("laws"), together(self.comm):
            self.sample_fields()
            if field := self.displacement:
                self.strain_of(field.values - field.past.value, self.gauss.arrays["strain"])
            passed = [x.evaluate(self.time_step, self.strength_factor) for x in self.point_sets]
        passed += [magnitude(x) < _ABSURD_PRESSURE for x in self._free_pressures]
        return not self.anywhere(not all(passed))

    def evaluate_tangents(self) -> None:
        with self.timing("laws"), together(self.comm):
            for material_points in self.point_sets:
                material_points.evaluate_tangents()

    def yields(self) -> bool:
        """Whether any point yields in the trial state. Collective."""
        return self.anywhere(self.gauss.worst_status() >= Status.YIELDING)

    def withdraw(self) -> None:
        """Return the fields to their committed values."""
        for field in self.fields.values():
            field.values[:] = field.past.value

    def commit(self) -> None:
        """Accept the trial state."""
        for field in self.fields.values():
            field.past.commit()
        if self.displacement:
            self.records.add_strain()
        for material_points in self.point_sets:
            material_points.commit()
        if self.displacement and len(self.point_sets) > 1:
            # Permeability at the vertices follows the cell's void ratio, one step behind.
            vertices = self.point_sets[1]
            means = self.gauss.points.cell_means(self.gauss.arrays["void_ratio"])
            vertices.by_cell("old_void_ratio")[:] = means[:, None]

    @functools.cached_property
    def _pasts(self) -> dict[str, Past]:
        pasts = {name: field.past for name, field in self.fields.items()}
        for label, points in zip(("gauss", "vertices"), self.symbols.flow_points, strict=True):
            pasts |= {f"{label}/{name}": past for name, past in points.pasts.items()}
        return pasts

    @functools.cached_property
    def memory(self) -> Memory:
        """Every array that a later step or output reads."""
        views = {"geometry": (self.mesh.geometry.x, self.mesh.geometry.dofmaps[0])}
        views |= {name: nodal_view(x, x.values) for name, x in self.fields.items()}
        for name, past in self._pasts.items():
            views |= past_views(name, past)
        for label, at in zip(("gauss", "vertices"), self.point_sets, strict=False):
            views |= point_views(label, at)
        numbers = self.gauss.points.numbers
        return Memory(views | {name: (x, numbers) for name, x in self.records.memory().items()})

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Whatever is tried and committed within is undone, and the last step's rates return."""
        state, bases = self.memory.copy(), {x: x.base_values.copy() for x in self._pasts.values()}
        settings = self.time_step, self.rate_factor, self.strength_factor
        try:
            yield
        finally:
            self.memory.put_back(state)
            self.time_step, self.rate_factor, self.strength_factor = settings
            self.symbols.rate_factor.value = self.rate_factor
            for past, base in bases.items():
                past.base_values[:] = base

    def nodal_fluids(self, nodes: Mask | slice = slice(None)) -> PoreFluids:
        """The fluids at some vertices, in an analysis that has a temperature."""
        values = (self.fields[name].values[nodes] for name in (*PRESSURES, "temperature"))
        return PoreFluids(self.symbols.fluids, self.symbols.processes, *values)

    def stored(self, name: str) -> float:
        """The amount of a conserved quantity in the active soil."""
        return summed(self.comm, sum([x.content(f"stored_{name}") for x in self.point_sets]))

    def least_store(self, quantity: Conserved) -> float:
        """What its balance is judged by, if the soil holds less."""
        if not quantity.least:
            return 0.0
        return quantity.least * float(self.fields[quantity.field].total(self.measures.volumes)[0])

    def share_out(self, densities: Mapping[Points, Floats]) -> Floats:
        """The integral over the active soil of values at points, shared among the vertices."""
        cells, field = self._active_cells, self.fields["water_pressure"]
        amounts = np.zeros(self._corners.shape)
        for at, density in densities.items():
            by_cell = (density * at.volumes).reshape(at.cells, at.per_cell)
            amounts += by_cell.dot(self._bases[at.vertices])
        return field.gather(self._corners[cells], amounts[cells])

    def book_placed(self) -> None:
        """Put the change in the stores down to solids that came or went."""
        for fluid, balance in self.balances.items():
            balance.place(self.stored(fluid))

    def anywhere(self, flag: bool | np.bool_) -> bool:
        """Whether it holds on any rank."""
        return bool(flag if self.comm.size == 1 else self.comm.allreduce(int(flag)))

    def largest(self, *arrays: Floats) -> float:
        """The largest magnitude on any rank."""
        own = max(map(magnitude, arrays))
        return own if self.comm.size == 1 else max(self.comm.allgather(own))
