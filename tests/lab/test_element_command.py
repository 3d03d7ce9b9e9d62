"""`unsat element`: its files, and what it says of bad input."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from example_laws import SOILS
from pytest import approx

from unsat_fenicsx.cli.element import element
from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.lab.element import ElementTest

DEMO = Path(__file__).parents[2] / "demos" / "element" / "constant_water_shear.toml"


def read_history(folder):
    with open(folder / "history.csv") as lines:
        return list(csv.DictReader(lines))


def test_the_command_writes_its_files_without_dolfinx(tmp_path):
    script = (
        "import sys; sys.modules.update(dolfinx=None, mpi4py=None)\n"
        "from unsat_fenicsx.cli import main; main()"
    )
    command = [sys.executable, "-c", script, "element", DEMO, "--out", tmp_path]
    subprocess.run([*command, "--set", "stages[0].steps=8"], check=True, capture_output=True)
    rows, summary = read_history(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert len(rows) == 9
    headers = ["p [kPa]", "q [kPa]", "suction [kPa]", "specific_volume [-]", "saturation [-]"]
    expected = [168.5, 205.6, 119.8, 1.9493, 0.9044]
    assert [float(rows[-1][header]) for header in headers] == approx(expected, rel=0.005)
    assert (summary["format"], summary["status"], summary["steps"]) == (1, "completed", 8)
    assert ElementTest.from_table(summary["test"]).run().final == approx(summary["final"])
    assert (tmp_path / "plots.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="--overwrite"):
        element(DEMO, tmp_path)
    assert read_history(tmp_path) == rows


def test_a_failed_test_keeps_what_converged(tmp_path):
    stages = 'stages=[{path = "constant-p", q = 200, steps = 4}]'
    with pytest.raises(AnalysisError, match=r"beyond failure.*All that converged is in"):
        element(DEMO, tmp_path, [stages, "adaptive=false"])
    loads = [float(row["q [kPa]"]) for row in read_history(tmp_path)]
    assert loads == approx([0, 50, 100, 135], abs=1)
    assert "stops at" in json.loads((tmp_path / "summary.json").read_text())["status"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("stages[0].q=50", r"stages\[0\]: q and axial_strain cannot both be driven"),
        ("stages[0].suction=50", "suction cannot be driven with .* 'constant-water'"),
        ("stages[0].axial_strain=20", 'write 0.05 or "5 %"'),
        ("stages[0].radial_stress=[100, 200]", "same number of values"),
        ("stages[0].axial_strain=[]", "same number of values, not none"),
        ("stages[0].air_pressure=-101", "must exceed a vacuum"),
        ('stages=[{path = "oedometer"}]', "needs a target"),
        ("stages=[]", "stages"),
        ("initial.net_stress=[1, 2]", "one number, or three"),
        ("initial.water_pressure=5", "keep one"),
        ("initial.preconsolidation=10", "initial: the stress lies outside the yield surface"),
        ("initial.net_stress=1e6", "initial: the soil's laws give no valid state"),
        ("soil={void_ratio = 1}", "needs a mechanical law"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=f"{DEMO.name}: .*{message}"):
        element(DEMO, tmp_path / "out", [change])
    assert not (tmp_path / "out").exists()


def dashed_curves(soil, **initial):
    stages = [{"path": "triaxial", "axial_strain": 1e-5, "steps": 1}]
    test = ElementTest(soil=soil, initial={"net_stress": 100} | initial, stages=stages)
    first_two = test.run().figure().axes[:2]
    return [
        np.vstack([x.get_xydata() for x in axes.lines if x.get_linestyle() == "--"] or [[0, 0]])
        for axes in first_two
    ]


def test_plotted_yield_curves_are_the_barcelona_ellipse_and_loading_collapse_curve():
    plane, suction_plane = dashed_curves({"preset": "speswhite-kaolin"}, suction=100, ocr=1.5)
    p, q = plane.T
    assert np.hypot(p - 50, q / 0.9) == approx(100, rel=1e-3)
    p, suction = suction_plane[suction_plane[:, 0] > 1].T
    slopes = 0.13 * (1.5 - 0.5 * np.exp(-0.01 * np.r_[100, suction])) - 0.025
    assert p == approx(2000 * (150 / 2000) ** (slopes[0] / slopes[1:]), rel=1e-3)


def test_the_plotted_yield_curve_of_mohr_coulomb_is_its_line():
    plane, _ = dashed_curves(SOILS["mechanical:mohr-coulomb"])
    p, q = plane[plane[:, 0] > 20].T
    assert q == approx(1.2 * (p + 10 * np.sqrt(3)), rel=2e-3)
