"""The picture of a model."""

import numpy as np
import pytest
from mpi_helper import run_cli

import unsat_fenicsx as uf
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.cli.picture import write_picture
from unsat_fenicsx.pictures.layout import sketch
from unsat_fenicsx.viewing.cells import SHAPES
from unsat_fenicsx.viewing.sketch import Ground, Mark, Panel, Sketch, draw
from unsat_fenicsx.viewing.skin import VIEW

SLOW = pytest.mark.slow
STRIP = {"x": [0.1, 0.35], "facing": "up"}


def sketch_of(case):
    run = Run(case)
    return sketch(run.analysis, run.quantities, case.probes)


def size(mark):
    """The length of some segments, or the area of level polygons."""
    if mark.normals.shape[1] == 2:
        return sum(np.linalg.norm(face[1] - face[0]) for face in mark.faces)
    return sum(abs(np.cross(x, np.roll(x, 1, axis=0))[:, 2].sum()) / 2 for x in mark.faces)


@pytest.mark.parametrize(
    ("shape", "on", "expected"),
    [
        ({}, STRIP, 0.25),
        pytest.param({"thickness": 0.4}, STRIP | {"y": [0.1, 0.2]}, 0.025, marks=SLOW),
        pytest.param(
            {"thickness": 0.4, "simplices": 1}, STRIP | {"y": [0.3, 9]}, 0.025, marks=SLOW
        ),
    ],
)
def test_a_load_lies_on_its_real_extent_in_each_stage(layers, shape, on, expected):
    load = [{"type": "pressure", "on": on, "value": {"start": 0, "end": "0.012 MPa"}}]
    stages = [{"duration": 1, "conditions": load}, {"duration": 1, "activate": ["layer_2"]}]
    stages += [{"duration": 1}, {"name": "again", "duration": 1, "conditions": load}]
    changes = {f"mesh__parameters__{key}": value for key, value in shape.items()}
    panels = sketch_of(layers(stages=stages, **changes)).panels
    assert [x.title for x in panels] == ["stage 1", "stage 2 to stage 3", "again"]
    assert [(x.present.mean(), x.placed.mean()) for x in panels] == [(0.5, 0), (1, 0.5), (1, 0)]
    for panel, height in zip(panels[::2], (0.5, 1), strict=True):
        mark = panel.conditions[-1]
        assert (mark.label, size(mark)) == ("pressure, 0 to 12 kPa", pytest.approx(expected))
        assert np.concatenate(mark.faces)[:, -1] == pytest.approx(height)


def test_supports_levels_and_sections(layers):
    case = layers(
        physics__gravity=True,
        initial={"water_table": [[0.3, 0.5], [0.9, 0.1]]},
        probes={"cut": {"quantity": "force_y", "on": {"y": 0.6, "x": [0.2, 9]}}},
        stages__0__conditions=[
            {"type": "fixed", "on": {"x": 0, "y": [0.2, 0.6]}},
            {"type": "reservoir", "on": "right", "level": 0.7},
        ],
    )
    (panel,) = sketch_of(case).panels
    assert size(panel.conditions[1]) == pytest.approx(0.25)  # only whole sides are held
    np.testing.assert_allclose(panel.probes[0].faces, [[[0.2, 0.6], [0.6, 0.6]]])
    levels = dict(panel.levels)
    np.testing.assert_allclose(levels["initial water table"], [[0, 0.5], [0.3, 0.5], [0.6, 0.3]])
    assert levels["highest water level"][:, 1] == pytest.approx(0.7)


def test_a_load_on_the_far_end_of_a_face_is_not_painted_over():
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    shape, one, up = SHAPES["hexahedron"], np.ones(1, int), np.array([[0, 0, 1.0]])
    strip = np.array([[[0, 0, 1], [0.3, 0, 1], [0.3, 1, 1], [0, 1, 1]]])
    load = Mark("load", strip, up, np.array([[0.5, 0.5, 1]]))
    cube = Ground(shape, shape.nodes, np.arange(27)[None], one)
    figure = draw(Sketch(cube, ["soil"], [Panel("", one > 0, one < 0, one, [load], [], [])], 0))
    (canvas := FigureCanvasAgg(figure)).draw()
    places = np.array([[0.15, 0.5, 1], [0.65, 0.5, 1]]) @ VIEW[:2].T
    columns, rows = figure.axes[0].transData.transform(places).astype(int).T
    loaded, bare = np.asarray(canvas.buffer_rgba())[-rows, columns, 0]
    assert loaded < 0.9 * bare


@pytest.mark.parametrize(("name", "message"), [("case.toml", "ends in .png"), ("no/a.png", "make")])
def test_a_file_that_cannot_be_a_picture_is_refused(layers, tmp_path, name, message):
    with pytest.raises(uf.InputError, match=message):
        write_picture(Run(layers()), tmp_path / name)


@SLOW
def test_one_rank_and_three_draw_the_same(layers_file, tmp_path):
    from matplotlib.image import imread

    stages = "--set=stages=[{duration=1, name='$\\x$', activate=['layer_2']}]"
    settings = stages, "--set=physics.gravity=true", "--set=initial.water_table=0.3"
    for ranks in (1, 3):
        picture = tmp_path / f"{ranks}.png"
        done = run_cli(ranks, "check", layers_file, *settings, "--picture", picture)
        assert done.returncode == 0, done.stderr
    one, three = (imread(tmp_path / f"{ranks}.png") for ranks in (1, 3))
    assert one.std() > 0.02
    assert (abs(one - three) > 0.2).mean() < 1e-3
