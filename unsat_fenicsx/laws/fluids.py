"""Water, vapour and air: their settings, and their properties at given pressures and temperature.

The formulas serve laws and forms alike, so they take their functions from `maths`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.spec import Spec, number, option

FREEZING, ROOM_TEMPERATURE = 273.15, 293.15
VAPOUR_CONSTANT, AIR_CONSTANT = 0.4615, 0.28705
"""Gas constants, in kJ/(kg K)."""
_GRAVITY = 9.81e-3
"""kN/kg."""
_AIR_SPECIFIC_HEAT = 1005.0
_VAPOUR_VISCOSITY = 0.559
"""Over that of dry air."""
_LIQUID_RANGE = (243.0, 640.0)
"""K. Beyond, the properties keep their last values, so that no iterate leaves the formulas."""
_WAGNER_PRUSS = (
    *((-7.85951783, 1.0), (1.84408259, 1.5), (-11.7866497, 3.0)),
    *((22.6807411, 3.5), (-15.9618719, 4.0), (1.80122502, 7.5)),
)


def check_kelvin(temperatures: Any, key: str) -> None:
    """Refuse numbers that can only have been meant in degrees Celsius."""
    if (least := np.min(temperatures, initial=np.inf)) < 150:
        raise InputError(
            f'{key} is in kelvin, and {least:g} K is too cold; write it like "20 degC" or 293.15'
        )


class Fluids(Spec):
    """Properties of the pore water and air."""

    water_unit_weight: float = number("kN/m^3", "Unit weight of water, γw", 9.81, gt=0)
    water_compressibility: float = number("1/kPa", "Compressibility of water", 0.0, ge=0)
    atmospheric_pressure: float = number("kPa", "Absolute atmospheric pressure", 100.0, gt=0)
    air_density: float = number("kg/m^3", "Density that turns air pressure into head", 1.2, gt=0)
    henry: float = number(
        "-", "Volume of air that dissolves in a volume of water, H", 0.02, ge=0, lt=1
    )
    reference_temperature: float | None = number(
        "K",
        "At which γw and the permeabilities hold; if omitted, initial.temperature if that is one "
        "number, and else 20 °C",
        None,
    )
    water_specific_heat: float = number("J/(kg K)", "Specific heat of water", 4184.0, gt=0)
    water_expansion: float | None = number(
        "1/K", "Volumetric thermal expansion of water; that of real water if omitted", None
    )
    latent_heat: float | None = number(
        "J/kg", "Heat of evaporation; that of real water at each temperature if omitted", None, ge=0
    )
    viscosity: Literal["real", "constant"] = option(
        "Whether the viscosities, and so the permeabilities, follow temperature", "real"
    )
    vapour_pressure: Literal["real", "exponential", "clausius-clapeyron"] = option(
        "Over free water: Wagner and Pruss's formula; a density of exp(19.819 − 4975.9/T) g/m³; or "
        "101.325 kPa at 100 °C with a constant latent heat",
        "real",
    )

    def _check(self) -> None:
        if self.reference_temperature is not None:
            check_kelvin(self.reference_temperature, "reference_temperature")
        if self.vapour_pressure == "clausius-clapeyron" and not self.latent_heat:
            raise InputError('vapour_pressure = "clausius-clapeyron" needs a latent_heat; add it')

    def check_air_pressure(self, pressures: Any) -> None:
        """Refuse those that can only have been meant as absolute, or by mistake."""
        if np.any(pressures <= -self.atmospheric_pressure):
            raise InputError("air_pressure lies below a vacuum; it is relative to the atmosphere")

    @property
    def air_unit_weight(self) -> Scalar:
        """ρ_ref g, in kN/m³."""
        return self.air_density * _GRAVITY

    @property
    def water_density(self) -> Scalar:
        """At the reference temperature, in kg/m³."""
        return self.water_unit_weight / _GRAVITY

    @property
    def temperature(self) -> Scalar:
        """The reference temperature."""
        given = self.reference_temperature
        return ROOM_TEMPERATURE if given is None else given


class Osmosis(NamedTuple):
    """What a dissolved field does to the water."""

    field: str
    suction: Scalar
    """In kPa for each unit of the field."""
    efficiency: Scalar


@dataclass(frozen=True)
class Processes:
    """What an analysis follows, as far as the laws and the terms need to know."""

    heat: bool = False
    vapour: bool = False
    water: bool = True
    air: bool = False
    deformation: bool = True
    osmosis: tuple[Osmosis, ...] = ()

    def osmotic_suction(self, value_of: Callable[[str], Any]) -> Any:
        """π, from the value of each field by its name."""
        return sum(x.suction * value_of(x.field) for x in self.osmosis)

    @property
    def thermal(self) -> bool:
        """Whether there is a field of temperature, solved for or prescribed."""
        return self.heat or self.vapour


@dataclass(frozen=True)
class PoreFluids:
    """Water and vapour count as volumes of water at the reference temperature, and air as its
    volume at that temperature and atmospheric pressure. Densities and enthalpies are per those.
    """

    fluids: Fluids
    processes: Processes
    water_pressure: Scalar
    air_pressure: Scalar
    temperature: Scalar
    maths: Any = np
    osmotic_suction: Scalar = 0

    def _within(self, value: Scalar, low: float, high: float) -> Scalar:
        return self.maths.minimum(self.maths.maximum(value, low), high)

    @property
    def _warmth(self) -> Scalar:
        return self._within(self.temperature, *_LIQUID_RANGE)

    @property
    def celsius(self) -> Scalar:
        """Energy counts from liquid water, dry air and grains at 0 °C."""
        return self.temperature - FREEZING

    @property
    def water_density(self) -> Scalar:
        """Its change with temperature."""
        if not self.processes.thermal:
            return 1
        reference, expansion = self.fluids.temperature, self.fluids.water_expansion
        if expansion is None:
            return _thiesen(self._warmth - FREEZING) / _thiesen(reference - FREEZING)
        return self.maths.exp(expansion * (reference - self._warmth))

    @property
    def water_mobility(self) -> Scalar:
        """The factor on Darcy's coefficient: density over viscosity, by Vogel's formula."""
        if not self.processes.thermal or self.fluids.viscosity == "constant":
            return self.water_density
        thinning = 1 / (self.fluids.temperature - 140) - 1 / (self._warmth - 140)
        return self.water_density * self.maths.exp(570.58 * thinning)

    @property
    def relative_humidity(self) -> Scalar:
        """Kelvin's law. It goes on smoothly past saturation, where there is no gas to hold any."""
        scale = self.fluids.water_density * self.water_density * VAPOUR_CONSTANT * self._warmth
        potential = (self.water_pressure - self.air_pressure - self.osmotic_suction) / scale
        return self.maths.exp(self.maths.minimum(potential, 1.0))

    @property
    def saturated_vapour_pressure(self) -> Scalar:
        """Over free water, in kPa."""
        exp, warmth = self.maths.exp, self._warmth
        if self.fluids.vapour_pressure == "exponential":
            return 1e-3 * exp(19.819 - 4975.9 / warmth) * VAPOUR_CONSTANT * warmth
        if self.fluids.vapour_pressure == "clausius-clapeyron":
            slope = self.latent_heat / (1e3 * self.fluids.water_density * VAPOUR_CONSTANT)
            return 101.325 * exp(slope * (1 / 373.15 - 1 / warmth))
        reduced = warmth / 647.096
        return 22064 * exp(sum(a * (1 - reduced) ** n for a, n in _WAGNER_PRUSS) / reduced)

    @property
    def vapour_pressure(self) -> Scalar:
        """In kPa."""
        return self.relative_humidity * self.saturated_vapour_pressure

    @property
    def saturated_vapour_density(self) -> Scalar:
        mass = self.saturated_vapour_pressure / (VAPOUR_CONSTANT * self._warmth)
        return mass / self.fluids.water_density

    @property
    def vapour_density(self) -> Scalar:
        return self.relative_humidity * self.saturated_vapour_density

    @property
    def gas_pressure(self) -> Scalar:
        """Absolute, in kPa."""
        return self.maths.maximum(self.fluids.atmospheric_pressure + self.air_pressure, 0.1)

    @property
    def vapour_fraction(self) -> Scalar:
        """Of the gas, by moles."""
        return self.vapour_pressure / self.gas_pressure

    def _mixed(self, vapour_over_air: float) -> Scalar:
        """A property of the gas over that of dry air. Iterates may hold more vapour than gas."""
        return 1 + (vapour_over_air - 1) * self._within(self.vapour_fraction, 0.0, 1.5)

    @property
    def mixing_density(self) -> Scalar:
        """The gas's density, times the slope of the vapour's share of mass by that of moles."""
        pure = self.gas_pressure / (VAPOUR_CONSTANT * self._warmth * self.fluids.water_density)
        return pure / self._mixed(AIR_CONSTANT / VAPOUR_CONSTANT)

    @property
    def air_density(self) -> Scalar:
        """Of dry air, an ideal gas."""
        has_vapour = self.processes.vapour and self.processes.air
        gauge = self.air_pressure - self.vapour_pressure if has_vapour else self.air_pressure
        density = 1 + gauge / self.fluids.atmospheric_pressure
        is_thermal = self.processes.thermal
        return density * self.fluids.temperature / self._warmth if is_thermal else density

    @property
    def air_mass(self) -> Scalar:
        """Of a unit volume, in kg/m³."""
        return self.fluids.atmospheric_pressure / (AIR_CONSTANT * self.fluids.temperature)

    @property
    def gas_mobility(self) -> Scalar:
        """The factor on Darcy's coefficient for air."""
        mobility: Scalar = 1
        if self.processes.thermal and self.fluids.viscosity == "real":
            mobility = (self.fluids.temperature / self._warmth) ** 0.75
        return mobility / self._mixed(_VAPOUR_VISCOSITY) if self.processes.vapour else mobility

    @property
    def water_heat_capacity(self) -> Scalar:
        """In J/(m³ K)."""
        return self.fluids.water_density * self.fluids.water_specific_heat

    @property
    def air_heat_capacity(self) -> Scalar:
        """In J/(m³ K)."""
        return self.air_mass * _AIR_SPECIFIC_HEAT

    @property
    def latent_heat(self) -> Scalar:
        """In J/m³."""
        given = self.fluids.latent_heat
        if given is None:
            given = 2.501e6 + (1820 - self.fluids.water_specific_heat) * self.celsius
        return self.fluids.water_density * given


def _thiesen(celsius: Scalar) -> Scalar:
    """The density of water over its greatest, at 4 °C."""
    return 1 - (celsius + 288.9414) * (celsius - 3.9863) ** 2 / (508929.2 * (celsius + 68.12963))
