"""Routines and laws on arrays for the tests, and cases that share their kernels and forms."""

import atexit
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from unsat_fenicsx import laws
from unsat_fenicsx.cache import c_compiler

FOLDER = Path(__file__).parent / "outside"
MODULUS, RATIO = 10_000.0, 0.3
SHEAR = MODULUS / (2 + 2 * RATIO)
LAME = 2 * SHEAR * RATIO / (1 - 2 * RATIO)
EYE = np.eye(3)


@functools.cache
def compiled(source, *flags):
    """A library that lasts until the process ends."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    library = Path(folder) / f"{source.stem}.so"
    compiler = c_compiler() if source.suffix == ".c" else ["gfortran"]
    command = [*compiler, "-shared", "-fPIC", "-O1", source, "-o", library, "-lm", *flags]
    subprocess.run(command, check=True, cwd=folder)
    return library


def routine(symbol="umat", *more, **keys):
    """One of routines.c. `more` are the PROPS after E and ν."""
    properties = [MODULUS, RATIO, *more, 0, 0, 0][:5]
    keys = {"name": "soil", "properties": properties, "state_size": 16, "suction": "field"} | keys
    return laws.Umat(library=compiled(FOLDER / "routines.c"), symbol=symbol, **keys)


def hooke(strain, modulus=MODULUS):
    volume = np.einsum("nii->n", strain)[:, None, None]
    return np.reshape(modulus / MODULUS, (-1, 1, 1)) * (LAME * volume * EYE + 2 * SHEAR * strain)


class ArrayElastic(laws.ArrayLaw):
    """The twin of the routine `umat`. Beyond a vertical stress of `limit` it fails."""

    modulus: float = laws.number("kPa", "E", MODULUS, gt=0)
    coupling: float = laws.number("-", "The stress that a unit of suction removes", 0.0)
    limit: float = laws.number("kPa", "The greatest vertical stress", 1e30)
    raises: bool = False
    reads = ("suction",)

    @property
    def includes_suction(self):
        return True

    def update_all(self, strain, points):
        drying = (points.suction - points.old.suction)[:, None, None]
        stress = points.old.stress + hooke(strain, self.modulus) - self.coupling * drying * EYE
        beyond = stress[:, 1, 1] > self.limit
        if self.raises and beyond.any():
            raise ZeroDivisionError("my own mistake")
        stress[beyond] = np.nan
        return laws.StressUpdate(stress)


class ArrayKinematic(laws.ArrayLaw):
    """The twin of the routine `kinematic`."""

    yield_stress: float = laws.number("kPa", "The yield stress", gt=0)
    hardening: float = laws.number("kPa", "H", ge=0)
    variables = {"plastic": "-"}
    tensor_variables = {"back": "kPa"}
    reducible = True

    def update_all(self, strain, points):
        old = points.old.variables
        trial = points.old.stress + hooke(strain)
        relative = trial - old["back"]
        relative -= np.einsum("nii->n", relative)[:, None, None] * EYE / 3
        mises = np.sqrt(1.5 * (relative**2).sum(axis=(1, 2)))
        excess = np.maximum(mises - self.yield_stress / points.strength_factor, 0)
        plastic = excess / (3 * SHEAR + self.hardening)
        flow = relative * (plastic / np.maximum(mises, 1e-30))[:, None, None]
        new = {"plastic": old["plastic"] + plastic, "back": old["back"] + self.hardening * flow}
        return laws.StressUpdate(trial - 3 * SHEAR * flow, new, yielding=plastic > 0)
