"""How much of its shear strength the soil uses at each Gauss point."""

from dataclasses import replace

import numpy as np

from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.kernels import Kernel, Scalar, Tensor, variables
from unsat_fenicsx.laws.base import MechanicalLaw
from unsat_fenicsx.laws.coulomb import Strength
from unsat_fenicsx.laws.material import Material
from unsat_fenicsx.laws.principal import Principal
from unsat_fenicsx.laws.tensors import from_components
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints

_HAIR = 1e-9
"""kPa. A strength below this is none."""


def mobilised(stress: Tensor, strength: Strength) -> Scalar:
    """Mohr's circle over the one with the same centre that touches the envelope:

    (σ1 − σ3) / ((σ1 + σ3) sin φ + 2 c cos φ), and 1 where no strength is left.
    """
    major, _, minor = Principal(stress).values
    available = (major + minor) * strength.friction + 2 * strength.cohesion
    used = (major - minor) * np.sqrt(1 + strength.friction * strength.friction)
    return np.where(available > _HAIR, used / np.maximum(available, _HAIR), 1.0)


class Mobilisation:
    """It is 0 in soil that never yields, and NaN in soil that yields but states no strength."""

    def __init__(self, gauss: MaterialPoints) -> None:
        self._gauss = gauss
        self._kernels = {zone: x for zone in gauss.zones if (x := _kernel(zone.material))}
        self._values = np.zeros((gauss.points.count, 1))

    @property
    def has_strength(self) -> bool:
        return bool(self._kernels)

    def in_cells(self, cells: Indices) -> Floats:
        points = self._gauss.points.of_cells(cells)
        self._values[points] = np.nan
        for zone in self._gauss.zones:
            own = points[np.isin(points, zone.points)]
            law = type(zone.material.soil.mechanical)
            remembers = law.variables or law.tensor_variables
            if kernel := self._kernels.get(zone):
                kernel.apply(own, self._gauss.arrays, {"mobilised": self._values})
            elif law.yield_function is MechanicalLaw.yield_function and not remembers:
                self._values[own] = 0.0
        return self._values[points, 0]


def _kernel(material: Material) -> Kernel | None:
    rows = {name: variables(len(material.old[f"old_{name}"])) for name in material.state}
    point = replace(
        material.point(rows),
        void_ratio=rows["void_ratio"][0],
        saturation=rows["saturation"][0],
        stress=from_components(rows["constitutive_stress"]),
        variables=material.internal.from_rows({name: row[0] for name, row in rows.items()}),
    )
    strength = material.soil.mechanical.strength(replace(point, old=point))
    if strength is None:
        return None
    return Kernel(
        rows | material.varying,
        {"mobilised": [mobilised(point.stress, strength)]},
        material.parameters,
    )
