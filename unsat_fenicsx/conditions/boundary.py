"""What a boundary condition works with: its measure, its values and the nodes that it limits."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import ufl

from unsat_fenicsx.conditions.curves import Schedule, Value
from unsat_fenicsx.conditions.parts import NodalValue, Part, UniformValue
from unsat_fenicsx.conditions.surface import Surface
from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.fem.extents import Extent
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import NO_Z, ActiveMesh, sides_of
from unsat_fenicsx.fem.quadrature import Measure
from unsat_fenicsx.fem.types import Expr, Floats, Indices
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.parallel import together

type Range = tuple[Floats | float, Floats | float]
type Bounds = Callable[[Floats, float, float], Range]
"""From the nodes' positions and a step's start and end, the lower and upper bounds there."""


@dataclasses.dataclass
class Limit:
    """Bounds on one component of a field at some nodes. Equal bounds prescribe it."""

    field: Field
    bounds: Bounds
    axis: int
    normal_only: bool
    is_constant: bool = False
    """Whether its bounds are known to stay the same in time."""
    nodes: Indices = dataclasses.field(init=False)
    entries: Indices = dataclasses.field(init=False)
    """The nodes' places in the field's array."""


class Boundary:
    """A condition's place in the analysis. The condition declares its supplies and limits here."""

    def __init__(self, state: State, condition: Any, duration: float, key: str) -> None:
        self.state = state
        self.condition = condition
        self.duration = duration
        self.key = key
        self.surface = Surface(state, condition.on)
        self.normal = ufl.FacetNormal(state.mesh)
        self.forms: dict[str, ResidualForm] = {}
        self.pure_forms: list[ResidualForm] = []
        """Those of its forms whose water carries nothing."""
        self.brought: dict[str, Floats] = {}
        """By field: the present concentration of the water that it lets in."""
        self.limits: list[Limit] = []
        self.schedules: list[Schedule] = []
        self.parts: list[Part] = [self.surface]

    def parts_of[Kind: Part](self, kind: type[Kind]) -> list[Kind]:
        """Its parts of one class."""
        return [part for part in self.parts if isinstance(part, kind)]

    @property
    def ds(self) -> Measure:
        """The measure of integrals over the place."""
        return self.surface.ds

    @functools.cached_property
    def vertex_ds(self) -> Measure:
        """For integrands that read the laws, through `state.vertices`."""
        return self.surface.lumped()

    def schedule(self, value: Value) -> Schedule:
        """Register a value, so that time steps land on its breaks."""
        self.schedules.append(Schedule(value, self.duration))
        return self.schedules[-1]

    def coefficient(self, value: Value) -> Expr:
        """A value as a UFL object that follows time."""
        schedule = self.schedule(value)
        part: NodalValue | UniformValue
        if schedule.function:
            part = NodalValue(schedule, self.state.fields["water_pressure"])
        else:
            part = UniformValue(schedule, self.state.constant(0.0))
        self.parts.append(part)
        return part.symbol

    def supply(
        self,
        field: str,
        intensity: Expr,
        measure: Measure | None = None,
        name: str = "",
        *,
        pure: bool = False,
    ) -> None:
        """Supply a force, a volume flow or a flux per unit area to the equation of a field.

        `pure` water, such as vapour, leaves solutes behind.
        """
        if target := self._field(field):
            form = ufl.inner(intensity, target.test) * (measure or self.ds)
            if form.arguments():  # UFL drops a supply that is always zero
                self.forms[name or field] = ResidualForm(self.state, target, form, supplies=True)
                self.pure_forms += [self.forms[name or field]] * pure

    def bring(self, field: str, value: Value) -> None:
        """Give a concentration of a carried field to the water that this condition lets in."""
        if field not in self.state.carried_fields:
            raise InputError(unknown("solute", field, self.state.carried_fields))
        symbol = self.coefficient(value)
        self.brought[field] = symbol.x.array if hasattr(symbol, "x") else symbol.value

    def limit(
        self,
        field: str,
        bounds: Bounds,
        axis: int = 0,
        *,
        normal_only: bool = False,
        constant: bool = False,
    ) -> None:
        """Keep a field within bounds. A lower bound can only cancel this condition's outflow.

        `constant` bounds follow neither time nor a moving mesh, and are found once in a stage.
        """
        if axis >= self.state.dimension and field == "displacement":
            raise InputError(NO_Z)
        if target := self._field(field):
            self.limits.append(Limit(target, bounds, axis, normal_only, constant))

    def prescribe(
        self, field: str, value: Value, axis: int = 0, *, normal_only: bool = False
    ) -> None:
        """Hold a field at a value."""
        schedule = self.schedule(value)

        def bounds(positions: Floats, start: float, end: float) -> Range:
            held = schedule.over(start, end, positions)
            return held, held

        self.limit(field, bounds, axis, normal_only=normal_only, constant=schedule.is_constant)

    def _field(self, name: str) -> Field | None:
        if name not in self.state.fields and name != "displacement":
            raise InputError(unknown("field", name, self.state.fields))
        return self.state.fields.get(name)

    def locate(self, active_mesh: ActiveMesh) -> None:
        """Find the sides and nodes that the condition acts on in this stage."""
        place = self.condition.on
        self.extent = Extent(active_mesh, place, buried=getattr(self.condition, "buried", False))
        self.volume = active_mesh.volume(place) if self.condition.fills_regions else None
        names = place if isinstance(place, tuple) and self.condition.fills_regions else ()
        if self.volume is None and any(active_mesh.volume(name) is not None for name in names):
            raise InputError("give regions and boundaries in separate conditions")
        for part in self.parts:
            part.locate(self.extent)
        self.mask = self.extent.touched
        self.sides = self.surface.sides
        for form in self.forms.values():
            form.restrict(self._cells() if form.in_cells else self.sides)
        for limit in self.limits:
            limit.nodes = limit.field.nodes_among(self._nodes(active_mesh, limit))
            limit.entries = limit.nodes * limit.field.width + limit.axis

    def _cells(self) -> Indices:
        for part in self.parts:
            if (cells := part.cells_within()) is not None:
                return cells
        if self.volume is None:
            raise InputError(f"'{self.condition.tag}' acts within the soil: put it on a region")
        return self.volume

    def feeds(self, field: Field) -> bool:
        """Whether its faces supply a field. Its limits then hold at each node that gets a share."""
        return any(form.field is field and not form.in_cells for form in self.forms.values())

    def _nodes(self, active_mesh: ActiveMesh, limit: Limit) -> Indices:
        if self.volume is not None:
            return limit.field.cell_nodes[self.volume]
        sides = self.sides if self.feeds(limit.field) else sides_of(self.extent.whole)
        if not limit.normal_only:
            return active_mesh.nodes(limit.field, sides)
        with together(active_mesh.mesh.comm):
            alignment = abs(active_mesh.normals(sides))
            if np.any(alignment.max(axis=1) < 1 - 1e-6):
                raise InputError(
                    "a roller needs faces square to the axes; this boundary is inclined"
                )
        return active_mesh.nodes(limit.field, sides[alignment[:, limit.axis] > 0.5])
