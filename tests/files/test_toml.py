"""Input files: encodings, includes, overrides and messages."""

import tomllib

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.keys import get_key
from unsat_fenicsx.files.toml import dumps, load, read_toml
from unsat_fenicsx.laws import Soil
from unsat_fenicsx.spec import InputPath, Spec

SOIL = 'format = 1\n# très humide\n[retention]\nmodel = "van-genuchten"\nalpha = 0.1\nn = 2.0\n'
STAGES = '[[stages]]\nname = "load"\nduration = 1\n[[stages]]\nname = "wait"\n[soils.clay]\ne = 1\n'


@pytest.fixture
def save(tmp_path):
    def write(text, name="case.toml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(save, encoding):
    assert load(Soil, save(SOIL.replace("\n", "\r\n"), encoding=encoding)).retention.n == 2


@pytest.mark.parametrize(("word", "encoding"), [("地表", "cp932"), ("成功", "cp950")])
def test_half_a_letter_is_not_blamed_on_a_backslash(save, word, encoding):
    assert word.encode(encoding).endswith(b"\\")
    with pytest.raises(InputError, match=r"line 1: .*code page; save the file as UTF-8$"):
        read_toml(save(f'title = "{word}"\n', encoding=encoding))
    with pytest.raises(InputError, match="a backslash starts an escape"):
        read_toml(save(f'file = "{word}\\soil.geo"\n'))


def test_overrides_may_be_a_mapping(save):
    assert Soil.read(save(SOIL), {"retention.n": 3}).retention.n == 3
    with pytest.raises(InputError, match="did you mean 'clay'"):
        read_toml(save(STAGES), {"soils.caly.e": 1})


def test_includes_merge_under_local_keys(save):
    save(SOIL, "soils/clay.toml")
    save('include = "clay.toml"\nvoid_ratio = 0.7\n', "soils/dense.toml")
    save("void_ratio = 0.9\n", "loose.toml")
    path = save('[a]\ninclude = ["loose.toml", "soils/dense.toml"]\nretention.n = 3\n')
    retention = {"model": "van-genuchten", "alpha": 0.1, "n": 3}
    assert read_toml(path) == {"a": {"void_ratio": 0.7, "retention": retention}}
    assert read_toml(path, ["a.include=loose.toml"])["a"]["void_ratio"] == 0.9
    assert read_toml(path, ["a.retention.alpha=5"])["a"]["retention"]["alpha"] == 5


def test_another_model_replaces_the_included_law(save):
    save(SOIL, "clay.toml")
    path = save('include = "clay.toml"\nretention = {model = "gardner", alpha = 0.2}\n')
    assert load(Soil, path).retention.tag == "gardner"


def test_paths_are_relative_to_the_file_that_names_them(save):
    class Files(Spec):
        mesh: InputPath
        rain: InputPath

    rain = save("", "site/rain.csv")
    save('rain = "rain.csv"', "site/weather.toml")
    path = save('include = "site/weather.toml"\nmesh = "slope.geo"')
    assert load(Files, path) == Files(mesh=path.parent / "slope.geo", rain=rain)


@pytest.mark.parametrize("key", ["stages.1.duration", "stages[1].duration", "stages.wait.duration"])
@pytest.mark.parametrize(("text", "value"), [("15 min", "15 min"), ("[1, 2.5]", [1, 2.5])])
def test_overrides(save, key, text, value):
    table = read_toml(save(STAGES), [f"{key}={text}"])
    assert table["stages"][1]["duration"] == get_key(table, key) == value


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("stages.lod.duration=1", "did you mean 'load'"),
        ("stages.2.duration=1", "from 0 to 1"),
        ("soils.caly.e=1", "did you mean 'clay'"),
        ("soils.clay.e.x=1", "single value"),
        ("duration", "dotted.key=value"),
    ],
)
def test_mistaken_overrides(save, override, message):
    with pytest.raises(InputError, match=message):
        read_toml(save(STAGES), [override])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\npreset = “clay”", "line 2.*curly quotes"),
        ("void_ratio = 0,7", "line 1.*with a point"),
        ('preset = "C:\\Users\\me"', "line 1.*backslash"),
        ("void_ratio = 70 %", "line 1.*in quotes"),
        ("format = 2", "needs a newer"),
        ("", "is empty"),
        ('include = "case.toml"', "circle"),
        ('include = "cases.toml"', "did you mean 'case.toml'.*included by"),
        ("void_ration = 1", "did you mean 'void_ratio'"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_the_remedy(save, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(Soil, save(text))
    assert "case.toml" in str(caught.value)


def test_dumps_round_trips():
    table = {"name": 'a "b"\n', "law": {"alpha": 0.1 + 0.2, "values": [1e-9, 2.0]}}
    assert tomllib.loads(dumps(table)) == table


def test_one_stray_byte_spoils_no_other_letter(tmp_path, caplog):
    (tmp_path / "case.toml").write_bytes('title = "Mašín '.encode() + b'\xe9"')
    assert read_toml(tmp_path / "case.toml") == {"title": "Mašín é"}
    assert "save the file as UTF-8" in caplog.text
