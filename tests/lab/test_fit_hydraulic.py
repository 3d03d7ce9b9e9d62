"""Known parameters recovered from synthetic retention and permeability data."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

from unsat_fenicsx.cli import app
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import find_root
from unsat_fenicsx.lab.hydraulic import (
    PermeabilityData,
    RetentionData,
    fit_permeability,
    fit_retention,
    rank_retention,
)
from unsat_fenicsx.laws import Point, RetentionLaw, Soil
from unsat_fenicsx.spec import number

DEMOS = Path(__file__).parents[2] / "demos" / "calibration"
S = np.geomspace(0.5, 1500, 30)
E = np.resize([0.7, 0.9, 1.2], 30)
P = np.resize([20.0, 100.0, 300.0], 30)


def van_genuchten(s, alpha=0.1, n=1.8, residual=0.1):
    return residual + (1 - residual) * (1 + (alpha * s) ** n) ** (1 / n - 1)


def noise(size, deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size)


@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim():
    truth = {"alpha": 0.1, "n": 1.8, "residual_saturation": 0.1}
    hits = []
    for seed in range(20):
        fit = fit_retention(RetentionData(S, van_genuchten(S) + noise(30, 0.01, seed)))
        hits += [low < truth[name] < high for name, (low, high) in fit.intervals.items()]
    assert np.mean(hits) >= 0.88


LAWS = {
    "brooks-corey": {"air_entry": 8.0, "pore_size_index": 0.6, "residual_saturation": 0.15},
    "fredlund-xing": {"a": 30.0, "n": 2.0, "m": 0.8},
    "kosugi": {"median_suction": 40.0, "sigma": 1.5, "residual_saturation": 0.15},
    "durner": {"alpha_1": 0.4, "n_1": 3.0, "alpha_2": 0.01, "n_2": 2.2, "weight_2": 0.6}
    | {"residual_saturation": 0.1},
    "gardner": {"alpha": 0.02, "residual_saturation": 0.2},
    "power": {"a": 0.01, "b": 0.7, "residual_saturation": 0.1},
    "gallipoli": {"phi": 0.02691, "psi": 8.433, "n": 3.746, "m": 0.03586},
    "masin": {"air_entry": 15.0, "pore_size_index": 0.38, "reference_void_ratio": 0.9},
    "lloret-alonso": {"b": 0.01, "c": 0.5, "d": -5e-4},
}


@pytest.mark.parametrize("model", LAWS)
def test_each_law_is_recovered_without_a_guess(model):
    law = RetentionLaw.named(model)(**LAWS[model])
    exact = law.saturation(Point(suction=S, void_ratio=E, net_mean_stress=P))
    errors = noise(30, 5e-4)
    fit = fit_retention(RetentionData(S, exact + errors, void_ratio=E, net_stress=P), model)
    assert fit.rmse <= np.sqrt(np.mean(errors**2))
    for name, (low, high) in fit.intervals.items():
        assert abs(fit.parameters[name] - LAWS[model][name]) < high - low < abs(LAWS[model][name])


@pytest.mark.parametrize("m_wetting", [0.8, 0.4])
@pytest.mark.slow
def test_hysteresis_follows_the_order_of_the_test(m_wetting):
    truth = {"lambda_s": 0.9, "omega_drying": 40.0, "omega_wetting": 12.0, "m_drying": 0.4}
    truth |= {"m_wetting": m_wetting, "beta_drying": 2.0, "beta_wetting": 1.2}
    truth["residual_saturation"] = 0.1
    law, old, saturations = RetentionLaw.named("hysteretic")(**truth), None, []
    turns = [1, 200, 15, 900, 1]
    suctions = np.concatenate([np.geomspace(*turns[i : i + 2], 12) for i in range(4)])
    for suction in suctions:
        saturations.append(float(law.saturation(Point(suction=suction, void_ratio=0.7, old=old))))
        old = Point(suction=suction, void_ratio=0.7, saturation=saturations[-1])
    fit = fit_retention(RetentionData(suctions, saturations, void_ratio=0.7), "hysteretic")
    assert fit.parameters == pytest.approx(truth, rel=1e-3)


def test_tabulated_laws():
    table = fit_retention(RetentionData(S, van_genuchten(S)), "table")
    knots = np.array(table.law.suctions)
    assert table.law.saturations == pytest.approx(van_genuchten(knots), abs=0.01)
    s, p0 = np.repeat([100.0, 300.0], 4), np.tile([50.0, 100.0, 200.0, 400.0], 2)
    air = np.where(s < 200, 0.2 - 0.08 * np.log(p0 / 100), 0.3 - 0.1 * np.log(p0 / 100))
    data = RetentionData(s, 1 - air / 1.1, void_ratio=1.1, preconsolidation=p0)
    law = fit_retention(data, "wheeler").law
    assert (*law.intercepts, *law.slopes) == pytest.approx([0, 0.2, 0.3, 0, 0.08, 0.1], abs=1e-6)


def test_a_plugin_law_that_solves_an_equation(monkeypatch):
    monkeypatch.setattr(RetentionLaw, "members", dict(RetentionLaw.members))

    class Implicit(RetentionLaw):
        tag = "implicit"
        scale: float = number("kPa", "s = scale (1 − Sr) / Sr", gt=0)

        def saturation(self, point):
            return find_root(lambda sr: point.suction * sr - self.scale * (1 - sr), 0.0, 1.0)[0]

    fit = fit_retention(RetentionData(S, 70 / (70 + S)), "implicit")
    assert fit.parameters["scale"] == pytest.approx(70)


def test_water_contents_give_the_same_curve_and_the_density():
    saturation = van_genuchten(S)
    for data in (
        RetentionData(S, 0.4 * saturation, "volumetric"),
        RetentionData(S, 0.25 * saturation, "gravimetric", specific_gravity=8 / 3),
    ):
        fit = fit_retention(data)
        assert (fit.law.alpha, fit.soil.void_ratio) == pytest.approx((0.1, 2 / 3))
    shrinking = RetentionData(S, saturation * E / 2.7, "gravimetric", E, specific_gravity=2.7)
    assert fit_retention(shrinking).law.n == pytest.approx(1.8)


def test_exercise_7a():
    data = RetentionData(S, (1 + (0.114 * S) ** 2.58) ** -0.29)
    fit = fit_retention(data, free=["m"], fix={"residual_saturation": 0})
    s = np.array([10.0, 30.0, 100.0])
    assert s * fit.law.saturation(Point(suction=s)) == pytest.approx([7.756, 11.81, 16.18], 5e-4)
    # The tangent at the inflection, where (α s)^n = 1/m.
    sr = (1 + 1 / 0.29) ** -0.29
    entry = 0.29 ** (-1 / 2.58) / 0.114 * np.exp(-(1 - sr) * 1.29 / (2.58 * 0.29 * sr))
    assert fit.air_entry_value == pytest.approx(entry, rel=1e-4)
    measured = PermeabilityData(4.75e-6 * np.exp(-0.114 * S[:15]), suction=S[:15])
    law = fit_permeability(measured, "gardner").law
    assert law.saturated * law.relative(Point(suction=10.0)) == pytest.approx(1.519e-6, rel=5e-4)


def test_a_curve_that_barely_drains_is_not_determined():
    fit = fit_retention(RetentionData(S[:8], van_genuchten(S[:8]) + noise(8, 0.005)))
    assert "do not determine" in fit.warnings[0]


@pytest.mark.slow
def test_ranking_finds_the_law_behind_the_data():
    ranking = rank_retention(RetentionData.read(DEMOS / "retention.csv"))
    assert ranking.fits[0].law.tag == "van-genuchten"
    assert "void ratio" in ranking.left_out["gallipoli"]
    assert len(json.loads(ranking.to_json())["ranking"]) == len(ranking.columns()) - 2


def test_permeability_against_saturation():
    saturation = np.linspace(0.35, 0.95, 10)
    effective = (saturation - 0.2) / 0.8
    truth = {"pore_size_index": 2.0, "residual_saturation": 0.2}
    water = PermeabilityData(1e-9 * effective**4, saturation=saturation)
    found = fit_permeability(water, "brooks-corey").parameters
    assert found == pytest.approx(truth | {"saturated": 1e-9}, rel=1e-5, abs=0)
    air = PermeabilityData(1e-8 * (1 - effective) ** 2 * (1 - effective**2), saturation=saturation)
    found = fit_permeability(air, "brooks-corey", fluid="air").parameters
    assert found == pytest.approx(truth | {"dry": 1e-8}, rel=1e-4, abs=0)


def test_fredlund_xing_has_a_residual_only_on_request():
    data = RetentionData(S, 0.2 + 0.8 * np.log(np.e + (S / 30) ** 2) ** -1.5)
    plain = fit_retention(data, "fredlund-xing")
    assert "residual_saturation" not in plain.soil_file()
    found = fit_retention(data, "fredlund-xing", free=["residual_saturation"]).parameters
    assert found == pytest.approx({"a": 30, "n": 2, "m": 1.5, "residual_saturation": 0.2})
    water = PermeabilityData(1e-9 * data.water**4, suction=S)
    assert "residual_saturation" in fit_permeability(water, "brooks-corey", soil=plain.soil).units


def test_durners_coarse_mode_comes_first_even_if_both_are_fine():
    saturation = 0.3 * van_genuchten(S, 0.02, 4, 0) + 0.7 * van_genuchten(S, 0.008, 1.3, 0)
    fit = fit_retention(RetentionData(S, saturation), "durner", fix={"residual_saturation": 0})
    assert list(fit.parameters.values()) == pytest.approx([0.02, 4, 0.008, 1.3, 0.7, 0], rel=1e-4)


def test_mualem_on_kosugis_curve_against_suction_or_water():
    soil = Soil(retention={"model": "kosugi", **LAWS["kosugi"]}, void_ratio=1)
    z = np.log(S / 40) / 1.5
    k, saturation = 3e-6 * norm.sf(z) ** -0.7 * norm.sf(z + 1.5) ** 2, 0.15 + 0.85 * norm.sf(z)
    for given in ({"suction": S}, {"volumetric_water_content": saturation / 2}):
        data = PermeabilityData(k, **given)
        fit = fit_permeability(data, soil=soil, free=["connectivity"], fix={"smoothing": 0})
        truth = {"saturated": 3e-6, "connectivity": -0.7, "smoothing": 0}
        assert fit.parameters == pytest.approx(truth, rel=1e-6, abs=0)
    with pytest.raises(InputError, match="at or below the retention law's residual saturation"):
        fit_permeability(PermeabilityData(k, saturation=saturation - 0.1), soil=soil)
    with pytest.raises(InputError, match="needs the void ratio"):
        fit_permeability(data, soil=soil.replace(void_ratio=None))


def test_haverkamps_permeability_is_recovered():
    found = fit_permeability(PermeabilityData(1e-4 / (1 + (S / 2) ** 5), S), "haverkamp").parameters
    assert found == pytest.approx({"saturated": 1e-4, "alpha": 0.5, "n": 5})


def run(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False).stdout


def test_from_tables_to_an_included_soil(tmp_path):
    printed = json.loads(run("retention", DEMOS / "retention.csv", "--json", "--out", tmp_path))
    assert printed["format"] == 1
    assert printed["intervals"]["alpha"][0] < 0.1 < printed["intervals"]["alpha"][1]
    soil, both = tmp_path / "soil.toml", tmp_path / "both"
    run("permeability", DEMOS / "permeability.csv", "--soil", soil, "--out", both)
    assert set(tomllib.loads(soil.read_text())) == {"format", "retention"}
    (tmp_path / "case.toml").write_text('include = "both/soil.toml"\nvoid_ratio = 0.8\n')
    loaded = Soil.read(tmp_path / "case.toml")
    assert loaded.retention.n == printed["parameters"]["n"]
    assert loaded.water_permeability.saturated == pytest.approx(2e-6, rel=0.2)
    assert (both / "fit.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="--overwrite"):
        run("retention", DEMOS / "retention.csv", "--out", tmp_path)


def test_head_needs_its_unit_and_unused_columns_do_no_harm(tmp_path):
    path = tmp_path / "loam.csv"
    rows = [f"{-s / 0.0981},{40 * van_genuchten(s)},?\n" for s in S]
    path.write_text("h,θ,stress\n" + "".join(rows), encoding="utf-8")
    with pytest.raises(InputError, match="--suction-unit cm"):
        run("retention", path)
    options = ["--suction-unit", "cm", "--fix", "alpha=0.00981 /cm", "--json"]
    found = json.loads(run("retention", path, *options))["parameters"]
    assert (found["alpha"], found["n"], found["porosity"]) == pytest.approx((0.1, 1.8, 0.4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "van-genucten"], "did you mean 'van-genuchten'"),
        (["--model", "gallipoli"], "--void-ratio-column"),
        (["--fix", "alfa=1"], "did you mean 'alpha'"),
        (["--fix", "n=0.5"], "use n > 1"),
        (["--fix", "alpha=-1"], "cannot fix alpha"),
        (["--water-unit", "fraction"], "line 3.*over 100%"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=f"retention.csv.*{message}"):
        run("retention", DEMOS / "retention.csv", *options)
