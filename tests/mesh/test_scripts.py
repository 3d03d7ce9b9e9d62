"""Users' .geo files: parameters, errors, the cache, and what they may not do."""

import subprocess

import pytest
from mesh_measures import measures

from unsat_fenicsx.mesh import Mesh


def test_parameters_scale_and_names(save, plate):
    file = save("a folder/plate.geo", plate.replace("\n", "\r\n").encode("utf-16"))
    domain = Mesh(file=file, scale="1 mm", parameters={"width": "3 cm", "height": "5"}).load()
    assert measures(domain) == pytest.approx({"soil": 1.5e-4, "Exit côté": 0.005, "7": 0.035})


def test_includes_are_read_and_a_warm_run_needs_no_gmsh(save, plate, monkeypatch):
    save("parts/plate.geo", plate)
    save("parts/all.geo", 'Merge "plate.geo";')
    mesh = Mesh(file=save("main.geo", 'Include "parts/all.geo"; Printf("%g", width > 1);'))
    assert measures(mesh.load())["soil"] == pytest.approx(2)
    with monkeypatch.context() as patch:
        patch.delattr(subprocess, "run")
        assert measures(mesh.load())["soil"] == pytest.approx(2)
    save("parts/plate.geo", plate + "Mesh.ScalingFactor = 3; Mesh 2; RefineMesh;")
    domain = mesh.load()
    assert (measures(domain)["soil"], len(domain.regions["soil"])) == (pytest.approx(18), 32)


def test_cad_file_beside_the_geometry(save, tmp_path):
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.model.occ.addRectangle(0, 0, 0, 3, 2)
    gmsh.model.occ.synchronize()
    gmsh.write(str(tmp_path / "shape.brep"))
    gmsh.finalize()
    file = save("cad.geo", 'SetFactory("OpenCASCADE"); s() = ShapeFromFile("shape.brep");')
    assert measures(Mesh(file=file).load()) == pytest.approx({"soil": 6})


@pytest.mark.parametrize(
    "command",
    [
        'SystemCall "touch MARK";',
        'System "touch MARK";',
        'NonBlockingSystemCall "touch MARK";',
        'OnelabRun("x", "touch MARK");',
        'Printf("x") > "MARK";',
        'Printf("%g)", (1)) /* */ >> "MARK";',
        'Save "MARK";',
        'Print "MARK";',
        'CreateDir "MARK";',
        'General.LogFileName = "MARK";',
        "Field[1] = ExternalProcess;",
        "Plugin(Probe).Run;",
        'StringToName[StrCat("Sys", "tem")] "touch MARK";',
        'x = 1e5System "touch MARK";',
        'x = "//"; /* " */ System "touch MARK";',
        'Include StrCat("other", ".geo");',
        "Exit;",
    ],
)
@pytest.mark.parametrize("route", [None, "Include", "Merge"])
def test_commands_are_refused_with_their_line(command, route, save, plate, refusal, tmp_path):
    file = save("bad.geo", plate + command.replace("MARK", str(tmp_path / "mark")))
    if route:
        file = save("outer.geo", f'{route} "bad.geo";')
    assert "bad.geo, line 15: " in refusal(file)
    assert not (tmp_path / "mark").exists()


def test_a_script_cannot_pass_for_a_mesh(save, refusal, tmp_path):
    file = save("bad.msh", f'SystemCall "touch {tmp_path}/mark";')
    assert "bad.msh, line 1: a Gmsh mesh starts with $MeshFormat" in refusal(file)
    assert "bad.msh, line 1" in refusal(save("outer.geo", 'Merge "bad.msh";'))
    assert not (tmp_path / "mark").exists()


def test_option_files_are_never_loaded(save, plate, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("plate.geo.opt", ".gmshrc", ".gmsh-options"):
        save(name, f'SystemCall "touch {tmp_path}/mark";\n')
    assert measures(Mesh(file=save("plate.geo", plate)).load())["soil"] == pytest.approx(2)
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("/* two\nlines */\n\nPoint(9) = {0, 0 0};\nx = 1;", "plate.geo, line 18: syntax error"),
        ('x = "open;', 'line 15: " is never closed'),
        ("x = −1;", "line 15: Gmsh reads '−' only in comments and strings"),
        ('Include "plate.geo";', "line 15: plate.geo includes itself"),
        ('Merge "gone.step";', "line 15: there is no file"),
        ("Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{1}; }", "must lie in the x–y plane"),
        ("Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }", "of the type 'Prism 6'"),
        ("Extrude {1, 0, 0} { Curve{2}; Layers{1}; Recombine; }", "mixes cells of the types"),
        ("Delete { Surface{1}; }", "holds no 2-D or 3-D cells"),
        (
            'Extrude {1, 0, 0} { Curve{2}; } Physical Surface("clay") = {1};',
            "has cells in no Physical Surface",
        ),
        (
            'Line(9) = {1, 3}; Physical Curve("drain") = {9};',
            "the boundary 'drain' does not follow the sides of cells",
        ),
    ],
)
def test_faults_are_explained(addition, expected, save, plate, refusal):
    assert expected in refusal(save("plate.geo", plate + addition))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "give either 'geometry'"),
        ({"geometry": "colum"}, "did you mean 'column'?"),
        ({"geometry": "dam.geo"}, "give it as 'file'"),
        ({"geometry": "column", "parameters": {"hieght": 2}}, "did you mean 'height'?"),
        ({"geometry": "column", "parameters": {"rows": 2}}, "unknown parameter 'rows'"),
        ({"geometry": "column", "parameters": {"height": "2 kPa"}}, "parameter 'height'"),
        ({"geometry": "column", "parameters": {"height": float("nan")}}, "parameters.height"),
        ({"file": "dam.msh", "parameters": {"height": 2}}, "takes no parameters"),
        ({"file": "dam.py"}, "must end in .geo, .msh or .xdmf"),
        ({"file": "absent.geo"}, "no such file"),
    ],
)
def test_bad_keys(keys, expected, refusal):
    assert expected in refusal(**keys)


def test_missing_system_library_is_named(save, refusal, tmp_path, monkeypatch):
    save("gmsh.py", "raise OSError('libGLU.so.1: cannot open shared object file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    message = refusal(geometry="sample")
    assert "libGLU.so.1" in message and "apt-get install libglu1-mesa" in message
