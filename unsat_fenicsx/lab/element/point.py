"""A soil's response to three normal strains and two pressures, packed for a fast driver."""

import copy
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Kernel, Parameters, derivative, variables
from unsat_fenicsx.laws import Fluids, Soil, Umat
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import YIELD_TOLERANCE, Material, Status
from unsat_fenicsx.laws.variation import require_uniform
from unsat_fenicsx.spec import Spec

type Vector = NDArray[np.float64]

# A state is one vector, which starts with the quantities that a test can control. Tensors are
# (x, y, z) with y axial; the stress is total, and the pore pressure is the greater of the two.
STRAIN, STRESS = slice(0, 3), slice(3, 6)
WATER_PRESSURE, AIR_PRESSURE, PORE_PRESSURE, WATER, AIR = range(6, 11)
CONTROLLABLE = 11
STATUS = 11
PRESSURES = slice(WATER_PRESSURE, AIR_PRESSURE + 1)

_ONE_POINT = np.zeros(1, dtype=np.int32)
_traced: dict[Hashable, tuple[Material, Kernel]] = {}


def _structure(value: Any) -> Hashable:
    """All of a description but its floats, which are the parameters of the compiled code."""
    if isinstance(value, float):
        return float
    if isinstance(value, Spec):
        return type(value), _structure(dict(value))
    if isinstance(value, dict):
        return tuple((key, _structure(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_structure, value))
    return value if isinstance(value, Hashable) else object()


def _reused(
    trace: Callable[[Material], Kernel], soil: Soil, fluids: Fluids, *others: Spec
) -> tuple[Material, Kernel]:
    """Trace and compile once for each structure: a fit changes only the numbers."""
    require_uniform(soil, *others)
    key = _structure([soil, fluids, *others])
    if key not in _traced:
        material = Material(soil, fluids, components=3)
        kernel = trace(material)
        kernel(dict.fromkeys(kernel.inputs, 0.0), count=0)  # compiles it, for the copies to share
        _traced[key] = material, kernel
    material, kernel = _traced[key]
    kernel = copy.copy(kernel)
    kernel.parameters = Parameters()
    kernel.parameters.lift([soil, fluids, 0.0, 1.0, *others])  # in the order of `Material`
    return material, kernel


def _packed(material: Material, rows: Any, strain: Any, pore_pressure: Any) -> list[Any]:
    pressures = [*rows["water_pressure"], *rows["air_pressure"], pore_pressure]
    leading = [*strain, *rows["stress"], *pressures, *rows["water"], *rows["air"], *rows["status"]]
    return leading + [x for name in material.state for x in rows[name]]


def _trace_step(material: Material) -> Kernel:
    drivers = material.drivers
    unknowns = [*drivers["strain"], *drivers["water_pressure"], *drivers["air_pressure"]]
    old = variables(STATUS + 1) + [x for row in material.old.values() for x in row]
    strain = [total + change for total, change in zip(old[STRAIN], unknowns, strict=False)]
    new = _packed(material, material.outputs, strain, np.maximum(*unknowns[3:]))
    slopes = np.array([derivative(new[:CONTROLLABLE], x) for x in unknowns]).T
    return Kernel(
        {"unknowns": unknowns, "old": old},
        {"new": new, "slopes": list(slopes.flat)},
        material.parameters,
    )


class ElementPoint:
    """One soil, with its own parameter values, on shared compiled code."""

    def __init__(self, soil: Soil, fluids: Fluids) -> None:
        if isinstance(law := soil.mechanical, Umat):
            # On an inconsistent DDSDDE the driver would crawl, and one point costs little.
            differenced = law.model_copy(update={"tangent": "differences"})
            soil = soil.model_copy(update={"mechanical": differenced})
        self.soil, self.fluids = soil, fluids
        self.material, self._step = _reused(_trace_step, soil, fluids)
        serials = [symbol.serial for symbol in self.material.parameters.symbols]
        self._time_step = serials.index(self.material.time_step.serial)
        self._inputs = {k: np.empty((1, len(row))) for k, row in self._step.inputs.items()}
        self._outputs = {k: np.empty((1, len(row))) for k, row in self._step.outputs.items()}
        self._run = self._step.bind(_ONE_POINT, self._inputs, self._outputs)
        self.faults = self._step.faults
        """What an outside routine has complained of."""
        self.faults.clear()

    def start(
        self, history: SoilHistory, net_stress: Vector, water_pressure: float, air_pressure: float
    ) -> Vector:
        """The initial state."""
        _, kernel = _reused(lambda m: m.start_kernel(history), self.soil, self.fluids, history)
        pressures = {"water_pressure": water_pressure, "air_pressure": air_pressure}
        rows = {k: x[0] for k, x in kernel(pressures | {"net_stress": net_stress}).items()}
        if rows["status"][0] == Status.FAILED or rows["void_ratio"][0] <= 0:
            raise InputError(
                f"the soil's laws give no valid state here (void ratio {rows['void_ratio'][0]:.3g})"
                "; check net_stress and suction, or give a void_ratio"
            )
        if rows["yield_function"][0] > YIELD_TOLERANCE:
            raise InputError(
                "the stress lies outside the yield surface; change net_stress or suction, "
                "or raise the hardening (preconsolidation, yield_suction)"
            )
        return np.array(_packed(self.material, rows, np.zeros(3), max(pressures.values())))

    def begin_step(self, old: Vector, time_step: float) -> None:
        """Set the state from which `respond` steps."""
        self._inputs["old"][0] = old
        self._step.parameters.values[self._time_step] = time_step

    def respond(self, unknowns: Vector) -> tuple[Vector, Vector]:
        """The state after (Δεx, Δεy, Δεz, pw, pa), and the slopes of its controllable part.

        The next call overwrites both.
        """
        self._inputs["unknowns"][0] = unknowns
        self._run()
        return self._outputs["new"][0], self._outputs["slopes"].reshape(CONTROLLABLE, -1)

    def carried(self, states: Vector) -> dict[str, Vector]:
        """The material's own state by name, from a table with a state in each row."""
        ends = np.cumsum([len(row) for row in self.material.old.values()])
        columns = np.split(states[:, STATUS + 1 :], ends[:-1], axis=1)
        return dict(zip(self.material.state, columns, strict=True))
