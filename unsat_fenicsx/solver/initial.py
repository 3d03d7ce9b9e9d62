"""The tables that describe the state in which soil starts."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import pydantic
from pydantic.json_schema import SkipJsonSchema

from unsat_fenicsx.conditions import Condition
from unsat_fenicsx.conditions.phreatic import WaterLevel
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.laws.fluids import check_kelvin
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.mesh_function import MeshFunction, wrapped
from unsat_fenicsx.spec import Spec, in_units, number, option


class Profile(Spec):
    """A value that varies linearly between given heights, and is constant beyond them."""

    heights: tuple[float, ...] = number("m", "Increasing heights", min_length=1)
    values: tuple[float, ...] = number(
        "kPa", "One value for each height; in K for temperature", head=True
    )

    def _check(self) -> None:
        if len(self.heights) != len(self.values) or [*self.heights] != sorted({*self.heights}):
            raise InputError("needs increasing heights, and one value for each")


type _InSpace = Callable[..., Any] | SkipJsonSchema[MeshFunction]
type Distribution = float | Profile | _InSpace


class RegionState(SoilHistory):
    """The state in which a region starts, or is placed."""

    suction: Distribution | None = number("kPa", "pa − pw", None, head=True)
    water_pressure: Distribution | None = number(
        "kPa", "pw; zero if nothing sets it", None, head=True
    )
    water_table: WaterLevel | _InSpace | None = number(
        "m", "Height of zero pw, or points [x, height]; hydrostatic above and below", None
    )
    max_suction: float | None = number(
        "kPa", "Cap on suction above the water table", None, ge=0, head=True
    )
    air_pressure: Distribution = number("kPa", "pa", 0.0)
    temperature: Distribution | None = number(
        "K", "With heat or vapour; the fluids' reference temperature if omitted", None
    )
    net_stress: float | tuple[float, ...] | _InSpace | None = number(
        "kPa", "σ − pa, or σ − pw if saturated: one number, or xx, yy, zz and then xy, yz, xz", None
    )
    k0: float | None = number(
        "-", "Horizontal over vertical stress, for stresses from weight", None, gt=0
    )
    fields: dict[str, float | tuple[float, ...] | _InSpace] = option(
        "Values of fields that equations add", {}
    )

    @classmethod
    def _quantity(cls, value: Any, unit: str, head: bool) -> Any:
        if isinstance(value, Mapping):
            if unit != Profile.unit_of("values") and "values" in value:
                value = {**value, "values": in_units(value["values"], unit)}
            return Profile.model_validate(value)
        return in_units(wrapped(value), unit, head=head)

    @pydantic.field_validator("fields", mode="before")
    @classmethod
    def _wrap_functions(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {name: wrapped(value) for name, value in given.items()}

    def _is_checked_later(self) -> bool:
        return False  # its checks read no number that may vary

    def _check(self) -> None:
        super()._check()
        for group in _EXCLUSIVE[:2]:
            if len(given := [key for key in group if getattr(self, key) is not None]) > 1:
                raise InputError(f"{' and '.join(given)} set the same thing: keep one")
        if isinstance(self.temperature, float | Profile):
            check_kelvin(getattr(self.temperature, "values", self.temperature), "temperature")
        if isinstance(self.net_stress, tuple) and len(self.net_stress) not in (3, 4, 6):
            raise InputError("net_stress takes one number, or [xx, yy, zz] and then xy, yz, xz")


_EXCLUSIVE = (
    ("suction", "water_pressure", "water_table"),
    ("net_stress", "k0"),
    ("preconsolidation", "ocr", "preload"),
)


class Initial(RegionState):
    """The state at time zero."""

    stress: Literal["k0", "gravity"] | None = option(
        "Stresses from weight, where no net_stress is given: by the overburden above each "
        "point, or by elastic loading. If omitted, k0 when k0 is given, and else gravity",
        None,
    )
    seepage: tuple[Condition, ...] = option("Start from the steady flow under these conditions", ())
    regions: dict[str, RegionState] = option("Settings that differ in a region, or for fill", {})

    def of_region(self, name: str | None) -> RegionState:
        """The general settings, overridden by the region's own."""
        own = self.regions[name] if name else RegionState()
        keys = set(own.model_fields_set)
        displaced = {key for group in _EXCLUSIVE if keys & set(group) for key in group}
        inherited = (self.model_fields_set & RegionState.model_fields.keys()) - displaced
        return own.replace(**{key: getattr(self, key) for key in inherited - keys})
