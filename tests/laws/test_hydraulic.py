"""Retention, permeability and effective stress against published values and closed forms."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from example_laws import EFFECTIVE_STRESS, RETENTION, WATER_PERMEABILITY
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import PchipInterpolator

from unsat_fenicsx import laws
from unsat_fenicsx.laws import Point
from unsat_fenicsx.laws.tables import interpolate

pytestmark = pytest.mark.filterwarnings("error")


def saturation(law, suction, void_ratio=1.0, **known):
    return law.saturation(Point(suction=np.array(suction, float), void_ratio=void_ratio, **known))


def relative(law, saturation, retention=None):
    return law.relative(Point(suction=0.0, saturation=np.array(saturation), retention=retention))


def test_masin_on_pearl_clay():
    law, e = RETENTION["masin"], np.array([1.75, 1.25, 1.0])
    assert law.air_entry_at(e) == pytest.approx([15, 24.85, 35.48], abs=0.005)
    assert saturation(law, 147, e) == pytest.approx([0.4201, 0.5296, 0.6155], abs=5e-5)


@pytest.mark.parametrize(
    "preset", ["pearl-clay", "hpf-quartz-silt", "speswhite-kaolin-masin", "bentonite-kaolin"]
)
@pytest.mark.parametrize("ratio", [0.5, 2.0])
def test_masin_air_entry_solves_his_equations_as_printed(preset, ratio):
    law = laws.Soil(preset=preset).retention
    e0, gamma = law.reference_void_ratio, 0.55

    def rate(e, entry):
        chi = (law.air_entry / entry) ** gamma
        if abs(np.log(chi)) < 1e-7:
            return -gamma * entry / (e * law.pore_size_index)
        inner = (chi ** (law.pore_size_index / gamma) - chi) * (e / e0) ** (gamma - 1) + chi
        return -entry * np.log(chi) / (e * np.log(inner))

    exact = solve_ivp(rate, (e0, ratio * e0), [law.air_entry], rtol=1e-9).y[0, -1]
    assert law.air_entry_at(ratio * e0) == pytest.approx(exact, rel=5e-5)


def test_masin_with_chi_equal_to_saturation_has_his_closed_form():
    law = RETENTION["masin"].replace(pore_size_index=0.55)
    assert law.air_entry_at(0.7) == pytest.approx(15 * 1.75 / 0.7)


def test_ferrari_and_laloui_exercise_7a():
    s = np.array([10.0, 30, 100])
    sr = saturation(laws.VanGenuchten(alpha=0.114, n=2.58, m=0.29), s)
    stress = laws.Bishop().suction_stress(Point(suction=s, saturation=sr))
    assert stress == pytest.approx([7.756, 11.81, 16.18], rel=5e-4)
    gardner = laws.GardnerWater(saturated=4.75e-6, alpha=0.114)
    assert 4.75e-6 * gardner.relative(Point(suction=10.0)) == pytest.approx(1.519e-6, abs=5e-10)


def test_alpan_equation_14():
    expected = [0.7 / 1.69, 0.85 / 1.3225, 1]
    assert relative(WATER_PERMEABILITY["alpan"], [0.7, 0.85, 1]) == pytest.approx(expected)


def test_the_sand_of_vauclins_slab_has_the_curves_of_the_paper():
    table = tomllib.loads((Path(__file__).parents[2] / "demos" / "vauclin.toml").read_text())
    sand, head = laws.Soil(**table["soils"]["soil"]), np.array([0.0, 10, 20, 50, 135])  # cm
    porosity, law = sand.void_ratio / (1 + sand.void_ratio), sand.water_permeability
    content = porosity * saturation(sand.retention, 0.0981 * head)
    assert content == pytest.approx(0.3 * 40_000 / (40_000 + head**2.9), rel=1e-4)
    per_hour = 3.6e5 * law.saturated * law.relative(Point(suction=0.0981 * head))
    assert per_hour == pytest.approx(35 * 2.99e6 / (2.99e6 + head**5), rel=1e-4)


def test_the_laws_of_the_liakopoulos_column():
    pascals = np.array([0, 2e3, 1e4])
    retention = laws.PowerRetention(a=1.9722e-11 * 1000**2.4279, b=2.4279, residual_saturation=0.2)
    sr = saturation(retention, pascals / 1000)
    assert sr == pytest.approx(1 - 1.9722e-11 * pascals**2.4279)
    assert relative(WATER_PERMEABILITY["power"], sr) == pytest.approx(
        1 - 2.207 * (1 - sr) ** 1.0121
    )
    air, se = laws.BrooksCoreyAir(dry=1, pore_size_index=3), (sr - 0.2) / 0.8
    assert relative(air, sr, retention) == pytest.approx((1 - se) ** 2 * (1 - se ** (5 / 3)))
    assert saturation(retention, 1e5) == pytest.approx(0.2)


def test_srivastava_and_yeh_soil_from_its_published_units():
    law = laws.Gardner(alpha="0.1 /cm", residual_saturation=0.06 / 0.4)
    assert 0.4 * saturation(law, 0.23 * 9.81) == pytest.approx(0.06 + 0.34 * np.exp(-2.3))


def test_closed_form_retention_curves():
    assert saturation(RETENTION["brooks-corey"], [19, 640]) == pytest.approx([1, 0.1 + 0.9 / 4])
    fredlund, curve = RETENTION["fredlund-xing"], np.log(np.e + 2**1.5) ** -0.8
    assert saturation(fredlund.replace(residual_suction=None), 160) == pytest.approx(curve)
    correction = 1 - np.log(1 + 160 / 1500) / np.log(1 + 1e6 / 1500)
    assert saturation(fredlund, [160, 1e6]) == pytest.approx([correction * curve, 0])
    wheeler = saturation(RETENTION["wheeler"], 200, 0.8, variables={"preconsolidation": 100 * np.e})
    assert wheeler == pytest.approx(1 - (0.3 - 0.1) / 0.8)


def test_fredlund_xing_dries_to_its_residual_and_shares_it():
    plain, suctions = RETENTION["fredlund-xing"], [0, 160, 1e6]
    law, water = plain.replace(residual_saturation=0.2), laws.BrooksCoreyWater(saturated=1)
    assert saturation(law, suctions) == pytest.approx(0.2 + 0.8 * saturation(plain, suctions))
    assert (relative(water, 0.6, law), relative(water, 0.5, plain)) == pytest.approx((1 / 8, 1 / 8))


@pytest.mark.parametrize("n", [1.2, 2.5])
def test_mualem_permeabilities_equal_his_integrals(n):
    retention, m = laws.VanGenuchten(alpha=1, n=n), 1 - 1 / n

    def share(low, high):
        return quad(lambda se: (se ** (-1 / m) - 1) ** (-1 / n), low, high, epsabs=0)[0]

    for se in (0.01, 0.5, 0.9):
        water = relative(laws.MualemWater(saturated=1), se, retention)
        assert water == pytest.approx(se**0.5 * (share(0, se) / share(0, 1)) ** 2, rel=1e-5, abs=0)
        air = relative(laws.MualemAir(dry=1), se, retention)
        assert air == pytest.approx((1 - se) ** 0.5 * (share(se, 1) / share(0, 1)) ** 2, rel=1e-5)


def test_mualem_has_a_finite_slope_at_saturation_in_clay():
    retention, s = laws.VanGenuchten(alpha=1, n=1.1), np.array([1e-7, 1e-5, 1e-3])
    loss = 1 - relative(laws.MualemWater(saturated=1), saturation(retention, s), retention)
    assert (np.diff(loss / s) > 0).all()


def test_brooks_corey_permeability_takes_its_index_from_the_retention_law():
    law = laws.BrooksCoreyWater(saturated=1)
    assert relative(law, 0.55, RETENTION["brooks-corey"]) == pytest.approx(0.5**8)
    assert relative(law, 0.55, RETENTION["van-genuchten"]) == pytest.approx(0.5**3)


def test_void_ratio_effects():
    point = Point(suction=0.0, void_ratio=0.5)
    assert laws.KozenyCarman(reference_void_ratio=1).factor(point) == pytest.approx(1 / 6)
    assert laws.PowerOfVoidRatio(exponent=3.25).factor(point) == pytest.approx(0.10511, abs=5e-6)


def test_tables_are_monotone_and_agree_with_scipy_between_their_inner_knots():
    rng = np.random.default_rng(3)
    for _ in range(50):
        knots, values = np.cumsum(10 ** rng.uniform(-2, 2, (2, 6)), axis=1)
        assert interpolate(knots, knots, values) == pytest.approx(values)
        everywhere = interpolate(np.linspace(-1, knots[-1] + 1, 999), knots, values)
        assert (np.diff(everywhere) > -1e-12).all()
        x = np.linspace(knots[1], knots[-2])
        assert interpolate(x, knots, values) == pytest.approx(PchipInterpolator(knots, values)(x))


def test_a_retention_table_meets_its_points_and_keeps_a_slope_outside_them():
    law = RETENTION["table"]
    assert saturation(law, law.suctions) == pytest.approx(law.saturations)
    assert (np.diff(saturation(law, np.append(0, np.logspace(-3, 6)))) < 0).all()


def test_permeability_tables_meet_their_points_in_either_order():
    law = WATER_PERMEABILITY["table"]
    assert law.relative(Point(suction=np.array(law.suctions))) == pytest.approx(law.values)
    for step in (1, -1):
        law = laws.TableWater(
            saturated=1, saturations=(0.3, 0.7, 1)[::step], values=(0, 0.2, 1)[::step]
        )
        assert relative(law, [0.1, 0.7, 1]) == pytest.approx([0, 0.2, 1])


@pytest.mark.parametrize(
    ("law", "chi"),
    [
        (EFFECTIVE_STRESS["bishop"], 0.6),
        (EFFECTIVE_STRESS["terzaghi"], 1),
        (EFFECTIVE_STRESS["table"], 0.4),
        (laws.TableChi(suctions=(0, 120, 500), values=(1, 0.3, 0.1)), 0.3),
        (laws.TableChi(effective_saturations=(0, 5 / 9, 1), values=(0, 0.2, 1)), 0.2),
        (EFFECTIVE_STRESS["gudehus"], 0.84),
        (EFFECTIVE_STRESS["khalili"], 4.8**-0.55),
        (EFFECTIVE_STRESS["bolzon"], 5 / 9),
        (EFFECTIVE_STRESS["aitchison"], 64 / 120),
        (EFFECTIVE_STRESS["kohgo"], 70 / 120),
        (EFFECTIVE_STRESS["masin"], (5 / 9) ** (0.55 / 0.4)),
    ],
)
def test_each_choice_of_chi(law, chi):
    s, sr = np.array([120.0, 1e-9]), np.array([0.6, 1])
    point = Point(suction=s, saturation=sr, retention=RETENTION["van-genuchten"])
    assert law.suction_stress(point) / s == pytest.approx([chi, 1])


def test_masin_equation_15_with_his_own_retention_law():
    point = Point(suction=147.0, void_ratio=1.25, saturation=0.5296, retention=RETENTION["masin"])
    chi = laws.MasinChi().suction_stress(point) / 147
    assert chi == pytest.approx((24.85 / 147) ** 0.55, rel=2e-4)
