"""The soils' laws at one set of points: trial state, committed state and tangents."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from unsat_fenicsx.fem.quadrature import Points
from unsat_fenicsx.fem.types import Floats, Indices, Mask, picker
from unsat_fenicsx.kernels import Kernel, Scalar, Symbol, derivative
from unsat_fenicsx.kernels.kernel import loop_results
from unsat_fenicsx.kernels.symbols import is_constant
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Material, Rows, Status
from unsat_fenicsx.laws.soil import Soil
from unsat_fenicsx.laws.variation import variations
from unsat_fenicsx.solver.discrete.lumping import shares
from unsat_fenicsx.solver.discrete.regime import Regime
from unsat_fenicsx.solver.discrete.sites import MeshData, Sites


class Zone:
    """One soil, traced for one set of points."""

    def __init__(self, key: str, soil: Soil, material: Material, **scheme: bool) -> None:
        self.key = key
        self.soil = soil
        self.material = material
        self.scheme = scheme
        self.name = key.removeprefix("soils.")
        first_void_ratio = Symbol()
        self.inputs: Rows = (
            material.drivers
            | material.old
            | material.varying
            | {"first_void_ratio": [first_void_ratio]}
        )
        material.reserve(["first_void_ratio", "solid_fraction"])
        if not material.processes.heat:
            material.reserve(["pore_energy"])  # `shares` takes it as the sign of heat
        shared = shares(material.outputs, first_void_ratio, **scheme)
        material.reserve(shared)
        self.outputs = material.outputs | shared
        # The tangents reuse the roots that the response found.
        self.roots: Rows = {f"roots {key} {material.safety}": [*loop_results(self.outputs)]}
        self.response: Kernel
        self.tangents: Kernel
        self.cells: Indices = np.zeros(0, dtype=np.int32)
        self.points: Indices = np.zeros(0, dtype=np.int32)
        """Those of its cells that are active."""
        self._bound: dict[Kernel, Callable[[], None]] = {}
        self._slopes: dict[tuple[str, str], dict[tuple[int, int], Scalar]] = {}

    def work_on(self, points: Indices) -> None:
        """Make these its active points."""
        self.points = points
        self._bound.clear()

    def run(self, kernel: Kernel, arrays: Mapping[str, Floats]) -> None:
        """Apply one of its kernels to its points, always in the same arrays."""
        if kernel not in self._bound:
            self._bound[kernel] = kernel.bind(self.points, arrays, arrays)
        self._bound[kernel]()

    def slopes(self, output: str, field: str) -> dict[tuple[int, int], Scalar]:
        """An output's nonzero derivatives, by its component and that of the field's driver."""
        if (output, field) not in self._slopes:
            drivers = self.inputs.get("strain" if field == "displacement" else field, [])
            self._slopes[output, field] = {
                (row, column): slope
                for column, driver in enumerate(drivers)
                for row, slope in enumerate(derivative(self.outputs.get(output, []), driver))
                if not is_constant(slope, 0)
            }
        return self._slopes[output, field]


def output_widths(zones: Sequence[Zone]) -> dict[str, int]:
    """The number of components of each output; 0 if it is zero in every soil."""
    widths: dict[str, int] = {}
    for zone in zones:
        for name, row in zone.outputs.items():
            vanishes = all(is_constant(value, 0) for value in row)
            widths[name] = max(widths.get(name, 0), 0 if vanishes else len(row))
    return widths


def _tangent_name(output: str, field: str) -> str:
    return f"d {output} / d {field}"


class MaterialPoints:
    """Make this once every form exists: only the outputs that forms use get tangents."""

    def __init__(
        self, points: Points, zones: Sequence[Zone], unknowns: Sequence[str], data: MeshData
    ) -> None:
        self.points = points
        self._data = data
        self.zones = zones
        self.first_positions = points.positions
        """Parameters belong to the soil, wherever it moves."""
        self.arrays: dict[str, Floats] = {
            name: function.x.array.reshape(points.count, points.widths[name])
            for name, function in points.functions.items()
        }
        """A row a point. Committed values have the prefix `old_`."""
        self.state = sorted({name for zone in zones for name in zone.material.state})
        self.active = picker(np.zeros(points.count, dtype=bool))
        """An index of the points in the active cells."""
        for output in points.functions:
            for field in unknowns:
                self._add_tangent(output, field)
        for zone in zones:
            self.equip(zone)

    def _add_tangent(self, output: str, field: str) -> None:
        """Keep the derivatives that are not zero in every soil."""
        matrices = [zone.slopes(output, field) for zone in self.zones]
        places = sorted({place for slopes in matrices for place in slopes})
        if places:
            function = self.points.new_function(len(places))
            name = _tangent_name(output, field)
            self.points.tangents[output, field] = (function, places)
            self.arrays[name] = function.x.array.reshape(self.points.count, len(places))

    def equip(self, zone: Zone) -> None:
        """Give a zone its arrays and kernels."""
        for name, row in (zone.inputs | zone.outputs | zone.roots).items():
            if name not in self.arrays:
                self.arrays[name] = np.zeros((self.points.count, len(row)))
        # Permeabilities cost powers, and the conductances already hold those that matter here.
        unread = {"water_permeability", "air_permeability"} - self.points.functions.keys()
        outputs = {name: row for name, row in zone.outputs.items() if name not in unread}
        zone.response = Kernel(zone.inputs, outputs | zone.roots, zone.material.parameters)
        rows: Rows = {
            _tangent_name(output, field): [zone.slopes(output, field).get(x, 0.0) for x in places]
            for (output, field), (_, places) in self.points.tangents.items()
        }
        zone.tangents = Kernel(zone.inputs | zone.roots, rows, zone.material.parameters)

    @contextlib.contextmanager
    def replaced_by(self, zones: Sequence[Zone]) -> Iterator[None]:
        """For a while, run other equipped zones on the same cells."""
        own = self.zones
        self.zones = zones
        for zone, original in zip(zones, own, strict=True):
            zone.cells = original.cells
            zone.work_on(original.points)
        try:
            yield
        finally:
            self.zones = own

    def by_cell(self, name: str) -> Floats:
        """A view of a scalar's array, with a row a cell."""
        return self.arrays[name].reshape(self.points.cells, self.points.per_cell)

    def tangent(self, output: str, field: str) -> tuple[Floats, list[tuple[int, int]]]:
        """The nonzero derivatives, a row a point, and their places in the full matrix."""
        return self.arrays[_tangent_name(output, field)], self.points.tangents[output, field][1]

    def stiffness(self) -> Floats:
        """At each point, the mean of ∂σxx/∂εxx and ∂σyy/∂εyy, from the last tangents."""
        tangents, places = self.tangent("stress", "displacement")
        return abs(tangents[:, [places.index((0, 0)), places.index((1, 1))]]).mean(axis=1)

    def sites(self, cells: Indices, *, moved: bool = False) -> Sites:
        """Its points in some cells: where they were at first, or where they have `moved` to."""
        positions = self.points.positions if moved else self.first_positions
        return self._data.points(self.points, cells, positions)

    def assign(self, zone: Zone, cells: Indices) -> None:
        """Give a zone its cells, and its parameters their values there."""
        zone.cells = cells
        points = self.points.of_cells(cells)
        for parameter in variations(zone.soil):
            self.arrays[parameter.row][points, 0] = self.sites(cells).read(parameter)

    def restrict(self, active: Mask) -> None:
        """Work on the cells of a mask only."""
        for zone in self.zones:
            zone.work_on(self.points.of_cells(zone.cells[active[zone.cells]]))
        self.active = picker(active.repeat(self.points.per_cell))

    def evaluate(self, regime: Regime) -> bool:
        """Find the trial state from the drivers; False if a law fails on this rank."""
        for zone in self.zones:
            material = zone.material
            material.parameters.assign(material.time_step, regime.time_step)
            material.parameters.assign(material.strength_factor, regime.strength_factor)
            zone.run(zone.response, self.arrays)
        return self.worst_status() < Status.FAILED

    def worst_status(self) -> float:
        """Of the active points of this rank."""
        statuses = self.arrays["status"][self.active]
        return statuses.item(statuses.argmax()) if statuses.size else Status.ELASTIC

    def evaluate_tangents(self) -> None:
        """The derivatives at the last trial state."""
        for zone in self.zones:
            zone.run(zone.tangents, self.arrays)

    def commit(self) -> None:
        for name in self.state:
            self.arrays[f"old_{name}"][:] = self.arrays[name]
        for past in self.points.pasts.values():
            past.commit()
        for zone in self.zones:
            zone.response.faults.clear()
            zone.tangents.faults.clear()

    def start(
        self,
        zone: Zone,
        cells: Indices,
        history: SoilHistory,
        given: Mapping[str, Floats],
        carried: Sequence[str] = (),
    ) -> Floats:
        """Put the points of some cells in their initial state; returns their yield function."""
        points = self.points.of_cells(cells)
        vertical = self.points.mesh.geometry.dim - 1
        sites = self.sites(cells)
        local = {x.row: sites.read(x) for x in (*variations(zone.soil), *variations(history))}
        kernel = zone.material.start_kernel(history, vertical=vertical, carried=carried)
        started = kernel({**given, **local}, len(points))
        excess = started.pop("yield_function")[:, 0]
        self.store(points, started)
        return excess

    def settle(
        self, zone: Zone, cells: Indices, first_void_ratio: Floats, solids: Floats | None = None
    ) -> None:
        """Commit the started cells, sharing their fluids by each cell's mean void ratio.

        Unless their `solids` are given, they hold those that their void ratio implies.
        """
        points = self.points.of_cells(cells)
        arrays = self.arrays
        first = np.repeat(first_void_ratio, self.points.per_cell)[:, None]
        outputs = {name: [arrays[name][points]] for name in zone.material.outputs}
        shared = {name: row[0] for name, row in shares(outputs, first, **zone.scheme).items()}
        committed = {f"old_{name}": outputs[name][0] for name in zone.material.state}
        self.store(points, shared | committed | {"first_void_ratio": first})
        implied = 1 / (1 + arrays["void_ratio"][points, 0])
        self.points.solids[points] = implied if solids is None else solids
        for name, past in self.points.pasts.items():
            past.value[points] = arrays[name][points, 0]

    def clear(self, cells: Indices) -> None:
        """Remove all that a soil has left in some cells, which the next may not overwrite."""
        points = self.points.of_cells(cells)
        parameters = {name for zone in self.zones for name in zone.material.varying}
        for name in self.arrays.keys() - parameters:
            self.arrays[name][points] = 0.0
        for past in self.points.pasts.values():
            past.value[points] = past.increment[points] = 0.0

    def store(self, points: Indices, rows: Mapping[str, Floats]) -> None:
        for name, values in rows.items():
            self.arrays[name][points] = values

    def content(self, name: str) -> float:
        """This rank's integral of an amount per volume of solids."""
        solids = self.points.volumes * self.points.solids
        return float(solids[self.active].dot(self.arrays[name][self.active, 0]))
