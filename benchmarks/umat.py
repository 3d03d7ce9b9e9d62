"""What the solver's loop over points adds to a UMAT's own time, as a ratio within one run.

    ./launch python benchmarks/umat.py

The loop is the kernel that the solver runs at each iterate, in plane strain. Beside the routine
it finds the void ratio, the saturation and the stored water, as it does for every law.
"""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx import laws
from unsat_fenicsx.kernels import Kernel, loop_results
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.material import Material

POINTS = 10_000
REPEATS = 15
SAND = [-106.5, -801.5, -797.1, 1077.7, 1e-5]
ROUTINES = [
    ("elastic", [6000.0, 4000.0], 1e-4),
    ("hypoplastic", SAND, 1e-5),
    ("hypoplastic", SAND, 1e-4),
    ("hypoplastic", SAND, 1e-3),
]
"""Each with its PROPS, and the size of its strain increments."""


def solvers_loop(law: laws.Umat, strain: Any) -> tuple[Callable[[], None], dict[str, Any]]:
    """The kernel, bound to arrays that hold a later step than the first; and those arrays."""
    material = Material(laws.Soil(mechanical=law, void_ratio=0.7), laws.Fluids(), components=4)
    material.parameters.assign(material.time_step, 1.0)
    pressures = {"water_pressure": 0.0, "air_pressure": 0.0}
    given = pressures | {"net_stress": [100.0, 100.0, 100.0, 0.0]}
    start = material.start_kernel(SoilHistory())(given, len(strain))
    outputs = material.outputs | {"roots": loop_results(material.outputs)}
    inputs = material.drivers | material.old
    arrays = {name: np.zeros((len(strain), len(row))) for name, row in (inputs | outputs).items()}
    arrays |= {f"old_{name}": start[name] for name in material.state} | {"strain": strain}
    arrays[f"old_{law.library.stem}_steps"] += 1
    kernel = Kernel(inputs, outputs, material.parameters)
    return kernel.bind(np.arange(len(strain), dtype=np.int32), arrays, arrays), arrays


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    """Of this process's own time, which others on the machine do not lengthen."""
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def compare(law: laws.Umat, size: float) -> tuple[float, float]:
    """The seconds for one point: of the routine alone, and in the solver's loop."""
    strain = np.random.default_rng(0).normal(0, size, (POINTS, 4))
    loop, arrays = solvers_loop(law, strain)
    library = ctypes.CDLL(str(law.library))
    dstran = np.pad(strain * [-1, -1, -1, -2], ((0, 0), (0, 2)))
    props = np.array(law.properties)
    times = []
    for _ in range(REPEATS):
        stress = np.tile([-100.0, -100.0, -100.0, 0, 0, 0], (POINTS, 1))
        statev = np.ones((POINTS, law.state_size))
        given = [library[law.symbol], POINTS, stress.ctypes, statev.ctypes, law.state_size]
        own = seconds(library.alone, *given, dstran.ctypes, props.ctypes, len(props))
        times.append((own, seconds(loop)))
    np.testing.assert_allclose(arrays["stress"], -stress[:, :4], atol=1e-9)
    own, whole = np.min(times, axis=0) / POINTS
    return own, whole


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "routines.so"
        source = Path(__file__).with_name("umat_routines.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-O2", source, "-o", library, "-lm"], check=True)
        print(f"{'routine':<12}{'strain':>8}{'alone, µs':>12}{'in loop, µs':>13}{'added':>8}")
        for symbol, properties, size in ROUTINES:
            law = laws.Umat(library=library, symbol=symbol, properties=properties, state_size=16)
            own, whole = compare(law, size)
            print(f"{symbol:<12}{size:>8g}{1e6 * own:>12.2f}{1e6 * whole:>13.2f}", end="")
            print(f"{whole / own - 1:>8.0%}")


if __name__ == "__main__":
    main()
