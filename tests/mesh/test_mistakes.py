"""Meshes that are valid but not what was meant, and ordinary ones that only look like them."""

import json

import numpy as np
import pytest
from mpi4py import MPI
from small_cases import DEMOS, ELASTIC, SILT
from typer.testing import CliRunner

import unsat_fenicsx as unsat
from unsat_fenicsx.case.mesh_mistakes import mesh_mistakes
from unsat_fenicsx.cli import app
from unsat_fenicsx.fem.places import format_position
from unsat_fenicsx.mesh.contact import unjoined_place

slow = pytest.mark.slow
CAD = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 1;'
GROUND = f"{CAD} Rectangle(1) = {{0, 0, 0, 10, 2}};"
FILL = f"{GROUND} Rectangle(2) = {{3.1, 2, 0, 4.3, 1}};"
Y_UP = f"""{CAD} Box(1) = {{0, 0, 0, 1, 10, 1}};
Physical Volume("soil") = {{1}};
Physical Surface("bottom") = {{3}};
Physical Surface("sides") = {{1, 2, 5, 6}};
"""


@pytest.fixture
def own_cache():
    """Forms are compiled here, so the usual cache serves."""


@pytest.mark.parametrize(
    ("script", "low", "high"),
    [
        (FILL, (3.1, 2), (7.4, 2)),
        (f"{GROUND} Disk(2) = {{5, 1, 0, 0.5}};", (4.5, 0.5), (5.5, 1.5)),
        (
            f"{CAD} Box(1) = {{5712345, 0, 0, 2, 2, 1}}; Box(2) = {{5712345, 0, 1.0001, 1, 1, 1}};",
            (5712345, 0, 1),
            (5712346, 1, 1.0001),
        ),
    ],
    ids=["no node in common", "one within the other", "a hair apart on a map grid"],
)
def test_unjoined_pieces_are_found(script, low, high, save):
    place = unjoined_place(unsat.Mesh(file=save("parts.geo", script)).load().mesh)
    assert np.clip(place, low, high) == pytest.approx(place, abs=1e-6)


@pytest.mark.parametrize(
    "script",
    [
        FILL + "BooleanFragments{ Surface{1, 2}; Delete; }{}",
        GROUND + "Rectangle(2) = {10.02, 0, 0, 10, 2};",
        f"{CAD} Box(1) = {{0, 0, 0, 4, 4, 4}}; Sphere(2) = {{2, 2, 2, 1}}; Mesh.ElementOrder = 2;"
        "Mesh.HighOrderOptimize = 1; BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }",
    ],
    ids=["joined", "a slot for a sheet pile", "a curved cavity"],
)
def test_sound_meshes_have_none(script, save):
    assert unjoined_place(unsat.Mesh(file=save("parts.geo", script)).load().mesh) is None


def test_nor_have_thin_and_warped_cells():
    from dolfinx import mesh as dm

    mesh = dm.create_unit_cube(MPI.COMM_SELF, 10, 10, 10, dm.CellType.hexahedron)
    mesh.geometry.x[:] += np.random.default_rng(0).uniform(-0.025, 0.025, mesh.geometry.x.shape)
    mesh.geometry.x[:, 2] *= 1e-3
    assert unjoined_place(unsat.Domain.from_dolfinx(mesh).mesh) is None


def test_a_warning_reaches_the_terminal_the_summary_and_the_report(save, tmp_path, caplog):
    save("parts.geo", FILL)
    case = save(
        "parts.toml",
        """
        mesh.file = "parts.geo"
        physics.mode = "flow"
        soils.all.water_permeability = { model = "constant", saturated = 1e-6 }
        soils.all.void_ratio = 0.7
        soils.all.storage_coefficient = 1e-4
        stages = [{ duration = 1, steps = 1 }]
        """,
    )
    words, out = "but are not joined", tmp_path / "out"
    for command in (["check", str(case)], ["run", str(case), "--out", str(out)]):
        assert CliRunner().invoke(app, command, catch_exceptions=False).output.count(words) == 1
    assert words in json.loads((out / "summary.json").read_text())["warnings"][0]
    assert words in (out / "report.html").read_text(encoding="utf-8")
    unsat.run(unsat.Case.read(case))
    assert caplog.text.count(words) == 1


def test_a_refusal_tells_of_the_mesh_too(save):
    case = unsat.Case(
        mesh={"file": save("parts.geo", FILL)},
        soils={"all": SILT},
        stages=[{"duration": 1, "conditions": [{"type": "fixed", "on": {"y": 0}}]}],
    )
    with pytest.raises(unsat.InputError, match=r"is free to move.*but are not joined"):
        unsat.check(case)


def box(size, **names):
    """A DOLFINx mesh from the origin, with boundaries that are given as an axis and a level."""
    from dolfinx import mesh as dm

    dim, corners = len(size), [np.zeros(len(size)), np.array(size, dtype=float)]
    mesh = (dm.create_box if dim == 3 else dm.create_rectangle)(MPI.COMM_SELF, corners, [4] * dim)
    domain = unsat.Domain.from_dolfinx(mesh)
    for name, (axis, level) in names.items():
        domain.boundaries[name] = dm.locate_entities_boundary(
            mesh, dim - 1, lambda x, axis=axis, level=level: np.isclose(x[axis], level)
        )
    return domain


def warnings_on(mesh, **keys):
    table = {"physics": {"gravity": True}, "soils": {"all": SILT}, "stages": [{"duration": 1}]}
    case = unsat.Case(mesh=mesh, **table | keys)
    return "".join(mesh_mistakes(case, mesh if isinstance(mesh, unsat.Domain) else mesh.load()))


def held(*places):
    return {"conditions": [{"type": "roller", "on": [{"x": 0}, {"x": 1}, *places]}]}


@pytest.mark.parametrize(
    ("names", "keys", "is_on_its_side"),
    [
        ({"Ground_surface": (1, 1)}, {}, True),
        ({}, held({"y": 0}, {"z": 0}, {"z": 1}), True),
        ({}, held({"y": 0}, {"y": 1}, {"z": 0}), False),
        ({}, held({"y": 0}, {"z": 0}), False),
        ({"back_surface": (1, 1), "stopped": (1, 1)}, {}, False),
        ({"top": (1, 1), "bottom": (1, 0), "bedrock": (2, 0)}, {}, False),
        ({"top": (1, 1)}, {"physics": {"gravity": False}}, False),
    ],
    ids=["name", "supports", "upright", "open cut", "other names", "a map's top", "weightless"],
)
def test_a_mesh_on_its_side_is_told_by_its_names_or_its_supports(names, keys, is_on_its_side):
    assert ("y upward" in warnings_on(box([1, 1, 1], **names), **keys)) == is_on_its_side


def test_up_turns_a_mesh_and_settles_the_doubt(save, tmp_path, refusal):
    column = save("column.geo", Y_UP)
    assert 'set mesh.up = "y"' in warnings_on(unsat.Mesh(file=column))
    assert not warnings_on(unsat.Mesh(file=column, up="z"))
    turned = tmp_path / "turned.xdmf"
    CliRunner().invoke(app, ["mesh", str(column), str(turned), "--up", "y"], catch_exceptions=False)
    for mesh in (unsat.Mesh(file=column, up="y"), unsat.Mesh(file=turned)):
        points = mesh.load().mesh.geometry.x
        assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([0, -1, 0, 1, 0, 10])
        assert not warnings_on(mesh)
    assert "remove that key" in warnings_on(unsat.Mesh(file=turned, up="y"))
    assert "is for 3-D meshes" in refusal(geometry="sample", up="z")


@slow
def test_a_turned_column_rests_on_its_base(save):
    """Saturated at e = 0.65, it weighs (2.65 + 0.65) / 1.65 × 9.81 kN/m³."""
    case = unsat.Case(
        mesh={"file": save("column.geo", Y_UP), "up": "y"},
        physics={"mode": "drained", "gravity": True},
        soils={"all": {"mechanical": ELASTIC, "void_ratio": 0.65}},
        conditions=[{"type": "fixed", "on": "bottom"}, {"type": "roller", "on": "sides"}],
        stages=[{"duration": 1, "steps": 1}],
        probes={
            "stress": {"quantity": "stress_zz", "at": [0.5, -0.5, 0]},
            "force": {"quantity": "force_z", "on": "bottom"},
        },
    )
    history = unsat.run(case).history
    assert [history["stress"][-1], history["force"][-1]] == pytest.approx([196.2, 196.2], rel=1e-4)


def probed(*points):
    return {"probes": {str(x): {"quantity": "suction", "at": x} for x in points}}


@pytest.mark.parametrize(
    ("size", "keys", "is_in_millimetres"),
    [
        ([20_000, 5000], {}, True),
        ([19, 76], probed([0, 0], [0.019, 0.076]), True),
        ([19, 76], probed([0, 0]), False),
        ([19, 76], probed([0.019, 0.076], [0, 76]), False),
        ([8000, 300], {}, False),
        ([8000, 5000], {"physics": {"mode": "flow"}}, False),
    ],
    ids=["a site", "a sample", "a probe at the origin", "a probe afar", "a valley", "a plan"],
)
def test_millimetres_are_told_by_the_height_or_by_the_probes(size, keys, is_in_millimetres):
    assert ("millimetres" in warnings_on(box(size), **keys)) == is_in_millimetres


def test_a_stated_scale_is_believed(save):
    path = save("site.geo", 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 9000, 2000};')
    assert 'it is 2000 m high; set mesh.scale = "1 mm"' in warnings_on(unsat.Mesh(file=path))
    assert not any(warnings_on(unsat.Mesh(file=path, scale=x)) for x in ("1 mm", "1 m"))


@slow
@pytest.mark.parametrize("path", sorted(DEMOS.glob("*.toml")), ids=lambda x: x.stem)
def test_no_demo_is_doubted_even_with_its_geometry_as_a_file(path):
    case = unsat.Case.read(path)
    domain = case.mesh.load()
    assert not mesh_mistakes(case.replace(mesh=domain), domain)


def test_positions_keep_the_digits_of_a_map_grid():
    assert format_position((5712352.7, 1439.1)) == "(5712352.7, 1439.1) m"
    assert format_position((-0.0, 0.00123456, -20.00001)) == "(0, 0.001235, -20) m"
