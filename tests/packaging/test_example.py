import re
import tomllib

import pytest

from unsat_fenicsx import Case, InputError
from unsat_fenicsx.cli.example import demos, example
from unsat_fenicsx.mesh.source import geometry_path


def test_the_list_describes_every_demo(capsys):
    example()
    listed = dict(re.findall(r"^(\S+)  +(\S.*)$", capsys.readouterr().out, re.MULTILINE))
    assert listed.keys() == demos().keys() >= {"element/wetting_collapse", "extending/plugin"}
    assert listed["pressuremeter"] == "Pressuremeter test in unsaturated kaolin"


def test_a_case_comes_with_a_geometry_that_it_reads(tmp_path, capsys):
    example("pressuremeter", tmp_path)
    assert f"Next: unsat run {tmp_path}/pressuremeter.toml" in capsys.readouterr().out
    case, original = Case.read(tmp_path / "pressuremeter.toml"), Case.read(demos()["pressuremeter"])
    assert case.mesh.file == tmp_path / "pressuremeter.geo"
    assert case.mesh.file.read_bytes() == geometry_path("pressuremeter").read_bytes()
    assert case.replace(mesh=original.mesh).to_table() == original.to_table()


def texts(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts(item)
    elif isinstance(value, str):
        yield value


def test_every_copy_has_the_files_that_it_names(tmp_path):
    for number, name in enumerate(demos()):
        example(name, tmp_path / str(number))
    named = [
        path.parent / text
        for path in tmp_path.rglob("*.toml")
        for text in texts(tomllib.loads(path.read_text(encoding="utf-8")))
        if re.search(r"\.(toml|csv|geo|msh|py|xlsx|txt)$", text)
    ]
    assert {".toml", ".geo", ".py"} <= {path.suffix for path in named}
    assert [path for path in named if not path.is_file()] == []


def test_nothing_is_overwritten_and_a_refusal_writes_nothing(tmp_path):
    example("terzaghi", tmp_path)
    example("demos/terzaghi.toml", tmp_path)
    (tmp_path / "column.geo").write_text("mine")
    with pytest.raises(InputError, match=r"column\.geo: exists"):
        example("infiltration", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["column.geo", "terzaghi.toml"]
    assert (tmp_path / "column.geo").read_text() == "mine"
    with pytest.raises(InputError, match="give another folder"):
        example("terzaghi", tmp_path / "column.geo")


def test_a_mistyped_name_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="did you mean 'terzaghi'"):
        example("terzagi", tmp_path)
