"""Many independent material points, stepped together under given strains."""

import numpy as np

from unsat_fenicsx.kernels import Kernel, derivative
from unsat_fenicsx.laws import Fluids
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Material

ISOTROPIC = np.array([1.0, 1, 1, 0, 0, 0])
_INDEX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def tensors(rows):
    """Rows of four or six components as 3 × 3 matrices."""
    return np.pad(rows, ((0, 0), (0, 6 - rows.shape[1])))[:, _INDEX]


def invariants(rows):
    """p, q and the deviator."""
    p = rows[:, :3].mean(axis=1)
    shear = tensors(rows) - p[:, None, None] * np.eye(3)
    return p, np.sqrt(1.5 * (shear**2).sum(axis=(1, 2))), shear


def step_kernel(material, tangents=()):
    """Gives the material's outputs, and for each name in `tangents` the rows `d_<name>_d_<driver>`.

    A tangent's row holds one block for each component of the output, a column a component of the
    driver. Shear strains are tensor components.
    """
    slopes = {
        f"d_{name}_d_{driver}": list(
            np.array([derivative(material.outputs[name], x) for x in row]).T.flat
        )
        for name in tangents
        for driver, row in material.drivers.items()
    }
    return Kernel(material.drivers | material.old, material.outputs | slopes, material.parameters)


class Points:
    """States are dictionaries of arrays with a row a point. Air pressure is zero."""

    def __init__(self, soil, tangents=(), *, time_step=1.0, strength_factor=1.0, **options):
        self.material = material = Material(soil, Fluids(), **options)
        material.parameters.assign(material.time_step, time_step)
        material.parameters.assign(material.strength_factor, strength_factor)
        self.kernel, self.tangents = step_kernel(material, tangents), tangents

    def start(self, net_stress, suction, count=1, **history):
        inputs = {
            "net_stress": net_stress,
            "water_pressure": -np.asarray(suction),
            "air_pressure": 0,
        }
        return self.material.start_kernel(SoilHistory(**history))(inputs, count)

    def state(self, count=1, *, stress=0.0, suction=0.0, **rows):
        """A state set outright, which spares compiling a kernel to start from."""
        given = dict.fromkeys(self.material.state, 0.0) | {"void_ratio": 1.0, "saturation": 1.0}
        given |= rows | {"water_pressure": -np.asarray(suction)}
        state = {name: np.zeros((count, 1)) + np.reshape(x, (-1, 1)) for name, x in given.items()}
        return state | {"constitutive_stress": np.zeros((count, self.material.components)) + stress}

    def _inputs(self, state, strain, suction):
        pressure = state["water_pressure"] if suction is None else -np.reshape(suction, (-1, 1))
        old = {f"old_{name}": state[name] for name in self.material.state}
        return old | {"strain": strain, "water_pressure": pressure, "air_pressure": 0.0}

    def step(self, state, strain=0.0, suction=None):
        return self.kernel(self._inputs(state, strain, suction), len(state["void_ratio"]))

    def tangent_errors(self, state, strain, suction=None):
        """Each point's worst difference from central differences, relative to the tangent."""
        inputs, count = self._inputs(state, strain, suction), len(state["void_ratio"])
        result, worst = self.kernel(inputs, count), np.zeros(count)
        for driver, row in self.material.drivers.items():
            h = 1e-7 if driver == "strain" else 1e-4
            ends = [
                [self.kernel(inputs | {driver: inputs[driver] + x}, count) for x in (shift, -shift)]
                for shift in h * np.eye(len(row))
            ]
            for name in self.tangents:
                numeric = np.stack([(a[name] - b[name]) / (2 * h) for a, b in ends], axis=-1)
                exact = result[f"d_{name}_d_{driver}"].reshape(numeric.shape)
                rounding = 1e-8 * abs(result[name]).max(axis=1) / h + 1e-30
                scale = abs(numeric).max(axis=(1, 2)) + rounding
                worst = np.maximum(worst, abs(exact - numeric).max(axis=(1, 2)) / scale)
        return worst
