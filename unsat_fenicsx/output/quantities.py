"""The quantities that probes and field files can show."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.laws.material import Status
from unsat_fenicsx.laws.tensors import COMPONENTS
from unsat_fenicsx.output.darcy import FLUXES, mean_flux
from unsat_fenicsx.output.mobilisation import Mobilisation
from unsat_fenicsx.solver.discrete.fields import PRESSURES
from unsat_fenicsx.solver.discrete.problem import Problem

_VECTORS = ("displacement", "water_flux", "air_flux", "heat_flux")
_ANY = (-np.inf, np.inf)
_NEEDS = {
    (
        "displacement",
        "settlement",
        "stress",
        "net_stress",
        "effective_stress",
        "yielding",
    ): "displacement",
    ("strain", "volumetric_strain", "shear_strain", "mobilised_strength"): "displacement",
    ("water_flux",): "water_pressure",
    ("air_flux",): "air_pressure",
    ("heat_flux", "temperature", "relative_humidity"): "temperature",
}
"""The unknown without which there are no quantities whose names begin so."""
_PROCESSES = {
    "displacement": "deformation",
    "water_pressure": "the flow of water",
    "air_pressure": "the flow of air",
    "temperature": "the flow of heat (physics.heat)",
}
_NEVER_NEGATIVE = ("plastic_shear_strain", "preconsolidation", "yield_suction")


@dataclass(frozen=True)
class Quantity:
    """A scalar, known either at the nodes of `field` or, without one, at the Gauss points."""

    unit: str
    values: Callable[[], Floats]
    field: Field | None = None
    limits: tuple[float, float] = _ANY


@dataclass(frozen=True)
class CostlyQuantity:
    """A scalar that is worked out at the Gauss points of those cells only that are asked for."""

    unit: str
    in_cells: Callable[[Indices], Floats]
    field: None = None
    limits: tuple[float, float] = _ANY


class Quantities:
    """The catalogue for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.by_name: dict[str, Quantity | CostlyQuantity] = {}
        self.by_name |= _nodal(problem) | _at_points(problem)
        for name in problem.added_fields:
            if self.by_name[name].field is not problem.fields[name]:
                raise InputError(f"equations: the field '{name}' has a result's name: rename it")
        for name, quantity in (
            _fluxes(problem) | _since_placing(problem) | _strength(problem)
        ).items():
            self.by_name.setdefault(name, quantity)  # a user's field or variable keeps its name

    @property
    def soils(self) -> Indices:
        """For each cell, the place of its soil in the case, from 1; those of stages come last."""
        return self.problem.ground.owner + 1

    def __getitem__(self, name: str) -> Quantity | CostlyQuantity:
        if name in self.by_name:
            return self.by_name[name]
        if name in self.problem.fields:
            components = ", ".join(self.problem.fields[name].component_names)
            raise InputError(f"'{name}' is a vector; choose from {components}")
        solved = [field.name for field in self.problem.unknowns]
        for names, needed in _NEEDS.items():
            if name.startswith(names) and needed not in solved:
                raise InputError(
                    f"'{name}' needs {_PROCESSES[needed]}, which this mode does not solve"
                )
        if name == "mobilised_strength":
            raise InputError(f"'{name}' needs a soil with a strength, and none has one")
        raise InputError(unknown("quantity", name, self.by_name))

    @property
    def units(self) -> dict[str, str]:
        """Of each quantity, and of each vector."""
        units = {name: quantity.unit for name, quantity in self.by_name.items()}
        return {name: units[components[0]] for name, components in self.vectors.items()} | units

    @property
    def vectors(self) -> dict[str, list[str]]:
        """Those that have a quantity for each axis, with these. A contour shows a vector's size."""
        axes = "xyz"[: self.problem.dimension]
        names = [
            name for name in (*_VECTORS, *self.problem.added_fields) if name not in self.by_name
        ]
        found = {name: [f"{name}_{axis}" for axis in axes] for name in names}
        return {name: own for name, own in found.items() if all(x in self.by_name for x in own)}

    def at_gauss_points(self, name: str, cells: Indices) -> Floats:
        """The values as computed, a row a cell."""
        quantity = self[name]
        points = self.problem.ground.gauss.points
        if isinstance(quantity, CostlyQuantity):
            return quantity.in_cells(cells).reshape(len(cells), points.per_cell)
        if quantity.field:
            return self.sample(name, cells, points.reference)
        return quantity.values().reshape(points.cells, points.per_cell)[cells]

    def sample(self, name: str, cells: Indices, reference: Floats) -> Floats:
        """Values at the same reference points of some cells, a row a cell.

        Gauss-point values are fitted within each cell alone, so nothing is smeared across cells.
        """
        return self.sampler(name, [(cells, reference)])()[0]

    def sampler(
        self, name: str, places: Sequence[tuple[Indices, Floats]]
    ) -> Callable[[], list[Floats]]:
        """`sample` for several pairs of cells and points, and for repeated use."""
        quantity = self[name]
        cells = np.concatenate([np.zeros(0, np.int32), *(x for x, _ in places)])
        ends = itertools.pairwise(itertools.accumulate((len(x) for x, _ in places), initial=0))
        rows = [slice(*x) for x in ends]
        weights = [(quantity.field.basis if quantity.field else self._fit)(x).T for _, x in places]

        def read() -> list[Floats]:
            low, high = quantity.limits
            if quantity.field:
                values = quantity.values()[quantity.field.cell_nodes[cells]]
                return [values[x] @ y for x, y in zip(rows, weights, strict=True)]
            values = self.at_gauss_points(name, cells)
            ceilings = np.full((len(cells), 1), high)
            if isinstance(quantity, CostlyQuantity):  # some soils pass their critical strength
                ceilings = values.max(axis=1, keepdims=True, initial=high)
            return [
                (values[x] @ y).clip(low, ceilings[x]) for x, y in zip(rows, weights, strict=True)
            ]

        return read

    def _fit(self, reference: Floats) -> Floats:
        """From a cell's Gauss points, by least squares, to a linear function at other points."""
        linear = self.problem.fields["water_pressure"]
        points = self.problem.ground.gauss.points
        root = np.sqrt(points.weights)
        inverse = np.linalg.pinv(root[:, None] * linear.basis(points.reference))
        return linear.basis(reference) @ inverse * root


def _nodal(problem: Problem) -> dict[str, Quantity]:
    def component(field: Field, axis: int = 0, sign: float = 1.0) -> Quantity:
        return Quantity(field.unit, lambda: sign * field.values[axis :: field.width], field)

    found = {
        name: component(field, axis)
        for field in problem.fields.values()
        if field is not problem.displacement
        for axis, name in enumerate(field.component_names)
    }
    water, air = problem.fields["water_pressure"], problem.fields["air_pressure"]
    unit_weight = problem.model.fluids.water_unit_weight
    found["suction"] = Quantity("kPa", lambda: air.values - water.values, water)
    found["head"] = Quantity(
        "m", lambda: water.coordinates[:, -1] + water.values / unit_weight, water
    )
    if (processes := problem.symbols.processes).osmosis:

        def osmotic() -> Floats:
            return processes.osmotic_suction(lambda name: problem.fields[name].values)

        found["osmotic_suction"] = Quantity("kPa", osmotic, water)
        found["total_suction"] = Quantity(
            "kPa", lambda: air.values - water.values + osmotic(), water
        )
    if processes.thermal:
        found["relative_humidity"] = Quantity(
            "-", lambda: np.minimum(problem.ground.nodal_fluids().relative_humidity, 1.0), water
        )
    if field := problem.displacement:
        found |= {name: component(field, i) for i, name in enumerate(field.component_names)}
        found["settlement"] = component(field, field.width - 1, -1.0)
    return found


def _at_points(problem: Problem) -> dict[str, Quantity]:
    arrays = problem.ground.gauss.arrays

    def column(name: str, index: int = 0) -> Callable[[], Floats]:
        return lambda: arrays[name][:, index]

    def porosity() -> Floats:
        return arrays["void_ratio"][:, 0] / (1 + arrays["void_ratio"][:, 0])

    def water_permeability() -> Floats:
        values = arrays["water_conductance"][:, 0]
        for vertices in problem.ground.point_sets[1:]:
            basis = problem.fields["water_pressure"].basis(problem.ground.gauss.points.reference)
            lumped = vertices.arrays["water_conductance"].reshape(-1, basis.shape[1])
            values = values + (lumped @ basis.T).ravel()
        return values

    fraction = (0.0, 1.0)
    positive = (0.0, np.inf)
    found = {
        "saturation": Quantity("-", column("saturation"), limits=fraction),
        "void_ratio": Quantity("-", column("void_ratio"), limits=positive),
        "specific_volume": Quantity("-", lambda: 1 + arrays["void_ratio"][:, 0]),
        "volumetric_water_content": Quantity(
            "-", lambda: porosity() * arrays["saturation"][:, 0], limits=fraction
        ),
        "unit_weight": Quantity("kN/m^3", lambda: arrays["weight"][:, 0] * (1 - porosity())),
        "water_permeability": Quantity("m/s", water_permeability, limits=positive),
    }
    if not problem.displacement:
        return found

    def pore_pressure() -> Floats:
        return np.maximum(arrays["water_pressure"], arrays["air_pressure"])[:, 0]

    def net(index: int) -> Callable[[], Floats]:
        return lambda: arrays["stress"][:, index] - (pore_pressure() if index < 3 else 0.0)

    for index, axes in enumerate([*COMPONENTS][: 2 * problem.dimension]):
        found[f"stress_{axes}"] = Quantity("kPa", column("stress", index))
        found[f"net_stress_{axes}"] = Quantity("kPa", net(index))
        found[f"effective_stress_{axes}"] = Quantity("kPa", column("constitutive_stress", index))
    found["p"] = Quantity("kPa", lambda: arrays["constitutive_stress"][:, :3].mean(axis=1))
    found["q"] = Quantity("kPa", lambda: _deviator(arrays["stress"]), limits=positive)
    found["yielding"] = Quantity(
        "-", lambda: 1.0 * (arrays["status"][:, 0] == Status.YIELDING), limits=fraction
    )
    for zone in problem.ground.gauss.zones:
        found |= {
            name: Quantity(unit, column(name), limits=positive if name in _NEVER_NEGATIVE else _ANY)
            for name, unit in zone.material.variable_units.items()
        }
    return found


def _fluxes(problem: Problem) -> dict[str, CostlyQuantity]:
    def component(field: str, axis: int, cells: Indices) -> Floats:
        return mean_flux(problem, field, cells)[:, axis].repeat(
            problem.ground.gauss.points.per_cell
        )

    return {
        f"{FLUXES[field]}_flux_{name}": CostlyQuantity(
            "m/s" if field in PRESSURES else "W/m^2", functools.partial(component, field, axis)
        )
        for field in problem.model.physics.unknowns
        if field in FLUXES
        for axis, name in enumerate("xyz"[: problem.dimension])
    }


def _since_placing(problem: Problem) -> dict[str, CostlyQuantity]:
    records = problem.ground.records
    points = problem.ground.gauss.points
    water = problem.fields["water_pressure"]

    def excess_pressure(cells: Indices) -> Floats:
        present = water.values[water.cell_nodes[cells]] @ water.basis(points.reference).T
        return present.ravel() - records.first_water_pressure[points.of_cells(cells), 0]

    def of_strain(measure: Callable[[Floats], Floats], low: float = -np.inf) -> CostlyQuantity:
        return CostlyQuantity(
            "-", lambda cells: measure(records.strain[points.of_cells(cells)]), limits=(low, np.inf)
        )

    found = {"excess_pore_pressure": CostlyQuantity("kPa", excess_pressure)}
    if not problem.displacement:
        return found
    for index, axes in enumerate([*COMPONENTS][: 2 * problem.dimension]):
        found[f"strain_{axes}"] = of_strain(functools.partial(np.take, indices=index, axis=1))
    found["volumetric_strain"] = of_strain(lambda strain: strain[:, :3].sum(axis=1))
    found["shear_strain"] = of_strain(lambda strain: 2 / 3 * _deviator(strain), low=0.0)
    return found


def _strength(problem: Problem) -> dict[str, CostlyQuantity]:
    if (
        not problem.displacement
        or not (mobilisation := Mobilisation(problem.ground.gauss)).has_strength
    ):
        return {}
    return {"mobilised_strength": CostlyQuantity("-", mobilisation.in_cells, limits=(0.0, 1.0))}


def _deviator(components: Floats) -> Floats:
    """√(3/2 s:s), for the deviator s of each row's tensor."""
    normal, shear = components[:, :3], components[:, 3:]
    return np.sqrt(4.5 * normal.var(axis=1) + 3 * (shear * shear).sum(axis=1))
