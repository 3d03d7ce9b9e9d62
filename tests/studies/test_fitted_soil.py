"""From tables of measurements to a finite element analysis, with no file edited between."""

import json

from pytest import approx
from small_cases import DEMOS
from typer.testing import CliRunner

import unsat_fenicsx as unsat
from unsat_fenicsx.cli import app

CASE = """
mesh = { geometry = "column", parameters = { cells_y = 4 } }
physics = { mode = "flow" }
soils.soil = { include = "both/soil.toml", void_ratio = 0.8 }
initial = { suction = 10 }
conditions = [
    { type = "water-pressure", on = "bottom", value = -10 },
    { type = "water-pressure", on = "top", value = -9.999 },
]
stages = [{ duration = 1, steady = true }]
probes.saturation = { quantity = "saturation", at = [0, 0.5] }
"""


def fit(*arguments):
    words = ["fit", *map(str, arguments), "--json"]
    return json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)


def test_a_case_runs_on_a_fitted_soil_as_it_was_written(tmp_path):
    tables = DEMOS / "calibration"
    curve = fit(
        "retention", tables / "retention.csv", "--model", "van-genuchten", "--out", tmp_path
    )
    soil, both = tmp_path / "soil.toml", tmp_path / "both"
    fit("permeability", tables / "permeability.csv", "--soil", soil, "--out", both)
    (tmp_path / "case.toml").write_text(CASE)
    result = unsat.run(unsat.Case.read(tmp_path / "case.toml"))

    alpha, n, residual = (curve["parameters"][key] for key in ("alpha", "n", "residual_saturation"))
    assert (alpha, n) == approx((0.1, 1.8), rel=0.05)
    assert curve["rmse"] < 0.01
    effective = (1 + (10 * alpha) ** n) ** (1 / n - 1)
    assert result.history["saturation"][-1] == approx(residual + (1 - residual) * effective, 1e-4)
    assert result.units == {"time": "s", "saturation": "-"}
