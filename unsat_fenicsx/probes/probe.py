"""Named measurements: at a point, along a line, on a boundary or over the whole soil."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import Place
from unsat_fenicsx.fem.roles import Conserved
from unsat_fenicsx.forms.conserved import CONSERVED
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.probes.exchange import WEATHER, Crossing
from unsat_fenicsx.probes.locating import TrackedPoints
from unsat_fenicsx.probes.sections import Cut, Section
from unsat_fenicsx.probes.transpiration import TRANSPIRATION, Canopy
from unsat_fenicsx.solver.discrete.balance import Total
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.stages.analysis import Analysis, Step
from unsat_fenicsx.spec import Spec, number, option

_FORCES = ("force_x", "force_y", "force_z")
_INFLOWS = {
    "water_inflow": "water_pressure",
    "air_inflow": "air_pressure",
    "heat_inflow": "temperature",
}
_STORES = {quantity.stored: field for field, quantity in CONSERVED.items()}
"""Both give the field whose equation conserves what they measure."""
_ENERGY = CONSERVED["temperature"]
_FLOWS = (*_INFLOWS, *WEATHER, *TRANSPIRATION)
_ON_BOUNDARY = ("pressure", *_FORCES, *_FLOWS)
_OVERALL = ("factor_of_safety", *_STORES, "weight", *TRANSPIRATION)
_FOLDED = (
    "a probe lies on inner faces that close or double back, so nothing crosses them one way and it "
    "has no value; probe each straight piece, or the region within"
)


class Probe(Spec):
    """Give `at` for a point, `along` for a line, `on` for a boundary, or none for all soil."""

    quantity: str = option("What to measure")
    at: tuple[float, ...] | None = number("m", "A point of the undeformed mesh", None)
    along: tuple[tuple[float, ...], tuple[float, ...]] | None = number(
        "m", "A line's two ends", None
    )
    on: Place = option("A boundary, as for conditions, or a section through the soil", None)
    points: int = option("Number of points along the line", 41, ge=2, le=10_000)
    region: str | None = option("The side to read, for a point or line between regions", None)
    cumulative: bool = option("Sum a flow over time", False)
    divide_by: float = number(
        "-", "A number that the value is divided by, such as a radius in m", 1.0
    )
    unit: str | None = option("The unit after that division, for the column's header", None)

    def _check(self) -> None:
        if sum(place is not None for place in (self.at, self.along, self.on)) > 1:
            raise InputError("give only one of at, along and on")
        if self.along and len(self.along[0]) != len(self.along[1]):
            raise InputError("the two ends of along need the same number of coordinates")
        if self.divide_by == 0:
            raise InputError("divide_by must not be zero")
        if self.cumulative and not (self.quantity in _FLOWS or self.quantity.endswith("_inflow")):
            raise InputError(f"cumulative is for flows, and '{self.quantity}' is none")


@dataclass
class Gauge:
    """A probe tied to an analysis. A line has `positions`, and reads one value for each."""

    probe: Probe
    unit: str
    measure: Callable[[Step], Any]
    positions: Any = None
    total: Total | None = None

    def read(self, step: Step) -> Any:
        """Call it once for each step."""
        value = self.measure(step)
        if self.total is not None:
            if step.span:
                self.total.add(value, step.span)
            value = self.total.value
        return value / self.probe.divide_by


def attach(probe: Probe, analysis: Analysis, quantities: Quantities) -> Gauge:
    """Check a probe against the analysis, before its mesh moves."""
    name = probe.quantity
    problem = analysis.problem
    positions = None
    added = problem.terms.stores
    on_boundary = [*_ON_BOUNDARY, *(f"{field.name}_inflow" for field in added)]
    known = (
        on_boundary if probe.on is not None else [*_OVERALL, *(f"stored_{x.name}" for x in added)]
    )
    if probe.at is not None or probe.along is not None:
        unit = quantities[name].unit
        ends: Any = [probe.at]
        if probe.along:
            ends = np.linspace(probe.along[0], probe.along[1], probe.points)
        points = TrackedPoints(problem, ends, probe.region)
        positions, chosen = (points.positions, slice(None)) if probe.along else (None, 0)
        read = points.reader(quantities, name)

        def at_points(step: Step) -> Any:
            return read()[chosen]

        measure: Callable[[Step], Any] = at_points
    elif name not in known:
        for names, place in ((quantities.by_name, "at or along"), (on_boundary, "on")):
            if name in names:
                raise InputError(f"'{name}' needs a place given by {place}")
        raise InputError(unknown("quantity", name, known))
    elif name in TRANSPIRATION:
        unit, measure = _transpiration(probe, analysis)
    elif probe.on is None:
        unit, measure = _overall(name, analysis)
    else:
        unit, measure = _on_boundary(probe, analysis)
    if probe.cumulative:
        unit = unit.removesuffix("/s").replace(_ENERGY.flow_unit, _ENERGY.unit)
    return Gauge(
        probe, probe.unit or unit, measure, positions, Total() if probe.cumulative else None
    )


def _per_metre(analysis: Analysis, unit: str) -> str:
    problem = analysis.problem
    return unit if problem.dimension == 3 or problem.symbols.axisymmetric else f"{unit}/m"


def _overall(name: str, analysis: Analysis) -> tuple[str, Callable[[Step], float]]:
    problem = analysis.problem
    if name == "factor_of_safety":
        if not any(stage.safety for stage in analysis.model.stages):
            raise InputError("factor_of_safety needs a stage with safety = true")
        return "-", lambda step: step.safety.factor if step.safety else np.nan
    if name == "weight":
        return _per_metre(analysis, "kN"), lambda step: problem.comm.allreduce(
            problem.ground.gauss.content(name)
        )
    field, quantity = _conserved(name, analysis)
    return _per_metre(analysis, quantity.unit), lambda step: problem.ledger.stored(field)


def _conserved(name: str, analysis: Analysis) -> tuple[Field, Conserved]:
    """What a probe of a store or a flow measures, and the field whose equation conserves that."""
    problem = analysis.problem
    added = {
        key: x.name
        for x in problem.terms.stores
        for key in (f"{x.name}_inflow", f"stored_{x.name}")
    }
    field = problem.fields.get((_INFLOWS | _STORES | added).get(name, "water_pressure"))
    if not (field and field.conserved):
        raise InputError(f"'{name}' needs physics.heat = true")
    return field, field.conserved


def _is_inner(probe: Probe, analysis: Analysis) -> bool:
    """Whether a probe's place lies inside the soil in every stage. It must lie somewhere."""
    problem = analysis.problem
    meshes = [*analysis.active_meshes()]

    def anywhere(masks: Iterable[Any]) -> bool:
        return bool(problem.comm.allreduce(sum(int(np.any(mask)) for mask in masks)))

    if anywhere(Extent(x, probe.on).touched for x in meshes):
        return False
    has_faces = anywhere(x.select(probe.on, buried=True) for x in meshes)
    field = problem.fields["water_pressure"]
    if not has_faces and not anywhere(Cut(x, probe.on).weights(field) for x in meshes):
        raise InputError("no face of the soil lies there, nor does it cut the soil; check on")
    if probe.quantity in (*WEATHER, *TRANSPIRATION, "pressure"):
        analysis.warnings.append(
            f"a probe of {probe.quantity} lies inside the soil, where there is none; "
            "probe water_inflow or a force there"
        )
    return True


def _transpiration(probe: Probe, analysis: Analysis) -> tuple[str, Callable[[Step], float]]:
    problem = analysis.problem
    if problem.fields["water_pressure"] not in problem.unknowns:
        raise InputError(f"the mode '{problem.model.physics.mode}' has no '{probe.quantity}'")
    if probe.on is not None:
        _is_inner(probe, analysis)
    canopy = functools.lru_cache(maxsize=1)(lambda loading: Canopy(loading, probe.on))
    return _per_metre(analysis, "m^3") + "/s", lambda step: canopy(analysis.loading).read(
        step.solution, probe.quantity
    )


def _on_boundary(probe: Probe, analysis: Analysis) -> tuple[str, Callable[[Step], float]]:
    name = probe.quantity
    problem = analysis.problem
    mechanical = name == "pressure" or name in _FORCES
    conserving, quantity = _conserved(name, analysis)
    field = problem.displacement if mechanical else conserving
    if field is None or field not in problem.unknowns or name in _FORCES[problem.dimension :]:
        raise InputError(
            f"the {problem.dimension}-D mode '{problem.model.physics.mode}' has no '{name}'"
        )
    is_inner = _is_inner(probe, analysis)

    @functools.lru_cache(maxsize=1)
    def gauges(loading: Loading) -> tuple[Crossing, Crossing | Section]:
        across = Crossing(loading, probe.on, field, buried=is_inner)
        if not is_inner or name in (*WEATHER, "pressure") or across.is_met:
            return across, across
        section = Section(loading, probe.on, field)
        if not section.has_two_sides and _FOLDED not in analysis.warnings:
            analysis.warnings.append(_FOLDED)
        return across, section

    def measure(step: Step) -> float:
        across, through = gauges(analysis.loading)
        if name in WEATHER:
            return across.weather(step.solution, name)
        if name == "pressure":
            return np.nan if is_inner else across.pressure(step.solution)
        return through.supplied(step.solution)[_FORCES.index(name) if mechanical else 0]

    if name == "pressure":
        return "kPa", measure
    unit = "kN" if mechanical else quantity.flow_unit
    return _per_metre(analysis, unit.removesuffix("/s")) + "/s" * unit.endswith("/s"), measure
