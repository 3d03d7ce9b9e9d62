"""What a record gives a run, and what the run says about it."""

import html
import json
import pickle
import shutil
from pathlib import Path

import pytest

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.cli import progress

INPUTS = Path(__file__).parent / "inputs"


def test_check_tells_span_total_peak_and_gaps(capsys):
    case = unsat.Case.read(INPUTS / "absent_rows_repeat_rain/case.toml")
    progress.digest(Run(pickle.loads(pickle.dumps(case))))
    assert (
        "rain: rain.csv, column 'rain (mm/day)', rates in mm/day, from 2021-01-01 to 2021-02-04. "
        "In the run: total 43 mm, peak 40 mm/day, 1 gap of 28 days in all"
    ) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("trace_code/case.toml", r"conditions\[0\]: .*rain.txt, line 3, column 'RH': '-1'"),
        ("gapcode.toml", r"conditions\[0\]: .*head.csv, line 3.*'-9999'"),
    ],
)
def test_codes_are_refused_before_any_solve(name, message):
    with pytest.raises(unsat.InputError, match=message):
        unsat.check(unsat.Case.read(INPUTS / name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "millimetres"),
    [
        ("absent_rows_repeat_rain", 43),
        ("gap_outside_window", 5),
        ("tenths_of_mm", 10),
        ("station_time_stamps", 3.5),
    ],
)
def test_a_run_receives_the_gauges_sum(name, millimetres):
    result = unsat.run(unsat.Case.read(INPUTS / name / "case.toml"))
    assert result.history["rain"][-1] == pytest.approx(millimetres / 1000)


@pytest.mark.slow
def test_every_readers_warning_reaches_the_summary_and_the_report(tmp_path):
    folder = shutil.copytree(INPUTS / "absent_rows_repeat_rain", tmp_path / "case")
    text = (folder / "case.toml").read_text().replace("rain.csv", "skipped.csv")
    (folder / "case.toml").write_bytes(f"# 20 °C\n{text}".encode("cp1252"))
    table = (folder / "skipped.csv").read_text().replace("rain (", "<b>rain (")
    (folder / "skipped.csv").write_text(table.replace("05,0", "05,"))
    changes = {"stages.0.duration": "5 day", "stages.0.conditions.0.rain.gaps": "zero"}
    case = unsat.Case.read(folder / "case.toml", changes).replace(title="Changed")
    unsat.run(case, tmp_path / "out")
    warnings = json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    report = (tmp_path / "out/report.html").read_text()
    expected = ["case.toml, line 1: is not UTF-8", "left out lines 3, 4", "line 6, column '<b>rain"]
    assert len(warnings) == len(expected)
    for warning, part in zip(warnings, expected, strict=True):
        assert part in warning
        assert html.escape(warning) in report
    assert "<b>rain" not in report


@pytest.mark.slow
def test_a_run_resumes_across_a_gap(tmp_path):
    path = INPUTS / "absent_rows_repeat_rain/case.toml"
    rain = {"type": "climate", "on": "top", "rain": {"file": path.parent / "rain.csv"}}
    stages = [{"duration": "10 day"}, {"duration": "24 day"}]
    case = unsat.Case.read(path).replace(conditions=[rain], stages=stages[:1])
    unsat.run(case, tmp_path)
    resumed = unsat.run(case.replace(stages=stages), tmp_path, resume=True)
    assert resumed.history["rain"][-1] == pytest.approx(0.043)
