"""Give soil its initial state: at the start of an analysis, or when fill is placed."""

from collections.abc import Iterator, Mapping

import numpy as np

from unsat_fenicsx.conditions.phreatic import as_function
from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import format_position, locate_largest
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats, Indices, Mask
from unsat_fenicsx.laws.fluids import check_kelvin
from unsat_fenicsx.laws.material import YIELD_TOLERANCE, Status
from unsat_fenicsx.laws.variation import check_at
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints, Zone
from unsat_fenicsx.solver.discrete.materials import region_cells
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.sites import Sites, field_sites, field_values
from unsat_fenicsx.solver.initial import RegionState


class InitialState:
    """Some cells, grouped by the `RegionState` that applies to them."""

    def __init__(self, problem: Problem, chosen: Mask) -> None:
        self.problem = problem
        initial = problem.model.initial
        names = [None, *initial.regions]
        owner = np.zeros(len(chosen), dtype=int)
        for index, name in enumerate(initial.regions, start=1):
            with in_context(f"initial.regions.{name}"):
                owner[region_cells(problem.domain, name)] = index
        self.groups: list[tuple[str, RegionState, Indices]] = []
        for index, label in enumerate(names):
            cells = np.flatnonzero(chosen & (owner == index)).astype(np.int32)
            if problem.comm.allreduce(len(cells)):
                key = f"initial.regions.{label}" if label else "initial"
                self.groups.append((key, initial.of_region(label), cells))
        self.net_stress = np.zeros((problem.ground.gauss.points.count, 2 * problem.dimension))
        self._excess = np.full(problem.ground.gauss.points.count, -1.0)
        gauss = problem.ground.gauss
        for key, state, cells in self.groups:
            with together(problem.comm), in_context(key):
                sites = gauss.sites(cells)
                check_at(state, sites.positions, sites.read)
            with together(problem.comm), in_context(f"{key}.net_stress"):
                given = gauss.sites(cells, moved=True).read_components(state.net_stress or 0.0)
                self.net_stress[gauss.points.of_cells(cells)] = _stress(given, problem.dimension)

    def set_fields(self, free: Mapping[str, Mask] | None = None) -> None:
        """Set the nodal values; if `free` is given, only the entries that it marks for a field."""
        problem = self.problem
        data = problem.ground.data

        def assign(field: Field, nodes: Indices, values: Floats) -> None:
            chosen = free[field.name][nodes * field.width] if free else slice(None)
            field.values.reshape(-1, field.width)[nodes[chosen]] = values[chosen]
            field.values[:] = field.past.value[:] = field.shared(field.values)

        for key, state, cells in self.groups:
            nodes, sites = field_sites(data, problem.fields["water_pressure"], cells, state)
            for name, values in self._pore_values(key, state, sites).items():
                assign(problem.fields[name], nodes, values[:, None])
            for field in map(problem.fields.__getitem__, problem.added_fields):
                nodes, sites = field_sites(data, field, cells, state.fields)
                assign(field, nodes, self._added(key, state, field, sites))

    def _added(self, key: str, state: RegionState, field: Field, sites: Sites) -> Floats:
        with together(self.problem.comm), in_context(f"{key}.fields"):
            return field_values(field, sites, state.fields.get(field.name, 0.0))

    def _pore_values(self, key: str, state: RegionState, sites: Sites) -> dict[str, Floats]:
        """The pressures, and any temperature."""
        problem = self.problem
        fluids = problem.model.fluids
        with together(problem.comm), in_context(key):
            for name in state.fields.keys() - set(problem.added_fields):
                raise InputError(unknown("field", name, problem.added_fields))
            air = sites.read(state.air_pressure)
            if state.suction is not None:
                water = air - sites.read(state.suction)
            elif state.water_table is not None:
                depth = sites.read(as_function(state.water_table)) - sites.positions[:, -1]
                water = fluids.water_unit_weight * depth
            else:
                water = sites.read(state.water_pressure or 0.0)
            if state.max_suction is not None:
                water = np.maximum(water, air - sites.read(state.max_suction))
            fluids.check_air_pressure(air)
            values = {"water_pressure": water, "air_pressure": air}
            if problem.symbols.processes.thermal:
                given = state.temperature or problem.symbols.fluids.temperature
                values["temperature"] = sites.read(given)
                check_kelvin(values["temperature"], "temperature")
        return values

    def _pieces(
        self, material_points: MaterialPoints
    ) -> Iterator[tuple[str, RegionState, Zone, Indices]]:
        """The cells of each pairing of a state and a soil that exists on some rank."""
        for key, state, cells in self.groups:
            for zone in material_points.zones:
                common = np.intersect1d(cells, zone.cells)
                if self.problem.comm.allreduce(len(common)):
                    yield key, state, zone, common

    def start_points(self, *, as_compacted: bool = False) -> None:
        """Start the laws from `net_stress` and the nodal fields.

        Fill, `as_compacted`, takes its own pressures even where its nodes belong to older soil.
        """
        problem = self.problem
        gauss = self.problem.ground.gauss
        problem.ground.sample_fields()
        for material_points in problem.ground.point_sets:
            for key, state, zone, cells in self._pieces(material_points):
                points = material_points.points.of_cells(cells)
                given = {
                    name: material_points.arrays[name][points] for name in zone.material.drivers
                }
                if as_compacted:
                    sites = material_points.sites(cells, moved=True)
                    given |= self._pore_values(key, state, sites)
                    for name in problem.added_scalars:
                        given[name] = self._added(key, state, problem.fields[name], sites)
                with together(problem.comm), in_context(zone.key):
                    if material_points is gauss:
                        given["net_stress"] = self.net_stress[points]
                        self._excess[points] = gauss.start(zone, cells, state, given)
                    else:
                        self._start_vertices(material_points, zone, cells, state, given)
                void_ratio = gauss.points.cell_means(gauss.arrays["void_ratio"])[cells]
                material_points.settle(zone, cells, void_ratio)

    def _start_vertices(
        self,
        vertices: MaterialPoints,
        zone: Zone,
        cells: Indices,
        state: RegionState,
        given: dict[str, Floats],
    ) -> None:
        gauss = self.problem.ground.gauss
        points = vertices.points.of_cells(cells)
        # Any void ratio will do for a first pass, if only the mechanical law knows the true one.
        known = state.void_ratio or zone.soil.void_ratio or 1.0
        vertices.start(zone, cells, state.replace(void_ratio=known), given)
        committed = {f"old_{name}": vertices.arrays[name][points] for name in zone.material.state}
        means = gauss.points.cell_means(gauss.arrays["void_ratio"])[cells]
        committed["old_void_ratio"] = np.repeat(means, vertices.points.per_cell)[:, None]
        vertices.store(points, committed)
        zone.response.apply(points, vertices.arrays, vertices.arrays)

    def without_hardening(self) -> set[str]:
        """The critical-state soils that start with no history of load."""
        return {
            zone.name
            for _, state, zone, _ in self._pieces(self.problem.ground.gauss)
            if "preconsolidation" in zone.material.variable_units
            and not (state.preconsolidation or state.ocr or state.preload)
        }

    def without_stress(self) -> list[str]:
        """The critical-state soils to which neither weight, suction nor the user gives a stress."""
        problem = self.problem
        names = []
        for _, state, zone, cells in self._pieces(problem.ground.gauss):
            if (law := zone.material.law) and "preconsolidation" in law.variables:
                is_open = state.net_stress is None
                is_meant = problem.model.physics.gravity if is_open else state.preconsolidation
                given = largest(
                    problem.comm, self.net_stress[problem.ground.gauss.points.of_cells(cells)]
                )
                has_suction = state.suction and not law.includes_suction
                if not (is_meant or given or has_suction):
                    names.append(zone.name)
        return sorted(set(names))

    def check(self, *, stress_is_given: bool) -> None:
        """Refuse a state that the laws do not admit."""
        problem = self.problem
        gauss = self.problem.ground.gauss
        for key, state, zone, cells in self._pieces(gauss):
            points = gauss.points.of_cells(cells)
            positions = gauss.points.positions[points]
            arrays = gauss.arrays
            broken = (arrays["status"][points, 0] == Status.FAILED) | ~(
                arrays["void_ratio"][points, 0] > 0
            )
            worst, where = locate_largest(problem.comm, broken * 1.0, positions)
            if worst > 0:
                raise InputError(
                    f"{key}: the soil of '{zone.name}' has no valid void ratio or saturation at "
                    f"{format_position(where)}; check the stress, the hardening and their units"
                )
            hardening_is_given = state.given_variables.keys() & zone.material.variable_units.keys()
            # Stress from weight may exceed a frictional strength: equilibration then corrects it.
            if stress_is_given or state.net_stress is not None or hardening_is_given:
                worst, where = locate_largest(problem.comm, self._excess[points], positions)
                if worst > YIELD_TOLERANCE:
                    remedy = "lower the stress, or raise the strength"
                    if hardening_is_given:
                        name = min(hardening_is_given)
                        remedy = f"raise {name}, or omit it for normally consolidated soil"
                    raise InputError(
                        f"{key}: the initial stress lies outside the yield surface of the soil of "
                        f"'{zone.name}', most at {format_position(where)}; {remedy}"
                    )


def _stress(given: Floats, dimension: int) -> Floats:
    """All the components, from an isotropic stress or from the first few."""
    stress = np.zeros((len(given), 2 * dimension))
    width = given.shape[1]
    if width > stress.shape[1]:
        raise InputError(
            "a 2-D analysis has the components xx, yy, zz and xy only"
            if dimension == 2
            else "takes the components xx, yy, zz, xy, yz and xz only"
        )
    stress[:, : 3 if width == 1 else width] = given
    return stress
