"""A soil: the laws that act together at a point."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.toml import Overrides, load
from unsat_fenicsx.laws.base import (
    AirPermeabilityLaw,
    EffectiveStressLaw,
    Law,
    MechanicalLaw,
    RetentionLaw,
    ThermalConductivityLaw,
    VapourDiffusionLaw,
    VoidRatioEffect,
    WaterPermeabilityLaw,
)
from unsat_fenicsx.laws.presets import PRESETS
from unsat_fenicsx.laws.retention import Saturated
from unsat_fenicsx.laws.variation import Variable
from unsat_fenicsx.spec import number, option

ALTERNATIVES = {"shear_modulus": "poissons_ratio", "poissons_ratio": "shear_modulus"}
"""Keys of a mechanical law of which setting one removes the other."""


class Anisotropy(Variable):
    """Layering: the permeability laws give the value along the layers."""

    ratio: float = number("-", "Permeability across the layers over that along them", gt=0)
    dip: float = number("degree", "Angle by which the layers rise towards +x", 0.0, ge=-90, le=90)


class Soil(Variable):
    """One law of each kind that the analysis needs."""

    preset: str | None = option("A published soil to start from; other keys override it", None)
    mechanical: MechanicalLaw | None = option("Stress from strain; not needed for flow alone", None)
    effective_stress: EffectiveStressLaw | None = option(
        "χ, for laws that do not include suction themselves; bishop if omitted", None
    )
    retention: RetentionLaw = option("Degree of saturation", Saturated())
    water_permeability: WaterPermeabilityLaw | None = option("Needed when water flows", None)
    air_permeability: AirPermeabilityLaw | None = option("Needed when air flows", None)
    void_ratio_effect: VoidRatioEffect | None = option("Scales both permeabilities", None)
    anisotropy: Anisotropy | None = option("Direction dependence of both permeabilities", None)
    void_ratio: float | None = number(
        "-", "Initial e, unless the initial state gives one", None, gt=0
    )
    specific_gravity: float = number(
        "-", "Density of the grains over that of water, Gs", 2.65, gt=0
    )
    storage_coefficient: float = number(
        "1/kPa",
        "mv: water stored per unit of positive pressure when flow is solved alone",
        0.0,
        ge=0,
    )
    thermal_conductivity: ThermalConductivityLaw | None = option("Needed with heat", None)
    specific_heat: float = number("J/(kg K)", "Of the grains, at 0 °C", 800.0, gt=0)
    specific_heat_slope: float = number("J/(kg K^2)", "Its rise with temperature", 0.0, ge=0)
    thermal_expansion: float = number(
        "1/K", "Linear expansion of the grains, and so of the drained soil", 0.0, ge=-1e-2, le=1e-2
    )
    vapour_diffusion: VapourDiffusionLaw | None = option(
        "Used with vapour; millington-quirk if omitted", None
    )

    @classmethod
    def read(cls, path: str | Path, overrides: Overrides = ()) -> Self:
        """Read a soil's file, such as a fit writes."""
        return load(cls, path, overrides)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "unit_weight" in given:
            raise InputError("unit_weight follows from specific_gravity and void_ratio; give those")
        if not isinstance(given, Mapping) or not isinstance(name := given.get("preset"), str):
            return given
        if name not in PRESETS:
            raise InputError(unknown("preset", name, PRESETS))
        preset = PRESETS[name]
        return preset | {key: _override(preset.get(key), value) for key, value in given.items()}

    def _check(self) -> None:
        if self.mechanical and self.mechanical.includes_suction and self.effective_stress:
            raise InputError(
                f"suction would count twice: the law '{self.mechanical.tag}' already includes it, "
                f"and the effective stress '{self.effective_stress.tag}' adds it again. "
                "Remove effective_stress"
            )
        for _, law in self:
            if isinstance(law, Law):
                law.check_partners(self)


def _override(law: Any, changes: Any) -> Any:
    """Change some parameters of a preset's law, or replace it if the model differs."""
    if not isinstance(law, Mapping) or not isinstance(changes, Mapping):
        return changes
    if changes.get("model", law.get("model")) != law.get("model"):
        return changes
    displaced = {ALTERNATIVES.get(key) for key in changes}
    return {key: value for key, value in law.items() if key not in displaced} | dict(changes)
