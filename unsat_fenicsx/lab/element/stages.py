"""A stage of an element test, and the five linear conditions that it puts on the state."""

from typing import Literal

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.lab.element.point import (
    AIR,
    AIR_PRESSURE,
    CONTROLLABLE,
    PORE_PRESSURE,
    STRAIN,
    STRESS,
    WATER,
    WATER_PRESSURE,
    Vector,
)
from unsat_fenicsx.spec import Spec, number, option

type Target = float | list[float] | None

# Each path has three conditions and each drainage two. A condition drives whichever of its
# quantities has a target, and otherwise holds the first. Names in brackets are only ever held.
_AXIAL = ("axial_stress", "axial_strain")
_CONDITIONS: dict[str, list[tuple[str, ...]]] = {
    "isotropic": [("p", "volumetric_strain"), ("(q)",), ("(symmetry)",)],
    "oedometer": [_AXIAL, ("(radial_strain)",), ("(z_strain)",)],
    "triaxial": [("q", *_AXIAL), ("radial_stress", "radial_strain", "p"), ("(symmetry)",)],
    "constant-p": [("q", "axial_strain"), ("(p)",), ("(symmetry)",)],
    "plane-strain": [_AXIAL, ("radial_stress", "radial_strain"), ("(z_strain)",)],
    "drained": [("suction", "water_pressure"), ("air_pressure",)],
    "constant-water": [("(water)",), ("air_pressure",)],
    "undrained": [("(water)",), ("(air)",)],
}
_STRESS_WEIGHTS = {
    "p": (1 / 3, 1 / 3, 1 / 3),
    "q": (-0.5, 1, -0.5),
    "axial_stress": (0, 1, 0),
    "radial_stress": (1, 0, 0),
    "stress_symmetry": (1, 0, -1),
}
_STRAIN_WEIGHTS = {
    "volumetric_strain": (1, 1, 1),
    "axial_strain": (0, 1, 0),
    "radial_strain": (1, 0, 0),
    "z_strain": (0, 0, 1),
    "strain_symmetry": (1, 0, -1),
}
_FLUID_WEIGHTS = {
    "suction": {AIR_PRESSURE: 1, WATER_PRESSURE: -1},
    "water_pressure": {WATER_PRESSURE: 1},
    "air_pressure": {AIR_PRESSURE: 1},
    "water": {WATER: 1},
    "air": {AIR: 1},
}
_STRAIN_LIMIT = 5.0


class ElementStage(Spec):
    """Quantities move linearly to their targets, or through lists of them; the others are held.

    Stresses are net when drained, measured from the air pressure at constant water content, and
    total when undrained. Strains are logarithmic, and count from the start of the stage.
    """

    name: str | None = option("Label in plots and messages", None)
    path: Literal["isotropic", "oedometer", "triaxial", "constant-p", "plane-strain"] = option(
        "The apparatus, which decides what can be driven and what is held"
    )
    drainage: Literal["drained", "constant-water", "undrained"] = option(
        "Both fluids drain, only air does, or neither", "drained"
    )
    p: Target = number("kPa", "Mean stress", None)
    q: Target = number("kPa", "Axial less radial stress; negative in extension", None)
    axial_stress: Target = number("kPa", "Stress along y", None)
    radial_stress: Target = number("kPa", "Cell pressure; in plane strain, stress along x", None)
    axial_strain: Target = number("-", "Strain along y; negative in extension", None)
    radial_strain: Target = number("-", "Strain along x", None)
    volumetric_strain: Target = number("-", "ln(v at the start / v)", None)
    suction: Target = number("kPa", "pa − pw", None, head=True)
    water_pressure: Target = number("kPa", "pw, in place of suction", None, head=True)
    air_pressure: Target = number("kPa", "pa", None)
    total_stress: bool = option("Drive and hold total stresses, whatever the drainage", False)
    steps: int = option("Rows of the history on the way to each target", 50, ge=1, le=100_000)
    duration: float = number("s", "Time to each target; only viscous laws notice", 86400.0, gt=0)

    def _check(self) -> None:
        targets = self.targets
        allowed = [key for keys in self._conditions for key in keys if key[0] != "("]
        choices = ", ".join(allowed)
        if not targets:
            raise InputError(f"needs a target: give one or more of {choices}")
        for key, values in targets.items():
            if key not in allowed:
                raise InputError(
                    f"{key} cannot be driven with path = '{self.path}' and "
                    f"drainage = '{self.drainage}'; change those, or choose from {choices}"
                )
            if key in _STRAIN_WEIGHTS and max(map(abs, values), default=0) >= _STRAIN_LIMIT:
                raise InputError(f'{key} is too large for a fraction; write 0.05 or "5 %"')
        for keys in self._conditions:
            if len(rivals := [key for key in keys if key in targets]) > 1:
                raise InputError(f"{' and '.join(rivals)} cannot both be driven: keep one")
        lengths = {len(values) for values in targets.values()}
        if len(lengths) > 1 or 0 in lengths:
            raise InputError(f"give the same number of values, not none, for {', '.join(targets)}")

    @property
    def _conditions(self) -> list[tuple[str, ...]]:
        return _CONDITIONS[self.path] + _CONDITIONS[self.drainage]

    @property
    def targets(self) -> dict[str, list[float]]:
        """The values through which each driven quantity passes."""
        keys = _STRESS_WEIGHTS.keys() | _STRAIN_WEIGHTS.keys() | _FLUID_WEIGHTS.keys()
        return {
            key: value if isinstance(value, list) else [value]
            for key, value in self
            if key in keys and value is not None
        }

    def _weights(self, quantity: str) -> Vector:
        weights = np.zeros(CONTROLLABLE)
        if quantity in _STRAIN_WEIGHTS:
            weights[STRAIN] = _STRAIN_WEIGHTS[quantity]
        elif quantity in _STRESS_WEIGHTS:
            weights[STRESS] = _STRESS_WEIGHTS[quantity]
            if self.drainage != "undrained" and not self.total_stress:
                datum = PORE_PRESSURE if self.drainage == "drained" else AIR_PRESSURE
                weights[datum] = -weights[STRESS].sum()
        else:
            for index, weight in _FLUID_WEIGHTS[quantity].items():
                weights[index] = weight
        return weights


def control(stage: ElementStage, state: Vector) -> tuple[Vector, Vector]:
    """A matrix C, and the values of C · state at the start and at each target, a row each.

    Conditions on stress are divided by the stage's stress level, so that all are ratios.
    """
    targets, (x, _, z) = stage.targets, state[STRESS]
    # Equal strains, unlike equal stresses, stay determinate on a corner of the yield surface.
    held = {"symmetry": "strain_symmetry" if abs(x - z) < 1e-6 else "stress_symmetry"}
    if state[AIR] < 1e-12:  # with no air at all, the soil cannot leave saturation
        held["air"] = "suction"
    level = max(100.0, np.abs(state[STRESS.start : WATER]).max())
    legs = len(next(iter(targets.values())))
    matrix, values = np.empty((5, CONTROLLABLE)), np.empty((legs + 1, 5))
    for i, keys in enumerate(stage._conditions):
        driven = next((key for key in keys if key in targets), None)
        quantity = driven or keys[0].strip("()")
        matrix[i] = stage._weights(held.get(quantity, quantity))
        values[:, i] = matrix[i] @ state[:CONTROLLABLE]
        if driven:
            origin = values[0, i] if driven in _STRAIN_WEIGHTS else 0.0
            values[1:, i] = origin + np.array(targets[driven])
        if matrix[i, STRESS.start : WATER].any():
            matrix[i] /= level
            values[:, i] /= level
    return matrix, values
