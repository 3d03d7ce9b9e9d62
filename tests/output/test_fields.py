"""The files for ParaView."""

import numpy as np
import pytest
from mpi_helper import run_cli
from result_files import EMBANKMENT, read_frames

import unsat_fenicsx as uf

EDGES = {
    22: "01 12 20",
    28: "01 12 23 30 0123",
    24: "01 12 20 03 13 23",
    29: "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
}
"""For each of VTK's quadratic cells, the corners amid which its further nodes lie."""
RING = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1 : 4}; Plane Surface(1) = {1};
Transfinite Curve{1 : 4} = 3; Transfinite Surface{1}; Recombine Surface{1};
Physical Surface("soil") = {1}; Physical Curve("inner") = {4};
Mesh.ElementOrder = 2;
"""


def assert_oedometric(frame, load, up):
    height, lower = frame["points"][..., up], frame["soil"].reshape(len(frame["points"]), 1) == 1
    assert np.array_equal(lower[:, 0], height.mean(axis=1) < 0.5)
    moduli = [e * (1 - nu) / (1 + nu) / (1 - 2 * nu) for e, nu in ((1e4, 0.2), (2e4, 0.4))]
    sinking = load * (np.minimum(height, 0.5) / moduli[0] + np.maximum(height - 0.5, 0) / moduli[1])
    np.testing.assert_allclose(frame["displacement"][..., up], -sinking, rtol=1e-6, atol=1e-12)
    stress = np.zeros_like(frame["stress"])
    stress[..., :3] = load * np.where(lower, 0.2 / 0.8, 0.4 / 0.6)[..., None]
    stress[..., up] = load
    np.testing.assert_allclose(frame["stress"], stress, atol=1e-5)
    np.testing.assert_allclose(frame["q"][..., 0], load - stress[..., 0], atol=1e-5)


@pytest.mark.parametrize(
    ("cell_type", "shape"),
    [
        (28, {}),
        pytest.param(22, {"simplices": 1}, marks=pytest.mark.slow),
        pytest.param(29, {"thickness": 0.4}, marks=pytest.mark.slow),
        pytest.param(24, {"thickness": 0.4, "simplices": 1}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_layers_keep_their_own_stresses_up_to_the_interface(layers, tmp_path, cell_type, shape):
    changes = {f"mesh__parameters__{key}": value for key, value in shape.items()}
    uf.run(layers(output__gauss_points=True, output__report=bool(shape), **changes), tmp_path)
    for series in ("gauss_points", "fields"):
        frames = read_frames(tmp_path / f"{series}.pvd")
        assert [frame.time for frame in frames] == [0, 5, 10]
        for frame in frames:
            assert_oedometric(frame, 1.2 * frame.time, 2 if "thickness" in shape else 1)
    assert set(frame["type"].flat) == {cell_type}
    groups, points = EDGES[cell_type].split(), frame["points"]
    for node, corners in enumerate(groups, start=points.shape[1] - len(groups)):
        middle = points[:, [*map(int, corners)]].mean(axis=1)
        np.testing.assert_allclose(points[:, node], middle, atol=1e-9)


@pytest.mark.slow
def test_curved_cells_stay_curved_in_flow_alone(tmp_path):
    (tmp_path / "ring.geo").write_text(RING)
    case = uf.Case(
        mesh={"file": tmp_path / "ring.geo"},
        physics={"mode": "flow"},
        soils={
            "soil": {"void_ratio": 1, "water_permeability": {"model": "constant", "saturated": 1}}
        },
        conditions=[{"type": "water-pressure", "on": "inner", "value": 7}],
        stages=[{"duration": 1, "steady": True}],
    )
    frame = read_frames(uf.run(case, tmp_path).folder / "fields.pvd")[-1]
    radii = np.linalg.norm(frame["points"], axis=2)
    assert np.isclose(radii, 2).sum() == np.isclose(radii, 1).sum() == 6
    np.testing.assert_allclose(frame["water_pressure"], 7, rtol=1e-6)
    assert "displacement" not in frame.arrays


@pytest.mark.slow
def test_only_placed_soil_is_shown_and_never_moved(tmp_path):
    case = uf.Case.read(EMBANKMENT)
    uf.run(case.replace(stages=[x.replace(outputs=1) for x in case.stages[:2]]), tmp_path)
    frames = read_frames(tmp_path / "fields.pvd")
    assert [x["points"][..., 1].max() for x in frames] == pytest.approx([0, 1.5, 3], abs=1e-9)
    assert frames[-1]["displacement"][..., 1].min() < -0.01


@pytest.mark.slow
def test_ranks_with_no_active_cell(layers_file, tmp_path):
    settings = [
        "mesh.parameters={layers=2, interface_1=0.125, cells_y=16}",
        "stages=[{duration=1, steps=1, activate=['layer_2']}]",
        "output={gauss_points=true, window={y=[0, 0.1]}}",
        "output.report=true",
    ]
    done = run_cli(3, "run", layers_file, "--out", tmp_path, *(f"--set={x}" for x in settings))
    assert done.returncode == 0, done.stderr
    assert len([*tmp_path.glob("fields/step_00000_rank*")]) < 3
    tops = [frame["points"][..., 1].max() for frame in read_frames(tmp_path / "fields.pvd")]
    assert tops == pytest.approx([0.125, 1])
    assert (tmp_path / "figures" / "contour_displacement.png").exists()


@pytest.mark.slow
def test_the_mechanism_is_written_and_outlives_the_run(tmp_path):
    case = uf.Case.read(EMBANKMENT, ["stages[0].safety=true"])
    uf.run(case, tmp_path)
    frames = read_frames(tmp_path / "fields.pvd")
    assert [abs(frame["mechanism"]).max() for frame in frames[:3]] == [0, 1, 0]
    uf.run(case.replace(output=uf.Output(contours=[])), tmp_path, resume=True)
    assert [x.name for x in tmp_path.glob("figures/contour_*")] == ["contour_mechanism.png"]
