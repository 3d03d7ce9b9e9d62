"""The soils on the mesh: where each lies, and the state of its laws at the points."""

from collections.abc import Mapping, Sequence

import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.roles import Conserved, Role
from unsat_fenicsx.fem.types import Floats, Indices, Mask, picker
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.laws.fluids import PoreFluids
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.fields import PRESSURES
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints, Zone
from unsat_fenicsx.solver.discrete.materials import check_parameters, orient_layers
from unsat_fenicsx.solver.discrete.records import Records
from unsat_fenicsx.solver.discrete.regime import Regime
from unsat_fenicsx.solver.discrete.sites import MeshData
from unsat_fenicsx.solver.model import Model


class Ground:
    """Make it once every form exists. `zones` are those of the Gauss points and the vertices."""

    def __init__(
        self,
        model: Model,
        symbols: State,
        zones: tuple[Sequence[Zone], Sequence[Zone]],
        owners: Sequence[Indices],
        solved: Sequence[str],
    ) -> None:
        self.comm = symbols.domain.comm
        self._symbols = symbols
        self._soil_keys = [*model.all_soils]
        self._displacement = symbols.fields.get("displacement")
        self._linear = symbols.fields["water_pressure"]
        self.owners = owners
        """The number of each cell's soil: at time zero, and then in each stage."""
        self.data = MeshData(symbols.mesh, [model.all_soils, model.initial])
        self.gauss = MaterialPoints(symbols.gauss_points, zones[0], solved, self.data)
        self.point_sets = [self.gauss]
        """The Gauss points; and the vertices, if any form reads the laws there."""
        if symbols.vertices.functions:
            self.point_sets.append(MaterialPoints(symbols.vertices, zones[1], solved, self.data))
        check_parameters(self.point_sets, owners)
        self.use_soils(0)
        self._corners = self._linear.cell_nodes.astype(np.intp)
        self._shapes = {x.points: self._linear.basis(x.points.reference) for x in self.point_sets}
        self._samplers = [_Sampler(x, self.point_sets) for x in read_by_laws(symbols.fields)]
        if self._displacement:
            self.movement = dolfinx.fem.Function(self._displacement.space)
            """Room for a displacement that is to be differentiated."""
            self._movement: Floats = self.movement.x.array
            strain = ufl.as_vector(symbols.strain_components(self.movement))
            self._strain = self.gauss.points.evaluator(strain)
        self.records = Records(
            self.gauss,
            2 * symbols.dimension if self._displacement else 0,
            plane_stress=model.physics.section == "plane-stress",
        )

    def use_soils(self, stages: int) -> None:
        """Put the soils where they lie once so many stages have begun. Then activate the cells."""
        self.owner = self.owners[stages]
        for at in self.point_sets:
            for zone in at.zones:
                cells = np.flatnonzero(self.owner == self._soil_keys.index(zone.key))
                at.assign(zone, cells.astype(np.int32))
        orient_layers(self._symbols, self.gauss.zones, self.data)
        for value_of, function in self._symbols.soil_values:
            for zone in self.gauss.zones:
                function.x.array[zone.cells] = self.data.centres(zone.cells).read(
                    value_of(zone.soil)
                )

    def activate(self, active: Mask) -> None:
        """Run the laws in the cells of a mask only."""
        self._active_cells = picker(active)
        for at in self.point_sets:
            at.restrict(active)

    def strain_of(self, movement: Floats, out: Floats | None = None) -> Floats:
        """The strain at the Gauss points, a row a point."""
        self._movement[:] = movement
        strain = np.empty_like(self.records.strain) if out is None else out
        strain.fill(0.0)
        self._strain.add_to(strain)
        return strain

    def sample_fields(self) -> None:
        """Bring the fields that the laws read to the points."""
        for sampler in self._samplers:
            sampler.sample()

    def evaluate(self, regime: Regime) -> bool:
        """Find the trial state from the fields' values. False if a law fails on this rank."""
        self.sample_fields()
        if field := self._displacement:
            self.strain_of(field.values - field.past.value, self.gauss.arrays["strain"])
        passed = [at.evaluate(regime) for at in self.point_sets]
        return all(passed)

    def evaluate_tangents(self) -> None:
        """Find the derivatives at the trial state."""
        for at in self.point_sets:
            at.evaluate_tangents()

    def yields(self) -> bool:
        """Whether any point yields in the trial state. Collective."""
        return anywhere(self.comm, self.gauss.worst_status() >= Status.YIELDING)

    def commit(self) -> None:
        """Accept the trial state."""
        if self._displacement:
            self.records.add_strain()
        for at in self.point_sets:
            at.commit()
        if self._displacement and len(self.point_sets) > 1:
            # Permeability at the vertices follows the cell's void ratio, one step behind.
            means = self.gauss.points.cell_means(self.gauss.arrays["void_ratio"])
            self.point_sets[1].by_cell("old_void_ratio")[:] = means[:, None]

    def stored(self, quantity: Conserved) -> float:
        """The amount in the active soil. Collective."""
        return summed(self.comm, sum([at.content(quantity.stored) for at in self.point_sets]))

    def share_out(self, densities: Mapping[Points, Floats]) -> Floats:
        """The integral over the active soil of values at points, shared among the vertices."""
        amounts = np.zeros(self._corners.shape)
        for at, density in densities.items():
            by_cell = (density * at.volumes).reshape(at.cells, at.per_cell)
            amounts += by_cell.dot(self._shapes[at])
        return self._linear.gather(self._corners[self._active_cells], amounts[self._active_cells])

    def nodal_fluids(self, nodes: Mask | slice = slice(None)) -> PoreFluids:
        """The fluids at some vertices, in an analysis that has a temperature."""
        symbols = self._symbols
        values = (symbols.fields[name].values[nodes] for name in (*PRESSURES, "temperature"))
        osmotic = symbols.processes.osmotic_suction(lambda x: symbols.fields[x].values[nodes])
        return PoreFluids(symbols.fluids, symbols.processes, *values, osmotic_suction=osmotic)


def read_by_laws(fields: Mapping[str, Field]) -> list[Field]:
    """The fields whose values the laws get: the scalars. Of a movement, they get the strain."""
    return [x for x in fields.values() if x.role is not Role.MOVEMENT and x.width == 1]


class _Sampler:
    """Interpolates a scalar field into its array at each set of points."""

    def __init__(self, field: Field, point_sets: Sequence[MaterialPoints]) -> None:
        self._values = field.values
        self._nodes = field.cell_nodes.astype(np.intp)
        self._targets = [
            (field.basis(at.points.reference).T, at.by_cell(field.name)) for at in point_sets
        ]

    def sample(self) -> None:
        at_nodes = self._values[self._nodes]
        for basis, at_points in self._targets:
            at_nodes.dot(basis, at_points)
