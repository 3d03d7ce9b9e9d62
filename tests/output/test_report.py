"""The report, and the pictures behind its contours."""

import re
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from result_files import read_frames, read_summary

import unsat_fenicsx as uf
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.output.nodal import NodalMesh
from unsat_fenicsx.pictures import figures
from unsat_fenicsx.pictures.contours import contour
from unsat_fenicsx.pictures.raster import Raster
from unsat_fenicsx.pictures.scene import Scene
from unsat_fenicsx.solver.stages.analysis import Analysis
from unsat_fenicsx.viewing.curves import curves
from unsat_fenicsx.viewing.tables import Tables

MARKUP = "<script>$\\x$ & /../"


def test_random_triangles_against_solving_for_each_pixel():
    corners = np.random.default_rng(1).uniform(-5, 35, (12, 3, 3))
    corners[0, :, 1], corners[1, 2] = (4, 4, 20), corners[1, 1]  # a level edge, and no area
    picture = Raster(MPI.COMM_SELF, corners, (20, 30)).picture(corners[..., 2])
    rows, columns = np.indices((20, 30)).reshape(2, -1)
    nearest = np.full(600, np.nan)
    for x, y, depth in np.delete(corners, 1, axis=0).transpose(0, 2, 1):
        weights = np.linalg.solve([x, y, np.ones(3)], [columns, rows, np.ones(600)])
        nearest = np.fmax(
            nearest, np.where((weights > -1e-12).all(axis=0), depth @ weights, np.nan)
        )
    np.testing.assert_allclose(picture.ravel(), nearest, atol=1e-9)


def test_a_window_shows_each_value_in_its_place(layers):
    run = Run(layers())
    run.analysis.start()
    mesh = NodalMesh(run.quantities)
    scene = Scene(mesh, uf.Window(x=(-1, 0.3), y=(0.4, 0.8)))
    assert scene.extent == pytest.approx((0, 0.3, 0.4, 0.8))
    heights = 0.4 + 0.4 * (np.arange(400)[:, None] + 0.5) / 400 + np.zeros(300)
    np.testing.assert_allclose(scene.picture(mesh.points[:, 1]), heights)
    void_ratios = scene.picture(mesh.values(["void_ratio"])[:, 0])
    np.testing.assert_allclose(void_ratios, np.where(heights < 0.5, 0.5, 1.0))


def test_a_colour_bar_keeps_the_peak_of_a_misfit_and_claims_no_missing_value(layers):
    scene = Scene(NodalMesh(Run(layers()).quantities), uf.Window())
    picture = np.random.default_rng(0).uniform(0, 0.05, scene.soils.shape)
    picture[0, 0] = 1.0
    bar = contour("misfit", "-", picture, scene)[1].axes[1]
    assert bar.get_yticks() == pytest.approx(np.linspace(0, 1, 6))
    (axes,) = contour("strain_xx", "-", np.nan * picture, scene)[1].axes
    assert [x.get_text() for x in axes.texts] == ["no values"]


def test_curves_are_drawn_past_the_calendar_and_in_any_script():
    stages = [{"duration": 1e5}, {"duration": 1e12}]
    summary = {"time": 1e12 + 1e5, "start_date": "2024-01-01", "case": {"stages": stages}}
    history = {"time": np.array([0, 1e5, summary["time"]]), "沈下": np.arange(3.0)}
    run = Tables(summary, history, {"time": "s", "沈下": "m"}, {}, {})
    with warnings.catch_warnings(action="error"):
        ((_, figure),) = figures.curves(run, ())
    assert figure.axes[0].get_xlabel() == "time [years]"
    assert "dates" not in curves({"": run})["time"]["axes"]


def test_a_failed_run_reports_its_last_state_and_text_stays_text(layers, tmp_path):
    def load(x, time):
        return np.nan if time > 8 else time

    case = layers(title=MARKUP)
    stage = case.stages[0].replace(conditions=[{"type": "pressure", "on": "top", "value": load}])
    case = case.replace(
        stages=[stage.replace(duration=1, conditions=[]), stage.replace(name=MARKUP)],
        probes={
            MARKUP: uf.Probe(quantity="settlement", at=(0, 1)),
            "load": case.probes["load"],
            "line": uf.Probe(quantity="q", along=((0, 0), (0, 1))),
        },
        output=uf.Output(plots=[uf.Plot(x="load", y=MARKUP)], contours=["displacement"]),
    )
    with pytest.raises(uf.InputError, match="not finite"):
        uf.run(case, tmp_path)
    page = (tmp_path / "report.html").read_text()
    text = page.partition("</main>")[0]
    assert "<script" not in text
    assert MARKUP[:9] not in page
    assert all(x in text for x in ("&lt;script&gt;", ">failed<", "not finite"))
    assert text.index("greatest") < text.index("Model") < text.index("Iterations")
    assert re.findall(r'(?:src|href)="([^,"]*)', text) == ["data:image/png;base64"]
    assert len([*tmp_path.glob("figures/*.png")]) == 5
    last = read_frames(tmp_path / "fields.pvd")[-1]
    assert last.time == 8.5
    np.testing.assert_allclose(last["stress"][..., 1], 7.5, rtol=1e-6)


def test_a_failure_before_the_initial_state_leaves_a_summary(layers, tmp_path, monkeypatch):
    def fail(analysis):
        raise uf.AnalysisError("no initial state")

    monkeypatch.setattr(Analysis, "start", fail)
    with pytest.raises(uf.AnalysisError):
        uf.run(layers(output__report=True), tmp_path)
    summary = read_summary(tmp_path)
    assert (summary["status"], summary["message"]) == ("failed", "no initial state")
    assert "no initial state" in (tmp_path / "report.html").read_text()
    assert "no initial state" in uf.load(tmp_path)._repr_html_()


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"plots": [{"x": "time", "y": "lode"}]}, r"plots\[0\].y: unknown probe 'lode'"),
        ({"contours": ["sucton"]}, "output.contours: .*did you mean 'suction'"),
        ({"window": {"x": [2, 3]}}, "output.window: x: shows nothing"),
        ({"window": {"x": [3, 2]}}, "low below high"),
        ({"window": {"z": [0, 1]}}, "the mesh is 2-D"),
    ],
)
def test_bad_settings_are_refused_before_solving(layers, output, message):
    with pytest.raises(uf.InputError, match=message):
        uf.check(layers(output=output))
