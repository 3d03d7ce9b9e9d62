"""Use the new laws in an element test and in fits, on synthetic measurements."""

import numpy as np
from my_soil_laws import Bimodal, DruckerPrager

from unsat_fenicsx import Soil
from unsat_fenicsx.lab import ElementTest, RetentionData, fit_curves, fit_retention
from unsat_fenicsx.laws import Point

CURVE = Bimodal(coarse_share=0.4, coarse_entry=5, fine_entry=800, n=2.5)
CONE = DruckerPrager(
    youngs_modulus="20 MPa",
    poissons_ratio=0.3,
    slope=1.2,
    intercept=10,
    dilatancy=0.2,
    hardening_modulus="1 MPa",
)
TRIAXIAL = ElementTest(
    soil=Soil(void_ratio=0.8, mechanical=CONE, retention=CURVE),
    initial={"net_stress": 50, "suction": 100},
    stages=[{"path": "triaxial", "axial_strain": 0.05, "steps": 10}],
)


def calibrate():
    random = np.random.default_rng(0)
    suction = np.geomspace(0.5, 2e4, 30)
    saturation = CURVE.saturation(Point(suction=suction)) + random.normal(0, 0.003, 30)
    retention = fit_retention(RetentionData(suction, np.clip(saturation, 0, 1)), "bimodal")

    result = TRIAXIAL.run()
    measured = {"axial_strain": result["axial_strain"], "q": result["q"] + random.normal(0, 1, 11)}
    guess = TRIAXIAL.soil.replace(mechanical=CONE.replace(slope=0.9, hardening_modulus=300))
    return retention, fit_curves([(TRIAXIAL, measured)], ["slope", "hardening_modulus"], soil=guess)


if __name__ == "__main__":
    for fit in calibrate():
        print(", ".join(f"{name} = {value:.4g}" for name, value in fit.parameters.items()))
