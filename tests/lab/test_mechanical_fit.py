"""Calibration of mechanical laws. All data but the kaolin lines are synthetic."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from example_laws import KAOLIN, SOILS
from pytest import approx
from typer.testing import CliRunner

from unsat_fenicsx.cli import app
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.writing import write_csv
from unsat_fenicsx.lab.element import ElementTest
from unsat_fenicsx.lab.mechanical_fit import fit_barcelona, fit_curves

DEMOS = Path(__file__).parents[2] / "demos"
SYNTHETIC = runpy.run_path(str(DEMOS / "calibration" / "mechanical_synthetic.py"))
LINES = DEMOS / "calibration" / "mechanical_kaolin_lines.csv"
STRESSES = np.array([10, 20, 40, 80, 160, 320, 640, 1280, 320, 80, 20.0])
PAST = np.maximum.accumulate(np.maximum(STRESSES, 120))
VOID_RATIOS = 1.0 - 0.15 * np.log(PAST / 100) + 0.03 * np.log(PAST / STRESSES)


def command(*arguments):
    done = CliRunner().invoke(
        app, ["fit", "mechanical", *map(str, arguments)], catch_exceptions=False
    )
    assert done.exit_code == 0, done.output
    return done


def covered(fit, law):
    return [
        a <= getattr(law, key) <= b for key, (a, b) in fit.intervals.items() if hasattr(law, key)
    ]


def test_kaolin_lines_are_met_at_least_as_well_as_by_the_published_parameters():
    suction = np.array([0, 100, 200, 300])
    measured = [[0.128, 0.182, 0.196, 0.176], [2.052, 2.122, 2.196, 2.212]]

    def misfits(law):
        slope = law.lambda_0 * ((1 - law.r) * np.exp(-law.beta * suction) + law.r)
        intercept = law.reference_volume - 0.02 * np.log(1 + suction / 100)
        intercept -= slope * np.log(100 / law.reference_pressure)
        return np.sqrt(np.mean((np.array([slope, intercept]) - measured) ** 2, axis=1))

    fit = fit_barcelona(lines=LINES, fix={"kappa_s": 0.02})
    assert [misfit.rmse for misfit in fit.misfits.values()] == approx(misfits(fit.soil.mechanical))
    ours, rounded = misfits(fit.soil.mechanical), misfits(KAOLIN.mechanical)
    printed = [[0.130, 0.171, 0.186, 0.192], [2.052, 2.160, 2.198, 2.208]]  # Tables 3.4 and 3.5
    assert (ours <= np.sqrt(np.mean((np.array(printed) - measured) ** 2, axis=1))).all()
    assert ours @ ours <= rounded @ rounded  # Table 3.2


@pytest.mark.slow
def test_the_synthetic_demo_recovers_the_kaolin():
    _, from_curves = SYNTHETIC["calibrate"]()
    for key in KAOLIN.mechanical.model_fields_set:
        expected = getattr(KAOLIN.mechanical, key)
        assert getattr(from_curves.soil.mechanical, key) == approx(expected, rel=0.1), key


@pytest.mark.parametrize(
    ("count", "least"), [(3, 0.8), pytest.param(40, 0.9, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_intervals_from_tables_cover_the_true_parameters(count, least):
    hits = []
    for random in map(np.random.default_rng, range(count)):
        curves, states = (SYNTHETIC[x](random) for x in ("compression_curves", "critical_states"))
        fit = fit_barcelona(curves, critical_states=states, fix={"kappa_s": 0.02})
        hits += covered(fit, KAOLIN.mechanical)
    assert len(hits) == 8 * count
    assert np.mean(hits) >= least


@pytest.mark.parametrize(
    ("count", "least"), [(2, 0.8), pytest.param(15, 0.85, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_intervals_from_whole_curves_cover_the_true_parameters(count, least):
    wrong = {"critical_state_slope": 1.1, "k": 0.3, "shear_modulus": 4000}
    start, hits = KAOLIN.replace(mechanical=KAOLIN.mechanical.replace(**wrong)), []
    for random in map(np.random.default_rng, range(count)):
        fit = fit_curves(SYNTHETIC["shear_tests"](random), list(wrong), soil=start)
        assert not fit.warnings
        assert all(high < 1.25 * low for low, high in fit.intervals.values())
        hits += covered(fit, KAOLIN.mechanical)
    assert np.mean(hits) >= least


@pytest.mark.slow
def test_wetting_gives_kappa_s_and_yield_points_the_hardening():
    stages = [
        {"path": "isotropic", "p": 100, "steps": 4},
        {"path": "isotropic", "suction": [100, 0], "steps": 6},
        {"path": "isotropic", "p": [400, 40], "steps": 4},
    ]
    result = SYNTHETIC["kaolin_test"](400, *stages).run()
    curve = {key: result[key].round(9) for key in ("p", "suction", "specific_volume")}
    suction = np.array([0, 100, 300])
    exponent = 0.105 / (0.13 * (1.5 - 0.5 * np.exp(-0.01 * suction)) - 0.025)
    points = {"suction": suction, "yield stress": 2000 * (40 / 2000) ** exponent}
    fit = fit_barcelona(curve | {"specimen": ["A"] * 25}, yield_points=points)
    assert fit.parameters["preconsolidation"] == approx(40, rel=1e-3)
    for key in ("kappa_s", "kappa", "r", "beta", "reference_pressure"):
        assert fit.parameters[key] == approx(getattr(KAOLIN.mechanical, key), rel=0.01), key
    alone = fit_barcelona(yield_points=points, soil=KAOLIN)
    assert alone.parameters["preconsolidation"] == approx(40, rel=1e-3)
    assert alone.soil == KAOLIN


def test_an_oedometer_file_becomes_a_soil_that_repeats_its_test(tmp_path):
    rows = [(0, 1.06), *zip(STRESSES, VOID_RATIOS, strict=True)]
    write_csv(tmp_path / "test.csv", ["Effective_Vertical_Stress", "Void_Ratio"], rows)
    done = command(
        tmp_path / "test.csv", "--json", "--out", tmp_path, "--fix", "shear_modulus=8 MPa"
    )
    facts = json.loads(done.stdout)
    expected = {"lambda_0": 0.15, "kappa": 0.03, "yield_stress": 120, "shear_modulus": 8000}
    assert {key: facts["parameters"][key] for key in expected} == approx(expected)
    assert facts["rmse"] < 1e-8
    assert "critical_state_slope" in facts["assumed"]
    assert "left out line 2" in done.stderr
    assert "read as kPa" in done.stderr
    assert "vertical stress stands in" in done.stderr
    (tmp_path / "again.toml").write_text(
        'soil.include = "soil.toml"\ninitial = {net_stress = 10, preconsolidation = 120}\n'
        f'stages = [{{path = "isotropic", p = {STRESSES[1:].tolist()}, steps = 1}}]'
    )
    assert ElementTest.read(tmp_path / "again.toml").run()["void_ratio"] == approx(VOID_RATIOS)


def test_strains_in_per_cent_and_stresses_in_other_units():
    strains = 100 * (1.1 - VOID_RATIOS) / 2.1
    data = {"load (MPa)": STRESSES / 1000, "Axial strain (%)": strains, "Sample height": strains}
    fit = fit_barcelona(data, void_ratio=1.1, column={"stress": "load"})
    assert [fit.parameters[key] for key in ("lambda_0", "reference_volume")] == approx([0.15, 2])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_straight_line_gives_lambda_and_says_nothing_of_kappa(seed):
    noise = np.random.default_rng(seed).normal(0, 0.001 * seed, 8)
    fit = fit_barcelona({"p": STRESSES[:8], "e": 2 - 0.15 * np.log(STRESSES[:8]) + noise})
    assert fit.parameters["lambda_0"] == approx(0.15, rel=0.03)
    assert "kappa" in fit.assumed


def test_whole_curves_of_another_law_from_a_history_of_several_stages(tmp_path):
    stages = [
        {"path": "isotropic", "p": 150, "steps": 3},
        {"path": "triaxial", "axial_strain": 0.04, "steps": 12},
    ]
    test = ElementTest(
        soil=SOILS["mechanical:mohr-coulomb"], initial={"net_stress": 50}, stages=stages
    )
    history = test.run().history
    wrong = test.soil.mechanical.replace(friction_angle=25, dilation_angle=0, youngs_modulus=3e4)
    start = test.soil.replace(mechanical=wrong)
    fit = fit_curves(
        [(test, history)], ["friction_angle", "dilation_angle", "youngs_modulus"], soil=start
    )
    assert [fit.parameters[key] for key in fit.intervals] == approx([30, 10, 20_000], rel=1e-4)


@pytest.mark.slow
def test_the_command_fits_whole_curves_of_nominal_strain(tmp_path):
    demo = DEMOS / "element" / "constant_water_shear.toml"
    changes = ["stages[0].axial_strain=0.3", "stages[0].steps=20"]
    result = ElementTest.read(demo, [*changes, "soil.mechanical.critical_state_slope=1.1"]).run()
    rows = zip(-100 * np.expm1(-result["axial_strain"]), result["q"], strict=True)
    write_csv(tmp_path / "shear.csv", ["Axial strain (%)", "Deviator stress (kPa)"], rows)
    options = ["--test", demo, "--free", "critical_state_slope", "--nominal-strains", "--json"]
    facts = json.loads(command(tmp_path / "shear.csv", *options).stdout)
    assert facts["parameters"]["critical_state_slope"] == approx(1.1, rel=3e-3)


CURVE = {"p": STRESSES, "e": VOID_RATIOS}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to fit"),
        ({"compression": {"p": STRESSES, "x": STRESSES}}, "no column of void_ratio"),
        ({"compression": {"p": STRESSES, "axial strain": STRESSES / 1e4}}, "option void_ratio"),
        ({"compression": CURVE | {"p": -STRESSES}}, "line 1, column 'p': '-10' lies outside"),
        ({"compression": CURVE | {"e": 3 - VOID_RATIOS}}, "does not compress"),
        ({"compression": CURVE | {"suction": STRESSES}}, "add a column 'specimen'"),
        ({"compression": CURVE | {"e": [1]}}, "same number of values"),
        ({"compression": CURVE, "fix": {"kapa": 1}}, "did you mean 'kappa'"),
        ({"compression": CURVE, "fix": {"kappa": "2 m"}}, "cannot fix kappa"),
        ({"compression": CURVE, "soil": SOILS["mechanical:mohr-coulomb"]}, "whole test curves"),
        ({"compression": CURVE, "fix": {"yield_stress": -1}}, "must be greater than 0"),
        ({"yield_points": {"suction": [0], "p0": [5]}}, "yield points alone"),
    ],
)
def test_bad_tables_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_barcelona(**arguments)


@pytest.mark.parametrize(
    ("data", "free", "message"),
    [
        ({"q": [1, 2]}, ["k"], "no column of axial_strain"),
        ({"axial_strain": [0, 0.1]}, ["k"], "no measured response"),
        ({"axial_strain": [0, 0.1], "q": [0, 9]}, [], "name the parameters to fit"),
        ({"axial_strain": [0, 0.1], "q": [0, 9]}, ["ocr"], "no value to start from"),
        ({"axial_strain": [0, 0.1], "q": [0, 9], "stage": [1, 2]}, ["k"], "must count up"),
    ],
)
def test_bad_curves_are_refused(data, free, message):
    test = ElementTest.read(DEMOS / "element" / "constant_water_shear.toml")
    with pytest.raises(InputError, match=message):
        fit_curves([(test, data)], free)
