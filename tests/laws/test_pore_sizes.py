"""Kosugi's and Durner's curves, and Mualem's integral over them, against SciPy."""

import numpy as np
import pytest
from example_laws import RETENTION
from scipy.integrate import quad
from scipy.stats import lognorm

from unsat_fenicsx import InputError, laws
from unsat_fenicsx.kernels import Kernel, Parameters, Symbol, derivative

pytestmark = pytest.mark.filterwarnings("error")
WATER, AIR = laws.MualemWater(saturated=1), laws.MualemAir(dry=1)
PUBLISHED = WATER.replace(smoothing=0)


def response(curve, suction, water=WATER, air=AIR):
    saturation = curve.saturation(laws.Point(suction=suction))
    point = laws.Point(suction=suction, saturation=saturation, retention=curve)
    return [saturation, water.relative(point), air.relative(point)]


def drawn(tag, seed):
    """From uniform sand to heavy clay."""
    rng = np.random.default_rng(seed)
    scales, residual = 10 ** rng.uniform(-0.5, 3.5, 2), rng.uniform(0, 0.3)
    if tag == "kosugi":
        keys = {"median_suction": scales[0], "sigma": rng.uniform(0.2, 5)}
    else:
        n = 1 + 10 ** rng.uniform(-1.3, 0.9, 2)
        keys = {"alpha_1": 1 / scales[0], "n_1": n[0], "alpha_2": 1 / scales[1], "n_2": n[1]}
        keys["weight_2"] = rng.uniform()
    return laws.RetentionLaw.named(tag)(**keys, residual_saturation=residual)


def density(curve, s):
    """−dSe/ds."""
    if curve.tag == "kosugi":
        z = np.log(s / curve.median_suction) / curve.sigma
        return np.exp(-z * z / 2) / (s * curve.sigma * np.sqrt(2 * np.pi))
    modes = (
        (1 - curve.weight_2, curve.alpha_1, curve.n_1),
        (curve.weight_2, curve.alpha_2, curve.n_2),
    )
    return sum(
        w * (n - 1) * (a * s) ** n / s * (1 + (a * s) ** n) ** (1 / n - 2) for w, a, n in modes
    )


@pytest.mark.parametrize("tag", ["kosugi", "durner"])
@pytest.mark.parametrize("suction", [0.01, 2.0, 100.0, 1e4, 1e6])
def test_curves_and_permeabilities_equal_their_integrals(tag, suction):
    curve = RETENTION[tag]

    def integral(power, low, high):
        def integrand(log):
            return density(curve, np.exp(log)) * np.exp((power + 1) * log)

        return quad(integrand, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]

    log = np.log(suction)
    wet, dry, se = integral(-1, log, 80), integral(-1, -80, log), integral(0, log, 80)
    expected = [
        0.1 + 0.9 * se,
        se**0.5 * (wet / (wet + dry)) ** 2,
        integral(0, -80, log) ** 0.5 * (dry / (wet + dry)) ** 2,
    ]
    assert response(curve, suction, PUBLISHED) == pytest.approx(expected, rel=1e-7, abs=0)


def test_kosugi_is_lognormal_and_takes_a_head():
    curve, s = laws.Kosugi(median_suction="200 cm", sigma=0.9), np.array([0, 3, 19.62, 400])
    assert response(curve, s)[0] == pytest.approx(lognorm.sf(s, 0.9, scale=19.62))


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_equal_modes_are_van_genuchtens_curve_with_its_smoothing(weight):
    s = np.append(0, np.logspace(-4, 6))
    twin = laws.Durner(alpha_1=0.1, n_1=1.2, alpha_2=0.1, n_2=1.2, weight_2=weight)
    expected = response(laws.VanGenuchten(alpha=0.1, n=1.2), s)
    np.testing.assert_allclose(response(twin, s), expected, rtol=1e-7)


def test_smoothing_bounds_kosugis_slope_and_touches_only_the_wettest_pores():
    curve, s = laws.Kosugi(median_suction=3000, sigma=4), np.logspace(-9, 5, 300)
    (saturation, smooth, _), (_, exact, _) = response(curve, s), response(curve, s, PUBLISHED)
    assert (smooth >= exact).all()
    assert (smooth == exact)[saturation < 0.9974].all()
    assert ((1 - smooth) / s).max() < 100 < 1e5 < ((1 - exact) / s).max()


def test_an_m_of_its_own_gives_van_genuchtens_formula():
    found = response(laws.Kosugi(median_suction=9, sigma=1), 9.0, WATER.replace(m=0.5))[1]
    assert found == pytest.approx(0.5**0.5 * (1 - 0.75**0.5) ** 2)


@pytest.mark.parametrize("tag", ["kosugi", "durner"])
def test_random_soils_are_monotone_with_exact_slopes_from_wet_to_oven_dry(tag):
    parameters, suction = Parameters(), Symbol()
    curve, water, air = parameters.lift([drawn(tag, 0), WATER, AIR])
    values = response(curve, suction, water, air)
    rows = {"values": values, "slopes": list(derivative(values, suction))}
    kernel, s = Kernel({"s": [suction]}, rows, parameters), np.append(0, np.logspace(-12, 8, 200))
    for seed in range(40):
        curve, parameters = drawn(tag, seed), Parameters()
        parameters.lift([curve, WATER, AIR])
        kernel.parameters.values = parameters.values
        found, above, below = (kernel({"s": s * x}, len(s)) for x in (1, 1 + 1e-5, 1 - 1e-5))
        values, slopes = found["values"], found["slopes"]
        assert values[0] == pytest.approx([1, 1, 0], abs=1e-15)
        assert np.isfinite(slopes).all() and (values[:, 1] > 0).all()
        assert (np.diff(values * [1, 1, -1], axis=0) < 1e-15).all()
        np.testing.assert_allclose(values.T, response(curve, s), rtol=1e-9, atol=1e-9)
        numeric = (above["values"] - below["values"]) / 2e-5
        np.testing.assert_allclose(s[:, None] * slopes, numeric, rtol=1e-5, atol=1e-7)
        dry = values[:, 1] < 0.01
        np.testing.assert_allclose((s * slopes[:, 1])[dry], numeric[dry, 1], rtol=1e-5)


@pytest.mark.parametrize(
    ("tag", "key", "value"),
    [("kosugi", "sigma", 0), ("durner", "n_2", 1), ("durner", "weight_2", 30)],
)
def test_bad_parameters_are_named(tag, key, value):
    with pytest.raises(InputError, match=f"{key}: must be"):
        RETENTION[tag].replace(**{key: value})
