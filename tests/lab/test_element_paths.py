"""Each path of the element driver against a closed form, and every law through a programme."""

import numpy as np
import pytest
from example_laws import MECHANICAL, SOILS, soil_with
from pytest import approx

from unsat_fenicsx import laws
from unsat_fenicsx.lab.element import ElementFailure, ElementTest

CLAY = laws.Soil(mechanical=MECHANICAL["modified-cam-clay"])  # λ 0.2, κ 0.02, M 1, ν 0.3
SAND = soil_with(mechanical=MECHANICAL["mohr-coulomb"])  # c 10, φ 30°, ψ 10°
ELASTIC = soil_with()  # E 10 MPa, ν 0.3
UNCONFINED = 2 * 10 * np.sqrt(3)


def run(soil, initial, *stages, **keys):
    return ElementTest(
        soil=soil, initial={"net_stress": 100} | initial, stages=stages, **keys
    ).run()


@pytest.mark.parametrize(
    ("path", "strain", "axial_stress"),
    [
        ("triaxial", 0.05, 3 * 100 + UNCONFINED),
        ("triaxial", -0.05, (100 - UNCONFINED) / 3),
        ("plane-strain", 0.05, 3 * 100 + UNCONFINED),
        ("constant-p", 0.05, (900 + 2 * UNCONFINED) / 5),
    ],
)
def test_mohr_coulomb_strength(path, strain, axial_stress):
    result = run(SAND, {}, {"path": path, "axial_strain": strain, "steps": 5})
    assert result.final["axial_stress"] == approx(axial_stress)
    assert np.sign(result.final["q"]) == np.sign(strain)


def test_mohr_coulomb_dilates_at_its_angle_and_unloads_elastically():
    shear = {"path": "triaxial", "axial_strain": 0.05, "steps": 5}
    result = run(SAND, {}, shear, {"path": "triaxial", "q": 0, "steps": 1})
    sine = np.sin(np.radians(10))
    assert np.diff(result["volumetric_strain"])[4] / 0.01 == approx(-2 * sine / (1 - sine))
    assert np.diff(result["axial_strain"])[5] == approx(-result["q"][5] / 20_000)


def test_a_stress_beyond_failure_keeps_the_rows_up_to_the_strength():
    with pytest.raises(ElementFailure, match=r"stage 1 \(triaxial\).*beyond failure") as caught:
        run(SAND, {}, {"path": "triaxial", "q": 400, "steps": 4})
    assert caught.value.result["q"] == approx([0, 100, 200, 200 + UNCONFINED], abs=1e-4)


@pytest.mark.parametrize(
    ("ocr", "drainage", "henry"),
    [(1, "undrained", 0.02), (4, "undrained", 0), (1.5, "constant-water", 0.02)],
)
def test_undrained_strength_of_cam_clay(ocr, drainage, henry):
    """q = M p (OCR / 2)^((λ − κ) / λ), and the pore pressure makes up the total stress."""
    stage = {"path": "triaxial", "drainage": drainage, "axial_strain": 0.3, "steps": 10}
    final = run(CLAY, {"ocr": ocr, "water_pressure": 300}, stage, fluids={"henry": henry}).final
    strength = 100 * (ocr / 2) ** 0.9
    assert final["q"] == approx(strength, rel=1e-5)
    assert final["water_pressure"] == approx(400 + strength / 3 - strength, rel=1e-5)
    assert final["volumetric_strain"] == approx(0, abs=1e-9)


def test_k0_of_an_elastic_soil():
    result = run(ELASTIC, {"net_stress": 0}, {"path": "oedometer", "axial_stress": 140})
    assert result.final["radial_stress"] == approx(140 * 0.3 / 0.7)
    assert result.final["axial_strain"] == approx(140 * 1.3 * 0.4 / (0.7 * 10_000))


def test_k0_of_normally_consolidated_cam_clay():
    """With no radial strain, η (1 + ν)(1 − Λ) / (3 (1 − 2ν)) + 3 η Λ / (M² − η²) = 1."""
    final = run(CLAY, {"net_stress": 10}, {"path": "oedometer", "axial_stress": 2000}).final
    eta = final["q"] / final["p"]
    assert eta * 1.3 * 0.1 / 1.2 + 3 * eta * 0.9 / (1 - eta**2) == approx(1, abs=1e-3)


def test_undrained_compression_follows_boyle_and_henry():
    """Hilf's relation: pa = p_atm Δe / (e0 (1 − Sr0 + H Sr0) − Δe)."""
    result = run(ELASTIC, {"suction": 50}, {"path": "isotropic", "drainage": "undrained", "p": 900})
    e, sr = result["void_ratio"], result["saturation"][0]
    assert result["air_pressure"] == approx(100 * (1 - e) / (1 - 0.98 * sr - (1 - e)), abs=1e-6)
    assert result["p"] + result["air_pressure"] == approx(np.linspace(100, 900, 51))


def test_consolidation_holds_total_stress_when_asked():
    load = {"path": "isotropic", "drainage": "undrained", "p": 300}
    drain = {"path": "isotropic", "water_pressure": 0, "total_stress": True}
    result = run(CLAY, {}, load, drain)
    assert result["water_pressure"][50] == approx(200)
    assert result.final["specific_volume"] == approx(3.2 - 0.2 * np.log(300))


def test_unequal_lateral_stresses_are_both_held():
    result = run(ELASTIC, {"net_stress": [50, 100, 80]}, {"path": "triaxial", "axial_stress": 200})
    assert [result.final["radial_stress"], result.final["out_of_plane_stress"]] == approx([50, 80])


def test_relaxation_follows_the_duration_of_a_stage():
    """At fixed strain, the logarithm of the overstress decays as exp(−t/τ)."""
    soil = CLAY.replace(mechanical=CLAY.mechanical.replace(relaxation_time=10))
    quick = {"path": "isotropic", "volumetric_strain": 0.002, "duration": 1e-6, "steps": 1}
    result = run(soil, {}, quick, quick | {"volumetric_strain": 0, "duration": 10}, tolerance=1e-7)
    overstress = np.log(2 * result["p"] / result["preconsolidation"] - 1)
    assert overstress[2] / overstress[1] == approx(np.exp(-1), rel=0.01)


def test_runs_that_share_compiled_code_keep_their_own_parameters():
    for modulus in (1e3, 5e4, 1e3):
        soil = soil_with(mechanical=laws.LinearElastic(youngs_modulus=modulus, poissons_ratio=0.2))
        result = run(soil, {}, {"path": "triaxial", "axial_strain": 0.01, "steps": 1})
        assert result.final["q"] == approx(0.01 * modulus)


QUICK = [f"mechanical:{tag}" for tag in MECHANICAL]
OTHERS = [name for name in SOILS if name.startswith(("retention", "effective_stress"))]


@pytest.mark.parametrize("name", QUICK + [pytest.param(x, marks=pytest.mark.slow) for x in OTHERS])
def test_every_law_follows_a_mixed_programme(name):
    stages = [
        {"path": "isotropic", "p": 150, "suction": 200},
        {"path": "oedometer", "suction": 120},
        {"path": "triaxial", "drainage": "constant-water", "axial_strain": 0.03},
        {"path": "triaxial", "q": 0},
        {"path": "plane-strain", "drainage": "undrained", "axial_strain": -0.01},
    ]
    result = run(SOILS[name], {"suction": 100}, *[stage | {"steps": 4} for stage in stages])
    assert result["suction"][[4, 8]] == approx([200, 120])
    assert result["axial_strain"][12] - result["axial_strain"][8] == approx(0.03)
    assert result["q"][16] == approx(0, abs=1e-6)
    assert np.ptp(result["water_content"][8:13]) + np.ptp(result["water_content"][16:]) < 1e-9
    assert np.isfinite(list(result.history.values())).all()
