"""`unsat.load` and `unsat compare`."""

import json
import os
import shutil
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from browser import ask, needs_chromium
from mpi_helper import run_cli, run_python

import unsat_fenicsx as uf
from unsat_fenicsx.cli.compare import compare
from unsat_fenicsx.viewing import series
from unsat_fenicsx.viewing.cells import SHAPES

SLOW = pytest.mark.slow
FORMAT_1 = Path(__file__).parents[1] / "survival/format_1/stored"
MODULI = [e * (1 - nu) / (1 + nu) / (1 - 2 * nu) for e, nu in ((1e4, 0.2), (2e4, 0.4))]
ODD = '=<b>a, "b"</b> [c]'
PROBES = {
    ODD: {"quantity": "settlement", "at": [0, 1]},
    "sinking/": {"quantity": "settlement", "along": [[0, 0], [0, 1]], "points": 3},
}


def settlement(height, load):
    return load * (np.minimum(height, 0.5) / MODULI[0] + np.maximum(height - 0.5, 0) / MODULI[1])


@pytest.fixture
def result(layers, tmp_path):
    return uf.run(layers(probes=PROBES), tmp_path / "first")


def test_the_tables_come_back_as_the_result_has_them(result):
    run = uf.load(result.folder)
    assert run.summary == json.loads(json.dumps(result.summary))
    assert run.units == result.units == {"time": "s", ODD: "m"}
    assert run.history[ODD] == pytest.approx(settlement(1, np.arange(0, 13, 3)))
    for key, array in result.lines["sinking/"].items():
        np.testing.assert_allclose(run.lines["sinking/"][key], array, rtol=1e-9, strict=True)
    shown = run._repr_html_()
    assert "<b>" not in shown
    assert f"<td>{settlement(1, 12):.4g}</td>" in shown


@pytest.mark.parametrize(
    "shape",
    [
        {},
        pytest.param({"simplices": 1}, marks=SLOW),
        pytest.param({"thickness": 0.4}, marks=SLOW),
        pytest.param({"thickness": 0.4, "simplices": 1}, marks=SLOW),
    ],
)
def test_fields_and_later_probes(layers, tmp_path, shape):
    uf.run(layers(**{f"mesh__parameters__{key}": x for key, x in shape.items()}), tmp_path)
    run, across = uf.load(tmp_path), [0.17, 0.23][: 1 + ("thickness" in shape)]
    assert [*run.times] == [0, 5, 10]
    frame = run.fields("5000 ms")
    assert frame["settlement"] == pytest.approx(settlement(frame.points[:, -1], 6), abs=1e-10)
    point = run.probe("settlement", at=[*across, "70 cm"])
    assert point["value"] == pytest.approx(settlement(0.7, np.array([0, 6, 12])))
    line = run.probe("displacement", along=([*across, 0], [*across, 1.25]), points=6)["value"]
    expected = np.r_[-settlement(np.linspace(0, 1, 5), 12), np.nan]
    assert line[-1, :, -1] == pytest.approx(expected, nan_ok=True)
    sides = [
        run.probe("stress_xx", at=[*across, 0.5], soil=x) for x in ("layer_1", "layer_2", None)
    ]
    assert [x["value"][-1] for x in sides] == pytest.approx([3, 8, 5.5])


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_later_probe_finds_its_place_in_a_curved_cell(shape):
    from unsat_fenicsx.output.vtu import Piece
    from unsat_fenicsx.viewing.frame import Frame
    from unsat_fenicsx.viewing.sampling import sample

    def bent(reference):
        return 5e5 + reference + 0.3 * np.roll(reference, 1, axis=1) ** 2

    def field(reference):
        return (reference[:, :1] - 2 * reference[:, -1:]) ** 2

    cells, soils = np.arange(len(shape.nodes))[None], {"soil": np.ones(1, dtype=np.int32)}
    piece = Piece(shape.vtk_type, bent(shape.nodes), cells, {"f": field(shape.nodes)}, soils)
    places = np.array([[0.1, 0.25, 0.6], [0, 0.5, 0], [-0.01, 0.5, 0.1]])[:, : shape.dimension]
    found = sample(Frame(0, [piece.arrays()]), "f", bent(places))
    assert found == pytest.approx([*field(places)[:2, 0], np.nan], nan_ok=True, abs=1e-8)


def test_a_run_of_format_1_opens_without_mpi():
    script = f"""
import sys, unsat_fenicsx as unsat
run = unsat.load({str(FORMAT_1)!r})
assert run.history["settlement"][-1] == 0.002414306288 and run.units["inflow"] == "m^3"
assert "0.002414" in run._repr_html_() and not len(run.times)
assert not {{"mpi4py", "dolfinx", "petsc4py", "matplotlib"}} & {{*sys.modules}}
"""
    done = run_python(1, "-c", script)
    assert done.returncode == 0, done.stderr


def test_what_a_run_does_not_hold_is_refused(result, monkeypatch):
    run = uf.load(result.folder)
    monkeypatch.setitem(sys.modules, "pandas", None)
    for request, message in [
        (lambda: run.fields(7), "no fields at 7 s; the nearest of its times is 5 s"),
        (lambda: run.fields()["sucton"], "did you mean 'suction'"),
        (lambda: run.probe("q", at=(2, 2)), "outside the soil at every time"),
        (lambda: run.probe("q", at=(0, 0, 0)), "needs 2 coordinates"),
        (lambda: run.probe("q"), "either at"),
        (lambda: run.probe("q", at=(0, 0), soil="clay"), "unknown soil"),
        (run.to_pandas, r"pip install 'unsat-fenicsx\[pandas\]'"),
        (uf.load(FORMAT_1).fields, "output.fields = true"),
        (lambda: uf.load(result.folder.parent), "holds no run"),
    ]:
        with pytest.raises(uf.InputError, match=message):
            request()


def test_small_frames_hold_no_file_open_and_large_ones_read_the_same(result, monkeypatch):
    run, before = uf.load(result.folder), len(os.listdir("/dev/fd"))
    frames = [run.fields() for _ in range(20)]
    assert len(os.listdir("/dev/fd")) <= before
    monkeypatch.setattr(series, "_LARGE", 0)
    np.testing.assert_array_equal(run.fields()["settlement"], frames[0]["settlement"])


def test_fields_are_found_by_date(result):
    run = uf.load(result.folder)
    with pytest.raises(uf.InputError, match="has no dates"):
        run.fields("2024-01-01")
    run = replace(run, summary=run.summary | {"start_date": "2023-12-31T23:59:55+01:00"})
    dates = "2024-01-01", datetime(2024, 1, 1, 0, 0, 5), "2023-12-31 22:59:55Z"
    assert [run.fields(x).time for x in dates] == [5, 10, 0]
    with pytest.raises(uf.InputError, match="not a date"):
        run.fields("2024-13-01")


def test_a_later_probe_skips_frames_that_lack_its_quantity(result):
    first = result.folder / "fields/step_00000.vtu"  # as an older release wrote it
    first.write_bytes(first.read_bytes().replace(b'Name="strain"', b'Name="other"'))
    values = uf.load(result.folder).probe("strain_yy", at=(0.3, 0.2))["value"]
    assert values == pytest.approx(np.array([np.nan, 6, 12]) / MODULI[0], nan_ok=True)


def test_damaged_files_are_named(result, tmp_path):
    def without_last_row(text):
        return b"".join(text.splitlines(keepends=True)[:-1])

    for name, change, message in [
        ("history.csv", without_last_row, "history.csv: is not as the run wrote it"),
        ("history.csv", lambda x: x.replace(b",", b";"), "history.csv: is not as"),
        ("line_sinking%2F.csv", without_last_row, "csv: is not as"),
        ("fields/step_00002.vtu", lambda x: x[: len(x) // 2], "vtu: is not as"),
        ("fields/step_00002.vtu", None, "vtu: cannot be read"),
        ("summary.json", lambda x: x.replace(b'"format": 1', b'"format": 2', 1), "upgrade"),
        ("summary.json", lambda x: b"[]", "summary.json: is not as"),
        ("summary.json", None, "still going or was killed"),
    ]:
        path = shutil.copytree(result.folder, tmp_path / "copy", dirs_exist_ok=True) / name
        path.write_bytes(change(path.read_bytes())) if change else path.unlink()
        with pytest.raises(uf.InputError, match=message):
            uf.load(tmp_path / "copy").fields()


@SLOW
def test_pandas(result):
    pytest.importorskip("pandas")
    run = uf.load(result.folder)
    assert run.to_pandas().loc[5, ODD] == pytest.approx(settlement(1, 6))
    rows = run.to_pandas("sinking/")
    assert [*rows["value"]] == pytest.approx([*settlement(rows["y"], 1.2 * rows["time"])])


@SLOW
def test_pyvista_on_the_pieces_of_two_ranks(layers_file, tmp_path):
    pytest.importorskip("pyvista")
    done = run_cli(2, "run", layers_file, "--out", tmp_path, "--set=mesh.parameters.thickness=0.4")
    assert done.returncode == 0, done.stderr
    grid = uf.load(tmp_path).to_pyvista(5)
    assert grid.volume == pytest.approx(0.6 * 0.4)
    line = grid.sample_over_line((0.1, 0.1, 0.1), (0.1, 0.1, 0.9), resolution=4)
    assert -line["displacement"][:, 2] == pytest.approx(settlement(line.points[:, 2], 6), rel=1e-5)


@pytest.fixture
def comparison(result, layers, tmp_path):
    stiffer = layers(probes=PROBES, soils__layer_2__mechanical__youngs_modulus=1e12)
    folders = [result.folder, uf.run(stiffer, tmp_path / "<i>rock").folder]
    compare(folders, tmp_path / "both.html")
    return folders, tmp_path / "both.html"


def test_compare_lists_final_values_and_the_settings_that_differ(capsys, comparison):
    folders, page = comparison
    finals = capsys.readouterr().out.splitlines()[3].split()[-2:]
    assert finals == [f"{settlement(1, 12):.4g}", f"{settlement(0.5, 12):.4g}"]
    text = page.read_text().partition("</main>")[0]
    assert text.count("soils.") == text.count("soils.layer_2.mechanical.youngs_modulus") == 1
    assert "<i>" not in text
    for given, out, message in [
        (folders, page, "--overwrite"),
        (folders, page.with_suffix(".csv"), "ends in .html"),
        (folders[:1] * 2, page, "two or more different runs"),
    ]:
        with pytest.raises(uf.InputError, match=message):
            compare(given, out)


@SLOW
@needs_chromium
def test_compare_overlays_the_curves(comparison):
    script = """const plot = document.querySelector(".chart");
        const names = [...plot.querySelectorAll(".legendtext")].map((x) => x.textContent);
        return [names, plot.data.map((x) => x.y.at(-1))];"""
    names, finals = ask(comparison[1], script)
    assert names == ["first", "<i>rock"]
    assert finals == pytest.approx([settlement(1, 12), settlement(0.5, 12)])
