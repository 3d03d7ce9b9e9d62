"""Phase relations, the drying test and consolidation, against published values."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from unsat_fenicsx.cli import app
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.lab.consolidation import DissipationTest, alpan_correction, remaining_pressure
from unsat_fenicsx.lab.drying import DryingTest
from unsat_fenicsx.lab.phases import Sample, vertical_stresses

DEMOS = Path(__file__).parents[2] / "demos" / "calibration"


def run(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def test_exercise_7b():
    before = vertical_stresses(10, 8, 15.6, 19.3, water_unit_weight=10)
    assert before == pytest.approx((163.4, 143.4))
    total, effective = vertical_stresses(10, 11, 15.6, 19.3, suction_stress=30)
    assert effective == pytest.approx(186)
    test = DryingTest(void_ratio=0.6, specific_gravity=2.5, net_stress=total)
    after = test.reduce(100, 0.053, 0.062)
    assert after.void_ratio == pytest.approx(0.515, abs=5e-4)
    assert after.saturation == pytest.approx(0.30, abs=5e-3)
    assert after.effective_stress == pytest.approx(186, abs=0.5)


def test_any_two_independent_properties_fix_the_rest():
    known = {"void_ratio": 0.6, "porosity": 0.375, "dry_unit_weight": 15.625, "saturation": 0.5}
    known |= {"water_content": 0.12, "volumetric_water_content": 0.1875, "unit_weight": 17.5}
    for pair in itertools.combinations(known, 2):
        sample = Sample(specific_gravity=2.5, water_unit_weight=10, **{k: known[k] for k in pair})
        if set(pair) < {"void_ratio", "porosity", "dry_unit_weight"}:
            with pytest.raises(InputError, match="say the same thing"):
                sample.phases()
        else:
            assert {k: getattr(sample.phases(), k) for k in known} == pytest.approx(known)


def test_phases_command():
    given = ["phases", "--specific-gravity", 2.5, "--void-ratio", 0.6, "--water-content"]
    assert run(*given, "12%")["saturation"] == pytest.approx(0.5)
    with pytest.raises(InputError, match="percentages"):
        run(*given, 12)


def test_drying_command(tmp_path):
    sample = ["--void-ratio", 0.6, "--specific-gravity", 2.5, "--out", tmp_path]
    found = run("fit", "drying", DEMOS / "drying.csv", *sample)
    s = np.array(found["readings"]["suction"])
    exact = (1 + (0.12 * s) ** 2.5) ** -0.2
    assert found["readings"]["saturation"] == pytest.approx(exact, abs=0.015)
    assert found["air_entry_value"] == pytest.approx(5.63, rel=0.05)  # that curve's tangent


def test_alpans_factors():
    assert alpan_correction(0.85, 0.90, 0.4, 0.03, 0.02, 1.5) == pytest.approx(
        (0.9168, 1.082), 5e-4
    )
    test = DissipationTest(drainage_length=1, volume=1, porosity=0.4, saturation=0.85)
    assert test.correction(50, air=0.02, water=0.007, volume=0.03) == pytest.approx(1.082, 5e-4)


def test_dissipation_matches_terzaghis_series():
    factors, m = np.geomspace(1e-3, 5, 40), np.pi * (np.arange(500) + 0.5)
    series = np.exp(-np.outer(factors, m**2)) @ (2 * np.sin(m) / m)
    assert remaining_pressure(factors) == pytest.approx(series, abs=1e-12)
    assert remaining_pressure(0.0) == 1


def test_only_the_corrected_cv_covers_the_truth(tmp_path):
    command = ["fit", "consolidation", DEMOS / "dissipation.csv", "--drainage-length", "76 mm"]
    sample = ["--volume", "86 cm3", "--porosity", 0.4, "--saturation", "85%"]
    found = run(*command, *sample, "--out", tmp_path)
    low, high = found["intervals"]["cv"]
    assert low < 3e-7 < high < found["uncorrected"]["intervals"]["cv"][0]
    assert run(*command)["parameters"] == found["uncorrected"]["parameters"]
    with pytest.raises(InputError, match="--porosity"):
        run(*command, *sample[:2])
