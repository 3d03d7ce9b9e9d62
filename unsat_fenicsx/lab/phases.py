"""Phase relations, and the vertical stresses in level ground."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.spec import Spec, number


@dataclass(frozen=True)
class Phases:
    """The proportions of solids, water and air. Each field is a number or an array."""

    void_ratio: Any
    saturation: Any
    specific_gravity: float
    water_unit_weight: float = 9.81

    @property
    def porosity(self) -> Any:
        """n = e / (1 + e)."""
        return self.void_ratio / (1 + self.void_ratio)

    @property
    def water_content(self) -> Any:
        """Gravimetric: w = Sr e / Gs."""
        return self.saturation * self.void_ratio / self.specific_gravity

    @property
    def volumetric_water_content(self) -> Any:
        """θ = n Sr."""
        return self.porosity * self.saturation

    @property
    def dry_unit_weight(self) -> Any:
        """γd = Gs γw / (1 + e), in kN/m³."""
        return self.specific_gravity * self.water_unit_weight / (1 + self.void_ratio)

    @property
    def unit_weight(self) -> Any:
        """γ = γd (1 + w), in kN/m³."""
        return self.dry_unit_weight * (1 + self.water_content)

    @property
    def saturated_unit_weight(self) -> Any:
        """γd + n γw, in kN/m³."""
        return self.dry_unit_weight + self.porosity * self.water_unit_weight


class Sample(Spec):
    """The grains' specific gravity and two other properties, which together fix the rest."""

    specific_gravity: float = number("-", "Gs", gt=0, lt=25)
    water_unit_weight: float = number("kN/m^3", "γw", 9.81, gt=0)
    void_ratio: float | None = number("-", "e", None, gt=0)
    porosity: float | None = number("-", "n", None, gt=0, lt=1)
    saturation: float | None = number("-", "Sr", None, ge=0, le=1)
    water_content: float | None = number("-", "Gravimetric, w", None, ge=0)
    volumetric_water_content: float | None = number("-", "θ", None, ge=0, lt=1)
    dry_unit_weight: float | None = number("kN/m^3", "γd", None, gt=0)
    unit_weight: float | None = number("kN/m^3", "Bulk, γ", None, gt=0)

    def phases(self) -> Phases:
        """Solve for the volumes of voids and of water, in which every property is linear."""
        gs, water = self.specific_gravity, self.water_unit_weight
        relations: dict[str, Any] = {  # a e + b (e Sr) = c
            "void_ratio": lambda e: (1, 0, e),
            "porosity": lambda n: (1 - n, 0, n),
            "saturation": lambda sr: (-sr, 1, 0),
            "water_content": lambda w: (0, 1, w * gs),
            "volumetric_water_content": lambda theta: (-theta, 1, theta),
            "dry_unit_weight": lambda weight: (weight, 0, gs * water - weight),
            "unit_weight": lambda weight: (weight, -water, gs * water - weight),
        }
        given = [name for name in relations if getattr(self, name) is not None]
        if len(given) != 2:
            raise InputError(f"give exactly two of {', '.join(relations)}")
        system = np.array([relations[name](getattr(self, name)) for name in given], dtype=float)
        if abs(np.linalg.det(system[:, :2])) < 1e-12:
            raise InputError(f"{' and '.join(given)} say the same thing; replace one of them")
        e, wet = np.linalg.solve(system[:, :2], system[:, 2]).tolist()
        if not (e > 0 and -1e-9 <= wet <= 1.05 * e):  # measured Sr often comes out just over 1
            raise InputError(
                f"{' and '.join(given)} imply voids of {e:.3g} and water of {wet:.3g} times the "
                "solids' volume, which no soil has; check them, and write percentages with %"
            )
        return Phases(e, max(wet, 0.0) / e, gs, water)


def void_ratio_after(initial: Any, volumetric_strain: Any) -> Any:
    """e = e0 − (1 + e0) εv, for a compression εv measured against the initial volume."""
    return initial - (1 + initial) * volumetric_strain


def vertical_stresses(
    depth: float,
    water_table: float,
    unit_weight: float,
    saturated_unit_weight: float,
    *,
    suction_stress: float = 0.0,
    water_unit_weight: float = 9.81,
) -> tuple[float, float]:
    """Total and effective stress in kPa, at a depth in m below level ground.

    `unit_weight` holds above the water table, where `suction_stress`, Sr s, adds to the stress.
    """
    if depth < 0 or water_table < 0:
        raise InputError("depth and water_table are measured down from the ground: use 0 or more")
    submerged = max(depth - water_table, 0.0)
    total = unit_weight * (depth - submerged) + saturated_unit_weight * submerged
    return total, total + (-water_unit_weight * submerged if submerged else suction_stress)
