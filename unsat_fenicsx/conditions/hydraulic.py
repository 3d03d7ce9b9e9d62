"""Conditions on water and air. Where there is none, the boundary is sealed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic
import ufl

from unsat_fenicsx.conditions.base import Condition, Prescribed
from unsat_fenicsx.conditions.boundary import Boundary, Range
from unsat_fenicsx.conditions.curves import (
    Value,
    as_amount,
    check_amount,
    checked_value,
    numbers_in,
)
from unsat_fenicsx.conditions.parts import OpenWater
from unsat_fenicsx.conditions.phreatic import as_function, checked_polyline, is_polyline
from unsat_fenicsx.conditions.thermal import check_humidity
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import number, option


class Inflow(Condition):
    """A condition through which liquid water may enter."""

    concentration: Any = option(
        "That of the water that enters, for each solute by its name; clean water if omitted", None
    )

    @pydantic.field_validator("concentration")
    @classmethod
    def _check_concentration(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {name: checked_value(x, "-", head=False) for name, x in given.items()}
        return None if given is None else checked_value(given, "-", head=False)

    def _bring_solutes(self, s: State, boundary: Boundary) -> None:
        given = {} if self.concentration is None else self.concentration
        with in_context("concentration"):
            if not isinstance(given, Mapping) and len(s.carried_fields) != 1:
                raise InputError("name its solute, as in concentration.salt = 1")
            for name, value in (
                given if isinstance(given, Mapping) else {s.carried_fields[0]: given}
            ).items():
                boundary.bring(name, value)


class WaterPressure(Inflow, Prescribed):
    """Pore water pressure, relative to the atmosphere; negative under suction."""

    tag = "water-pressure"
    value: Value = number("kPa", "The pressure", head=True)

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.prescribe("water_pressure", self.value)
        self._bring_solutes(s, boundary)


class AirPressure(Prescribed):
    """Pore air pressure, relative to the atmosphere."""

    tag = "air-pressure"
    value: Value = number("kPa", "The pressure", 0.0)

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.prescribe("air_pressure", self.value)


class WaterTable(Inflow, Prescribed):
    """Hydrostatic pore water pressure, below and above a level."""

    tag = "water-table"
    needs_gravity = True
    level: Value = number("m", "The height at which the pressure is zero, or points [x, height]")

    @classmethod
    def _quantity(cls, value: Any, unit: str, head: bool) -> Any:
        if is_polyline(value):
            return checked_polyline(value)
        return super()._quantity(value, unit, head)

    def apply(self, s: State, boundary: Boundary) -> None:
        level = boundary.schedule(as_function(self.level))

        def bounds(positions: Floats, start: float, end: float) -> Range:
            depth = level.over(start, end, positions) - positions[:, -1]
            return (s.fluids.water_unit_weight * depth,) * 2

        boundary.limit("water_pressure", bounds)
        self._bring_solutes(s, boundary)


class WaterFlux(Inflow):
    """Flow of water into the soil, per unit area of the boundary."""

    tag = "water-flux"
    value: Value = number("m/s", "The inflow; negative for outflow")

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.supply("water_pressure", boundary.coefficient(self.value))
        self._bring_solutes(s, boundary)


class AirFlux(Condition):
    """Flow of air into the soil, as its volume at atmospheric pressure per unit area."""

    tag = "air-flux"
    value: Value = number("m/s", "The inflow; negative for outflow")

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.supply("air_pressure", boundary.coefficient(self.value))


class Climate(Inflow):
    """Rain and evaporation, per unit of plan area.

    Where the soil cannot take the rain, the surface ponds and the rest runs off at once. Where
    it cannot supply the evaporation, the surface stays at the suction limit. With the air's
    `relative_humidity`, evaporation also falls as the surface dries to it (Wilson et al. 1997).
    """

    tag = "climate"
    rain: Value = number("m/s", "Rainfall", 0.0)
    evaporation: Value = number("m/s", "Potential evaporation", 0.0)
    ponding_pressure: Value = number("kPa", "Water pressure at which runoff begins", 0.0, head=True)
    max_suction: Value = number(
        "kPa",
        "Suction at which evaporation is limited; 1e6 with relative_humidity",
        1500.0,
        head=True,
    )
    relative_humidity: Value = number("-", "That of the air, to limit evaporation by", None)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.get("relative_humidity") is not None:
            return {"max_suction": 1e6, **given}
        return given

    @pydantic.field_validator("rain", "evaporation", "relative_humidity", mode="before")
    @classmethod
    def _name_amount(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        return as_amount(value, str(info.field_name))

    def _check(self) -> None:
        for key in ("rain", "evaporation", "max_suction"):
            check_amount(numbers_in(getattr(self, key)), key)
        if self.relative_humidity is not None:
            check_humidity(self.relative_humidity, "relative_humidity")

    def apply(self, s: State, boundary: Boundary) -> None:
        plan = ufl.max_value(ufl.dot(boundary.normal, s.up), 0.0)
        rain, evaporation = boundary.coefficient(self.rain), boundary.coefficient(self.evaporation)
        boundary.supply("water_pressure", rain * plan, name="rain")
        measure = boundary.ds
        if self.relative_humidity is not None:
            deficit = 1 - boundary.coefficient(self.relative_humidity)
            dryness = (1 - s.pore_fluids.relative_humidity) / ufl.max_value(deficit, 1e-3)
            evaporation *= ufl.min_value(ufl.max_value(1 - dryness, 0.0), 1.0)
            measure = boundary.surface.lumped(plan)
        boundary.supply(
            "water_pressure", -evaporation * plan, measure, name="evaporation", pure=True
        )
        driest, wettest = (
            boundary.schedule(self.max_suction),
            boundary.schedule(self.ponding_pressure),
        )
        boundary.limit(
            "water_pressure",
            lambda x, start, end: (-driest.over(start, end, x), wettest.over(start, end, x)),
            constant=driest.is_constant and wettest.is_constant,
        )
        self._bring_solutes(s, boundary)


class SeepageFace(Condition):
    """Water leaves where its pressure reaches zero; elsewhere the face is sealed."""

    tag = "seepage-face"

    def apply(self, s: State, boundary: Boundary) -> None:
        boundary.limit("water_pressure", lambda x, start, end: (-np.inf, 0.0), constant=True)


class Reservoir(Inflow):
    """Open water: hydrostatic pore pressure and load below its level, and a seepage face above."""

    tag = "reservoir"
    needs_gravity = True
    standing = True
    level: Value = number("m", "The height of the water's surface")
    load: bool = option("Whether the water's weight presses on the soil", True)

    def apply(self, s: State, boundary: Boundary) -> None:
        level = boundary.schedule(self.level)

        def bounds(positions: Floats, start: float, end: float) -> Range:
            depth = level.over(start, end, positions) - positions[:, -1]
            pressure = s.fluids.water_unit_weight * np.maximum(depth, 0.0)
            return np.where(depth > -1e-9, pressure, -np.inf), pressure

        boundary.limit("water_pressure", bounds)
        self._bring_solutes(s, boundary)
        if self.load:
            boundary.parts.append(OpenWater(level, s.fluids.water_unit_weight))
            depth = ufl.max_value(boundary.coefficient(self.level) - ufl.dot(s.position, s.up), 0.0)
            boundary.supply("displacement", -s.water_unit_weight * depth * boundary.normal)


class FreeDrainage(Condition):
    """Water leaves under gravity alone, as it does far above a water table."""

    tag = "free-drainage"
    needs_gravity = True

    def apply(self, s: State, boundary: Boundary) -> None:
        slope = ufl.max_value(ufl.dot(s.anisotropy * -s.up, boundary.normal), 0.0)
        outflow = s.vertices.water_permeability * s.pore_fluids.water_density * slope
        boundary.supply("water_pressure", -outflow, boundary.surface.lumped(slope))
