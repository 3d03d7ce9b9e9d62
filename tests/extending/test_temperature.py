import numpy as np
import pytest
from extension_demos import load
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.optimize import brentq
from scipy.special import erfc

import unsat_fenicsx as unsat

demo = load("temperature")
COLD_FLUX = 5e-7 * 10 / 9.81


def test_steady_temperature_flux_and_heave_match_their_closed_forms():
    y = np.linspace(0, 1, 2001)

    def temperature(flux):
        peclet = 4180 * flux / 1.5e-3
        return 60 - 40 * np.expm1(peclet * y) / np.expm1(peclet)

    def resistance(flux):
        return cumulative_trapezoid(np.exp(-0.019 * (temperature(flux) - 20)), y, initial=0)

    flux = brentq(lambda x: x * resistance(x)[-1] - COLD_FLUX, 1e-7, 1e-5, xtol=1e-15)
    pressure = 10 * (1 - resistance(flux) / resistance(flux)[-1])
    constrained_modulus = 50e3 * 0.7 / (1.3 * 0.4)
    strain = 1.3 / 0.7 * 1e-5 * (temperature(flux) - 20) + pressure / constrained_modulus

    history = unsat.run(demo.case).history
    assert history["temperature"][-1] == pytest.approx(temperature(flux)[1000], abs=0.02)
    assert history["flux"][-1] == pytest.approx(flux, rel=1e-3)
    assert history["heave"][-1] == pytest.approx(trapezoid(strain, y), rel=1e-3)


def test_a_warm_front_advances_as_in_a_half_space():
    silt = demo.silt.replace(
        mechanical=demo.silt.mechanical.replace(expansion=0),
        water_permeability=demo.silt.water_permeability.replace(thinning=0),
    )
    case = demo.case.replace(
        soils={"soil": silt},
        stages=[unsat.Stage(duration=1e5, steps=40)],
        solver=unsat.Solver(scheme="bdf2"),
    )
    speed, diffusivity = 4180 * COLD_FLUX / 2800, 1.5e-3 / 2800
    ahead, behind = (0.5 + np.array([-1, 1]) * speed * 1e5) / np.sqrt(4 * diffusivity * 1e5)
    rise = 20 * (erfc(ahead) + np.exp(speed * 0.5 / diffusivity) * erfc(behind))
    assert unsat.run(case).history["temperature"][-1] - 20 == pytest.approx(rise, rel=5e-3)


def test_the_jacobian_is_exact():
    assert unsat.jacobian_error(demo.case) < 1e-5
