"""Back-analysis: of Terzaghi's series, and of synthetic pressuremeter curves."""

import json

import numpy as np
import pytest
from consolidating_layer import DEMOS, MODULUS, PERMEABILITY, settlement, write_case
from mpi_helper import run_cli
from typer.testing import CliRunner

from unsat_fenicsx import AnalysisError, Case, InputError, cli, fit_case, run
from unsat_fenicsx.studies import back_analysis
from unsat_fenicsx.studies.measured import first_passage
from unsat_fenicsx.studies.records import Record

SOIL = "soils.soil.mechanical."
TRUE = {SOIL + "kappa": 0.025, SOIL + "critical_state_slope": 0.9}
WRONG = dict(zip(TRUE, (0.04, 1.1), strict=True))
PRESSUREMETER = DEMOS / "studies/strain_controlled.toml"
CURVE = {"probe": "cavity_pressure", "against": "cavity_strain"}


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path)


@pytest.fixture
def readings(tmp_path):
    """A logger's file of a layer with E = 60 MPa and k = 2e-9 m/s, read every two hours."""
    hours = np.arange(0, 24, 2)
    millimetres = 1e3 * settlement(3600 * hours, modulus=6e4, permeability=2e-9)
    rows = [
        f"{h:02}:00:00;{x:.4f}".replace(".", ",") for h, x in zip(hours, millimetres, strict=True)
    ]
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["Layer 3", "Time;Settlement (mm)", *rows]), encoding="utf-16")
    return path


def covers(fit, true):
    return all(fit["intervals"][key][0] < x < fit["intervals"][key][1] for key, x in true.items())


def test_command_recovers_terzaghis_modulus_and_writes_a_case(case, readings, tmp_path):
    out = tmp_path / "out"
    free = ["--free", f"{MODULUS}=10 MPa,1 GPa", "--set", f"{PERMEABILITY}=2e-9"]
    options = [*free, "--probe", "settlement", "--lines", "7-", "--json", "--out", out]
    arguments = list(map(str, ["fit", "case", case, readings, *options]))
    done = CliRunner().invoke(cli.app, arguments, catch_exceptions=False)
    fit = json.loads(done.stdout)
    assert fit["parameters"] == pytest.approx({MODULUS: 6e4}, rel=0.01)
    assert (fit["units"], fit["points"]) == ({MODULUS: "kPa"}, 8)
    history = run(Case.read(out / "fitted_case.toml")).history
    assert history["settlement"][-1] == pytest.approx(settlement(1e5, 100, 6e4, 2e-9), rel=0.005)
    again = CliRunner().invoke(cli.app, arguments)
    assert "already holds results" in str(again.exception)
    assert "run 1" not in again.stderr


@pytest.mark.slow
def test_pressuremeter_parameters_are_recovered_from_noisy_readings(tmp_path):
    coarse = {"mesh.parameters.refinement": 0.35, "stages.0.steps": 5}
    history = run(Case.read(PRESSUREMETER, coarse)).history
    strain = np.linspace(0, 0.1, 25)
    pressure = np.interp(strain, history["cavity_strain"], history["cavity_pressure"])
    table = np.c_[strain, pressure + np.random.default_rng(0).normal(0, 0.5, 25)]
    path = tmp_path / "curve.csv"
    np.savetxt(path, table, "%.5f", ",", header="Cavity strain,Cavity pressure (kPa)", comments="")
    fit = fit_case(PRESSUREMETER, path, free=list(TRUE), overrides=coarse | WRONG, **CURVE)
    assert covers(fit.to_table(), TRUE)
    assert fit.parameters == pytest.approx(TRUE, rel=0.1)
    assert fit.rmse == pytest.approx(0.5, rel=0.3)
    assert not fit.warnings


@pytest.mark.slow
def test_demo():
    options = [x for key in TRUE for x in ("--free", key, "--set", f"{key}={WRONG[key]}")]
    options += ["--probe", "cavity_pressure", "--against", "cavity_strain", "--json"]
    curve = DEMOS / "studies/synthetic_curve.csv"
    done = run_cli(1, "fit", "case", PRESSUREMETER, curve, *options, timeout=400)
    assert done.returncode == 0, done.stderr
    fit = json.loads(done.stdout)
    assert covers(fit, TRUE)
    assert fit["parameters"] == pytest.approx(TRUE, rel=0.1)


@pytest.mark.slow
def test_two_ranks_give_one_answer(case, readings):
    options = ["--set", f"{PERMEABILITY}=2e-9", "--free", MODULUS, "--probe", "settlement"]
    done = run_cli(2, "fit", "case", case, readings, *options, "--lines", "9-", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["parameters"] == pytest.approx({MODULUS: 6e4}, rel=0.01)


@pytest.fixture
def series_as_solver(monkeypatch):
    """Terzaghi's series in place of the solver, failing for moduli from 50 to 58 MPa."""

    def solve(case, comm):
        modulus, time = case.soils["soil"].mechanical.youngs_modulus, np.linspace(0, 1e5, 500)
        if 5e4 < modulus < 5.8e4:
            return Record("failed", "it collapsed")
        values = settlement(time, modulus=modulus, permeability=2e-9)
        return Record("completed", None, {"time": list(time), "settlement": list(values)})

    monkeypatch.setattr(back_analysis, "solve", solve)


@pytest.mark.usefixtures("series_as_solver")
def test_the_search_steps_back_from_failed_runs(case, readings):
    start = {MODULUS: 1e5}
    fit = fit_case(case, readings, free=[MODULUS], probe="settlement", overrides=start)
    assert fit.parameters[MODULUS] == pytest.approx(6e4, rel=1e-3)
    assert fit.failed_runs
    assert any("it collapsed" in warning for warning in fit.warnings)
    with pytest.raises(AnalysisError, match="fails with its starting values: it collapsed"):
        fit_case(case, readings, free=[MODULUS], probe="settlement", overrides={MODULUS: 5.5e4})


@pytest.mark.usefixtures("series_as_solver")
def test_warnings_of_a_bound_a_pattern_and_an_idle_key(case, readings):
    free = {MODULUS: ("62 MPa", 2e5), "soils.soil.specific_gravity": None}
    fit = fit_case(case, readings, free=free, probe="settlement")
    warnings = "\n".join(fit.warnings)
    assert "do not determine soils.soil.specific_gravity" in warnings
    assert "youngs_modulus ended at its limit of 62000" in warnings
    assert "systematic" in warnings


def shifted_readings(folder, delay=0.0, seating=0.0, last=8e4):
    time = np.linspace(0, last, 17)
    true = settlement(np.maximum(time - delay, 0), modulus=7e4, permeability=2e-9)
    path, header = folder / "shifted.csv", "time [s],settlement [m]"
    np.savetxt(path, np.c_[time, true + seating], delimiter=",", header=header, comments="")
    return path


@pytest.mark.usefixtures("series_as_solver")
def test_a_seating_offset_is_fitted_with_the_keys(case, tmp_path):
    path, out = shifted_readings(tmp_path, seating=2e-4), tmp_path / "out"
    options = ["--free", MODULUS, "--probe", "settlement", "--offset", "settlement", "--json"]
    arguments = list(map(str, ["fit", "case", case, path, *options, "--out", out]))
    fit = json.loads(CliRunner().invoke(cli.app, arguments, catch_exceptions=False).stdout)
    assert fit["parameters"] == pytest.approx({MODULUS: 7e4}, rel=1e-3)
    assert fit["offsets"] == pytest.approx({"settlement": 2e-4}, rel=1e-3)
    assert fit["units"]["offset.settlement"] == "m"
    Case.read(out / "fitted_case.toml")
    plain = fit_case(case, path, free=[MODULUS], probe="settlement")
    assert "offsets" not in plain.to_table()
    assert plain.parameters[MODULUS] < 6.5e4


@pytest.mark.usefixtures("series_as_solver")
def test_both_series_may_have_an_offset_and_readings_may_precede_the_start(case, tmp_path):
    path, both = shifted_readings(tmp_path, 7e3, -1e-4), ["time", "settlement"]
    fit = fit_case(case, path, free=[MODULUS], probe="settlement", offset=both)
    assert fit.parameters == pytest.approx({MODULUS: 7e4}, rel=1e-3)
    assert fit.offsets == pytest.approx({"time": 7e3, "settlement": -1e-4}, rel=1e-2)
    assert not any("end of the run" in warning for warning in fit.warnings)


@pytest.mark.usefixtures("series_as_solver")
def test_an_offset_that_the_end_of_the_run_limits_is_reported(case, tmp_path):
    path = shifted_readings(tmp_path, delay=-3e3, last=1e5)
    fit = fit_case(case, path, free=[MODULUS], probe="settlement", offset="time")
    assert "the end of the run limits the offset of time; extend the case" in fit.warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free": []}, "at least one key"),
        ({"free": [MODULUS[:-1]]}, "did you mean 'youngs_modulus'"),
        ({"free": ["stages.0.steps"]}, "only a real number"),
        ({"free": ["initial.suction"]}, "give it a starting value"),
        ({"free": [f"{MODULUS}=5"]}, "the lower and then the upper"),
        ({"free": [f"{MODULUS}=1,2"]}, "outside its bounds"),
        ({"free": [f"{MODULUS}=1 m/s,2"]}, "wrong unit"),
        ({"probe": "isochrones"}, "is a line"),
        ({"against": "settlement"}, "against itself"),
        ({"probe": "base_water_pressure"}, "no column of base_water_pressure"),
        ({"offset": "strain"}, "not a measured series; name settlement or time"),
        ({"offset": "time", "lines": "5"}, "1 points cannot determine 2"),
        ({"lines": "first"}, "like 2-18"),
        ({"lines": "40-50"}, "among lines 3 to 14"),
        ({"overrides": ["stages.0.duration=6e4"]}, "computed time runs from 0 to 60000"),
    ],
)
def test_bad_input(case, readings, changes, message):
    with pytest.raises(InputError, match=message):
        fit_case(case, readings, **{"free": [MODULUS], "probe": "settlement"} | changes)


def test_unloading_must_be_left_out(case, tmp_path):
    path = tmp_path / "loop.csv"
    path.write_text("settlement [mm],base water pressure [kPa]\n0,9\n1,8\n2,7\n1.5,6\n")
    with pytest.raises(InputError, match=r"turns back at line 5.*option lines"):
        fit_case(case, path, free=[MODULUS], probe="base_water_pressure", against="settlement")


@pytest.mark.parametrize("sign", [1, -1])
def test_curves_are_read_where_they_first_pass(sign):
    x, y = sign * np.array([0, 0, 2, 1, 4, 4, 3.0]), np.array([5, 0, 20, 0, 60, 70, 0.0])
    found = first_passage(x, y, sign * np.array([-0.05, 1, 2, 3, 4, 4.05]), "x")
    assert found == pytest.approx([-0.5, 10, 20, 40, 60, 61])
    with pytest.raises(AnalysisError, match="the computed x runs from"):
        first_passage(x, y, sign * np.array([4.2]), "x")
