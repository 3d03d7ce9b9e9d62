"""Element tests against published values and closed forms of the Barcelona model."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from unsat_fenicsx.lab.element import ElementTest

DEMOS = Path(__file__).parents[2] / "demos" / "element"
KAOLIN = {"preset": "speswhite-kaolin"}
COMPRESSED = {"net_stress": 100, "suction": 100}
STATE = ("p", "q", "suction", "preconsolidation", "specific_volume", "saturation")
CONSTANT_WATER_CRITICAL_STATE = (168.5, 205.6, 119.8, 197.3, 1.9493, 0.9044)


def run(initial, *stages, **keys):
    return ElementTest(soil=KAOLIN, initial=initial, stages=stages, **keys).run()


def demo(name, *overrides):
    return ElementTest.read(DEMOS / f"{name}.toml", overrides).run()


def assert_to_last_digit(result, row, expected):
    for key, value, digit in zip(STATE, expected, [0.1] * 4 + [1e-4] * 2, strict=True):
        assert result[key][row] == approx(value, abs=digit / 2), key


def test_normal_compression_from_a_lower_stress():
    result = run({"net_stress": 60, "suction": 100}, {"path": "isotropic", "p": 100})
    assert_to_last_digit(result, -1, (100, 0, 100, 30.97, 2.1587, 0.7410))
    assert result.final["preconsolidation"] == approx(30.97, abs=0.005)


def test_critical_state_at_constant_mean_stress_and_suction():
    result = run(COMPRESSED, {"path": "constant-p", "axial_strain": 3}, adaptive=False)
    assert_to_last_digit(result, -1, (100, 135, 100, 110.8, 2.0248, 0.8512))


def test_critical_state_at_constant_water_content():
    result = demo("constant_water_shear", "stages[0].axial_strain=3", "adaptive=false")
    assert_to_last_digit(result, -1, CONSTANT_WATER_CRITICAL_STATE)
    assert np.ptp(result["void_ratio"] * result["saturation"]) < 1e-9


def test_constant_water_demo_ends_near_the_critical_state():
    final = demo("constant_water_shear").final
    assert [final[key] for key in STATE] == approx(CONSTANT_WATER_CRITICAL_STATE, rel=0.005)


@pytest.mark.parametrize("steps", [1, 20])
def test_loading_and_unloading(steps):
    result = run(COMPRESSED, {"path": "isotropic", "p": [400, 100], "steps": steps}, adaptive=False)
    slope = 0.13 * (1.5 - 0.5 * np.exp(-1))
    volume = 1.66 - 0.02 * np.log(2) - slope * np.log(400 / 2000) + 0.025 * np.log(4)
    assert result.final["specific_volume"] == approx(volume, abs=1e-9)
    assert_to_last_digit(result, -1, (100, 0, 100, 213.1, 1.95615, 0.9179))


def test_collapse_demo():
    result = demo("wetting_collapse")
    assert_to_last_digit(result, 0, (50, 0, 700, 18, 2.2052, 0.5456))
    assert_to_last_digit(result, 140, (50, 0, 0, 50, 2.1396, 1))
    assert result.final["specific_volume"] == approx(2.1396 - 0.105 * np.log(4), abs=1e-4)


def test_code_aster_in_28_implicit_steps():
    """Code_Aster's steps are unequal: its load is a function of time, stepped in three spans."""
    times = np.r_[np.linspace(6, 8, 9)[1:], np.linspace(8, 15, 11)[1:], np.linspace(15, 20, 11)[1:]]
    loads = np.interp(times, [6, 10, 15, 20], [0, 100, 200, 300]).tolist()
    changes = ["adaptive=false", f"stages[1].q={loads}", "stages[1].steps=1"]
    result = demo("code_aster_wtnv123a", *changes)
    assert result.final["yield_suction"] == approx(645.22, abs=0.005)
    assert result["axial_strain"][50] == approx(0.018405, abs=5e-7)
    assert result["yield_suction"][50] == approx(368.76, abs=0.005)
    assert result.final["axial_strain"] == approx(0.069675, abs=5e-7)


def test_code_aster_converges_with_the_tolerance():
    strains = [
        demo("code_aster_wtnv123a", f"tolerance={tolerance}").final["axial_strain"]
        for tolerance in (1e-5, 1e-7)
    ]
    assert strains[0] == approx(0.06951, rel=5e-4)
    assert strains[1] == approx(0.06951, abs=5e-6)


def test_elastic_wetting_in_plane_strain():
    """dεy/ds = (1 + ν) As / 3, with As = κs / (v (s + p_atm)) (Gallipoli 2000, eq. 6.2)."""
    initial = {"net_stress": 100, "suction": 200, "preconsolidation": 400}
    result = run(initial, {"path": "plane-strain", "suction": 199.9, "steps": 1})
    v = result["specific_volume"][0]
    bulk, shear = v * 100 / 0.025, 10_000
    nu = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    expected = (1 + nu) / 3 * 0.02 / (v * 300)
    assert result.final["axial_strain"] / -0.1 == approx(expected, rel=1e-3)
    assert result.final["out_of_plane_stress"] > result.final["radial_stress"] == approx(100)


def test_saturation_is_reached_by_undrained_loading_and_lost_on_unloading():
    """All the air is dissolved when pa + p_atm = p_atm (1 − Sr + H Sr) / (H Sr)."""
    initial = {"net_stress": 100, "suction": 20, "preconsolidation": 400}
    result = run(initial, {"path": "isotropic", "drainage": "undrained", "p": [2000, 100]})
    sr = result["saturation"][0]
    assert result["saturation"][50] == 1 > sr
    assert result["air_pressure"][50] == approx(100 * (1 - sr) / (0.02 * sr))
    assert result["void_ratio"][50] == approx(result["void_ratio"][0] * sr)
    assert result["p"][50] + result["water_pressure"][50] == approx(2000)
    assert [result[key][-1] for key in STATE] == approx([result[key][0] for key in STATE], abs=1e-5)


def test_random_paths_keep_what_they_hold():
    rng = np.random.default_rng(3)
    for i in range(18):
        drainage = ["drained", "constant-water", "undrained"][i % 3]
        path = ["triaxial", "oedometer", "plane-strain"][i // 6]
        initial = {"net_stress": rng.uniform(50, 150), "suction": rng.uniform(150, 400)}
        stage = {"path": path, "drainage": drainage, "steps": int(rng.integers(1, 10))}
        strains = list(rng.uniform(-0.01, 0.05, 3))
        history = run(
            initial | {"ocr": rng.uniform(1, 4)}, stage | {"axial_strain": strains}, adaptive=False
        ).history
        assert history["axial_strain"][stage["steps"] :: stage["steps"]] == approx(strains)
        e, sr, pa = history["void_ratio"], history["saturation"], history["air_pressure"]
        cell_pressure = history["radial_stress"] + np.maximum(pa, history["water_pressure"])
        held = {
            "drained": [history["suction"], pa],
            "constant-water": [e * sr, pa],
            "undrained": [e * sr, (pa + 100) * e * (1 - 0.98 * sr)],
        }[drainage] + [history["radial_strain"] if path == "oedometer" else cell_pressure]
        assert np.ptp(held, axis=1) == approx(0, abs=1e-6)


def test_undrained_demo_saturates_and_reaches_the_critical_state_of_its_volume():
    result = demo("undrained_compression")
    assert result["saturation"][0] < result["saturation"][100] == 1
    volume = 1 + result["void_ratio"][0] * result["saturation"][0]
    p = 2000 * np.exp((1.66 - 0.105 * np.log(2) - volume) / 0.13)
    assert [result.final["p"], result.final["q"]] == approx([p, 0.9 * p], rel=2e-3)


def test_wheeler_sivakumar_demo_meets_its_compression_and_critical_state_lines():
    result = demo("wheeler_sivakumar")
    assert result["specific_volume"][50] == approx(2.196 - 0.196 * np.log(2))
    assert result.final["q"] == approx(0.959 * 200 + 83.5, rel=2e-3)
    assert result.final["specific_volume"] == approx(2.05 - 0.17 * np.log(2), abs=1e-3)


def test_hysteresis_demo_stays_between_its_main_curves():
    result = demo("hysteresis_loops")
    scaled = result["suction"] * result["void_ratio"] ** 2
    drying = (1 + (scaled / 150) ** (0.5 / 0.25)) ** -0.25
    wetting = (1 + (scaled / 40) ** (0.5 / 0.35)) ** -0.35
    saturation, first = result["saturation"], result["stage"] <= 1
    assert saturation[first] == approx(drying[first], abs=1e-7)
    assert ((wetting < saturation) & (saturation < drying))[~first].all()
