"""Conditions on heat and humidity. Where there is none, no heat is conducted across a boundary."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pydantic

from unsat_fenicsx.conditions.base import Condition, Prescribed
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value, as_amount, numbers_in
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.laws.fluids import check_kelvin
from unsat_fenicsx.spec import number


def check_humidity(value: Value, key: str) -> None:
    """No suction is in equilibrium with perfectly dry air."""
    for given in numbers_in(value):
        if not 0 < given <= 1:
            raise InputError(
                f'{key} must lie above 0 and up to 1, like 0.6 or "60 %"; not {given:g}'
            )


def _check_outside(temperature: Value, coefficient: Value) -> None:
    if temperature is not None:
        check_kelvin(numbers_in(temperature), "temperature")
    if (least := numbers_in(coefficient).min(initial=0.0)) < 0:
        raise InputError(f"coefficient cannot be {least:g}; make it positive")


def _require_heat(s: State, condition: Condition) -> None:
    if not s.processes.heat:
        raise InputError(f"'{condition.tag}' needs physics.heat = true")


class Temperature(Prescribed):
    """The temperature of the soil. With vapour but no heat, it is prescribed on regions."""

    tag = "temperature"
    value: Value = number("K", "The temperature")

    def _check(self) -> None:
        check_kelvin(numbers_in(self.value), "value")

    def apply(self, s: State, boundary: Boundary) -> None:
        if not s.processes.vapour:
            _require_heat(s, self)
        boundary.prescribe("temperature", self.value)


class HeatFlux(Condition):
    """Flow of heat into the soil, per unit area of the boundary."""

    tag = "heat-flux"
    value: Value = number("W/m^2", "The inflow; negative for outflow")

    def apply(self, s: State, boundary: Boundary) -> None:
        _require_heat(s, self)
        boundary.supply("temperature", boundary.coefficient(self.value))


class HeatSource(Condition):
    """Heat that is released throughout a region."""

    tag = "heat-source"
    fills_regions: ClassVar[bool] = True
    value: Value = number("W/m^3", "The power per unit volume; negative for a sink")

    def apply(self, s: State, boundary: Boundary) -> None:
        _require_heat(s, self)
        boundary.supply("temperature", boundary.coefficient(self.value), s.dx)


class Convection(Condition):
    """Heat from air or water outside, in proportion to the difference in temperature."""

    tag = "convection"
    temperature: Value = number("K", "The temperature outside")
    coefficient: Value = number("W/(m^2 K)", "The coefficient of heat transfer")

    def _check(self) -> None:
        _check_outside(self.temperature, self.coefficient)

    def apply(self, s: State, boundary: Boundary) -> None:
        _require_heat(s, self)
        difference = boundary.coefficient(self.temperature) - s.temperature
        inflow = boundary.coefficient(self.coefficient) * difference
        boundary.supply("temperature", inflow, boundary.vertex_ds)


class RelativeHumidity(Condition):
    """Moist air outside, as in a ventilated tunnel or a desiccator.

    Water evaporates or condenses in proportion to the difference in vapour density, and takes its
    latent heat from the soil. It seeps out where its pressure reaches zero.
    """

    tag = "relative-humidity"
    value: Value = number("-", "The relative humidity of the air")
    temperature: Value = number("K", "That of the air; the surface's own if omitted", None)
    coefficient: Value = number("m/s", "The coefficient of vapour transfer", 0.01)

    @pydantic.field_validator("value", mode="before")
    @classmethod
    def _name_amount(cls, value: Any) -> Any:
        return as_amount(value, "relative_humidity")

    def _check(self) -> None:
        check_humidity(self.value, "value")
        _check_outside(self.temperature, self.coefficient)

    def apply(self, s: State, boundary: Boundary) -> None:
        inside = outside = s.pore_fluids
        if self.temperature is not None:
            outside = replace(inside, temperature=boundary.coefficient(self.temperature))
        density = boundary.coefficient(self.value) * outside.saturated_vapour_density
        inflow = boundary.coefficient(self.coefficient) * (density - inside.vapour_density)
        boundary.supply("water_pressure", inflow, boundary.vertex_ds, pure=True)
        boundary.limit("water_pressure", lambda x, start, end: (-np.inf, 0.0))
        if s.processes.heat and s.processes.water:
            boundary.supply("temperature", inside.latent_heat * inflow, boundary.vertex_ds)
