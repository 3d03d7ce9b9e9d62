"""Calibrate the Barcelona model on synthetic tests of Speswhite kaolin, and compare.

Compression curves and critical states give the model as in Gallipoli (2000), chapter 3. Two
whole shear tests then give the shear modulus, which those tables do not hold.
"""

import sys

import numpy as np

from unsat_fenicsx.lab import ElementTest, fit_barcelona, fit_curves
from unsat_fenicsx.laws import Soil

KAOLIN = Soil(preset="speswhite-kaolin")


def kaolin_test(suction, *stages):
    initial = {"net_stress": 20, "suction": suction, "preconsolidation": 40}
    return ElementTest(soil=KAOLIN, initial=initial, stages=stages)


def compression_curves(random):
    """Loading and unloading at four suctions, with a scatter of 0.002 in void ratio."""
    stresses = [30, 45, 70, 100, 150, 220, 330, 500, 750, 300, 100, 30]
    curves = []
    for suction in (0, 50, 150, 300):
        result = kaolin_test(suction, {"path": "isotropic", "p": stresses, "steps": 1}).run()
        noise = random.normal(0, 0.002, len(stresses) + 1)
        curves.append(
            {"p": result["p"], "suction": [suction] * len(noise), "e": result["void_ratio"] + noise}
        )
    return curves


def critical_states(random):
    """q = 0.9 (p + 0.5 s), with a scatter of 4 kPa."""
    p, suction = np.tile([100, 200, 300], 3), np.repeat([0, 100, 300], 3)
    return {"p": p, "suction": suction, "q": 0.9 * (p + 0.5 * suction) + random.normal(0, 4, 9)}


def shear_tests(random):
    """Shear at constant water content, with a scatter of 1 kPa in q and in suction."""
    compression = {"path": "isotropic", "p": 150, "steps": 1}
    shear = {"path": "triaxial", "drainage": "constant-water", "steps": 6}
    tests = []
    for suction in (100, 300):
        test = kaolin_test(suction, compression, shear | {"axial_strain": [0.004, 0.045, 0.04]})
        result = test.run()
        measured = {"axial_strain": result["axial_strain"][1:] - result["axial_strain"][1]}
        measured |= {key: result[key][1:] + random.normal(0, 1, 19) for key in ("q", "suction")}
        tests.append((test, measured))
    return tests


def calibrate():
    random = np.random.default_rng(0)
    from_tables = fit_barcelona(
        compression_curves(random),
        critical_states=critical_states(random),
        fix={"kappa_s": 0.02, "shear_modulus": "5 MPa"},
    )
    soil = from_tables.soil.replace(retention=KAOLIN.retention)
    return from_tables, fit_curves(shear_tests(random), ["shear_modulus"], soil=soil)


if __name__ == "__main__":
    for step, fit in zip(("tables", "curves"), calibrate(), strict=True):
        for name, (low, high) in fit.intervals.items():
            if (true := getattr(KAOLIN.mechanical, name, None)) is not None:
                print(
                    f"{name:<22}{fit.parameters[name]:<10.4g}{low:.4g} to {high:.4g}; true {true:g}"
                )
        if len(sys.argv) > 1:
            fit.write(f"{sys.argv[1]}/{step}")
