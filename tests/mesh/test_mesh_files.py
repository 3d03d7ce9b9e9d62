"""Meshes in Gmsh's formats, and converted ones."""

import h5py
import numpy as np
import pytest
from mesh_measures import measures
from mpi4py import MPI  # noqa: F401  (it loads the MPI library, which DOLFINx needs first)
from typer.testing import CliRunner

from unsat_fenicsx.cli import app
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh import Mesh
from unsat_fenicsx.mesh.contact import unjoined_place

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def msh_2(points, elements):
    """MSH 2.2 with gaps in the node numbers. An element is (Gmsh type, group, nodes)."""
    nodes = [f"{10 * i + 10} {x} {y} 0" for i, (x, y) in enumerate(points)]
    rows = [
        f"{i + 1} {kind} 2 {group} 1 " + " ".join(str(10 * node + 10) for node in corners)
        for i, (kind, group, corners) in enumerate(elements)
    ]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    return "\n".join(map(str, [*lines, "$Elements", len(rows), *rows, "$EndElements\n"]))


def write_ring(path, dim, recombine, options):
    """A quarter of a ring with radii 1 and 2, and in 3-D a height of 1."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    for name, value in ({"General.Terminal": 0} | options).items():
        gmsh.option.setNumber(name, value)
    geo = gmsh.model.geo
    line = geo.addLine(geo.addPoint(1, 0, 0), geo.addPoint(2, 0, 0))
    geo.mesh.setTransfiniteCurve(line, 3)
    swept = geo.revolve([(1, line)], 0, 0, 0, 0, 0, 1, np.pi / 2, [6], recombine=recombine)
    body, side = swept[1][1], line
    if dim == 3:
        side, body = body, geo.extrude([swept[1]], 0, 0, 1, [2], recombine=recombine)[1][1]
    geo.synchronize()
    for name in ("clay", "all"):
        gmsh.model.addPhysicalGroup(dim, [body], name=name)
    for name in ("base", "fixed"):
        gmsh.model.addPhysicalGroup(dim - 1, [side], name=name)
    gmsh.model.mesh.generate(dim)
    gmsh.write(str(path))
    gmsh.finalize()


@pytest.mark.parametrize(
    ("dim", "recombine", "order", "incomplete", "version", "binary"),
    [
        (2, False, 2, 0, 2.2, 1),
        (2, True, 1, 0, 4.1, 1),
        (2, True, 2, 1, 2.2, 0),
        (3, False, 2, 0, 4.1, 0),
        (3, True, 2, 0, 4.1, 1),
        (3, True, 2, 1, 2.2, 0),
    ],
)
def test_formats_and_cell_types(dim, recombine, order, incomplete, version, binary, tmp_path):
    from dolfinx.io import XDMFFile

    options = {"ElementOrder": order, "SecondOrderIncomplete": incomplete}
    options |= {"MshFileVersion": version, "Binary": binary}
    write_ring(tmp_path / "ring.msh", dim, recombine, {f"Mesh.{k}": v for k, v in options.items()})
    area = 3 * np.pi / 4 if order == 2 else 6 * 1.5 * np.sin(np.pi / 12)
    base = 1 if dim == 2 else area
    expected = pytest.approx({"clay": area, "all": area, "base": base, "fixed": base}, rel=2e-5)
    source = Mesh(file=tmp_path / "ring.msh")
    direct = source.load()
    assert unjoined_place(direct.mesh) is None
    assert measures(direct) == expected

    source.convert(tmp_path / "ring.xdmf")
    assert measures(Mesh(file=tmp_path / "ring.xdmf").load()) == expected
    with XDMFFile(direct.mesh.comm, tmp_path / "ring.xdmf", "r") as file:
        seen_by_others = type(direct).from_dolfinx(file.read_mesh())
    assert measures(seen_by_others)["soil"] == pytest.approx(area, rel=2e-5)


def test_groups_of_one_entity_and_either_orientation(save, tmp_path):
    """As other programs write MSH 2.2: the entity's number is the same throughout."""
    elements = [(1, 5, [2, 0]), (1, 0, [0, 1]), (2, 1, [0, 1, 2]), (2, 2, [0, 3, 2])]
    text = msh_2([(0, 0), (3, 0), (3, 4), (0, 2), (9, 9)], elements)
    save("two.msh.opt", f'SystemCall "touch {tmp_path}/mark";\n')
    domain = Mesh(file=save("two.msh", "\ufeff" + text.replace("\n", "\r\n"))).load()
    assert measures(domain) == pytest.approx({"1": 6, "2": 3, "5": 5})
    assert not (tmp_path / "mark").exists()


def test_converting_unjoined_parts_gives_a_warning(save, caplog, tmp_path):
    text = msh_2([*SQUARE, (1, 1)], [(2, 0, [0, 1, 2]), (2, 0, [0, 4, 3])])
    Mesh(file=save("cut.msh", text)).convert(tmp_path / "cut.xdmf")
    assert measures(Mesh(file=tmp_path / "cut.xdmf").load()) == pytest.approx({"soil": 1})
    assert "two nodes lie at (1, 1)" in caplog.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (msh_2([(0, 0), (2, 0), (0.5, 0.5), (0, 2)], [(3, 1, [0, 1, 2, 3])]), "is inverted"),
        (msh_2([(0, 0), (1, 1), (2, 2)], [(2, 1, [0, 1, 2])]), "cell at (1, 1) is degenerate"),
        (msh_2(SQUARE, [(2, 1, [0, 1, 2]), (2, 1, [1, 0, 3])]), "cells overlap at (0.5, 0)"),
        (msh_2(SQUARE, [(2, 1, [0, 1, 2]), (2, 0, [0, 2, 3])]), "cells in no Physical Surface"),
        (msh_2(SQUARE, [(2, 1, [0, 1, 7])]), "Gmsh cannot read it"),
        (msh_2(SQUARE, [(2, 1, [0, 1, 2]), (2, 1, [0, 2, 3])])[:-33], "cut short"),
        ("", "starts with $MeshFormat"),
    ],
    ids=["inverted", "flat", "folded", "ungrouped", "no such node", "cut", "empty"],
)
def test_faulty_meshes(text, expected, save, refusal):
    message = refusal(save("bad.msh", text))
    assert "bad.msh" in message and expected in message


def test_command_converts_and_never_overwrites(tmp_path, refusal):
    out = tmp_path / "new & old" / "a&b.xdmf"
    command = ["mesh", "column", str(out), "--set", "layers=2", "--set", "height=300 cm"]
    printed = CliRunner().invoke(app, command).output
    assert "20 quadrilateral cells" in printed and "layer_2 (10 cells)" in printed
    assert "y 0 to 3 m" in printed and "sides" in printed
    assert measures(Mesh(file=out, scale=2).load())["sides"] == pytest.approx(12)

    refused = CliRunner().invoke(app, command).exception
    assert isinstance(refused, InputError) and "--overwrite" in str(refused)
    assert CliRunner().invoke(app, [*command, "--overwrite"]).exit_code == 0

    data = out.with_suffix(".h5")
    whole = data.read_bytes()
    data.write_bytes(whole.replace(np.float64(3).tobytes(), np.float64(4).tobytes()))
    assert "is damaged" in refusal(out)
    data.write_bytes(whole[:-100])
    assert "is damaged" in refusal(out)
    data.write_bytes(whole)
    with h5py.File(data, "r+") as file:
        file.attrs["format"] = 2
    assert "has format 2" in refusal(out)
    h5py.File(data, "w").close()
    assert "was not written by `unsat mesh`" in refusal(out)
    data.unlink()
    assert "no such file" in refusal(out)
