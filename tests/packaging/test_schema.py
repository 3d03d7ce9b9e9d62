import copy
import json
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from example_laws import SOILS
from extension_demos import PLUGIN, plugin_imported

from unsat_fenicsx import Case, InputError
from unsat_fenicsx.case.schema import schema_text
from unsat_fenicsx.cli.schema import SHIPPED
from unsat_fenicsx.files.keys import set_key
from unsat_fenicsx.files.toml import dumps

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(SHIPPED.read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
REGENERATE = "run ./launch python docs/generate.py"
TABLES = {
    path.relative_to(ROOT).as_posix(): tomllib.loads(path.read_text(encoding="utf-8"))
    for folder in ("demos", "benchmarks")
    for path in sorted((ROOT / folder).rglob("*.toml"))
    if "plugin" not in path.parts
}
CASES = {name: table for name, table in TABLES.items() if table.keys() & {"mesh", "include"}}
BASE = TABLES["demos/terzaghi.toml"]
LOAD = {"type": "pressure", "on": "top"}


def changed(key, value):
    table = copy.deepcopy(BASE)
    set_key(table, key, value)
    return table


def loads(table, folder):
    (folder / "soil.toml").write_text(dumps(BASE["soils"]["soil"]))
    (folder / "law.toml").write_text(dumps(BASE["soils"]["soil"]["mechanical"]))
    (folder / "load.csv").write_text("time [s],load [kPa]\n0,1\n1e6,2\n")
    (folder / "case.toml").write_text(dumps(table))
    try:
        Case.read(folder / "case.toml")
    except InputError:
        return False
    return True


def test_the_schema_and_the_page_are_current():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    # In a process of its own, since other tests register laws.
    code = "import mpi4py.MPI, unsat_fenicsx.case.schema as s; print(ascii(s.schema_text()))"
    fresh = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    text = SHIPPED.read_text(encoding="utf-8")
    schema_is_current = fresh.stdout.strip() == ascii(text)
    assert schema_is_current, REGENERATE
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    page_is_current = generator["page"](text) == generator["PAGE"].read_text(encoding="utf-8")
    assert page_is_current, REGENERATE


@pytest.mark.parametrize("name", CASES)
def test_every_case_file_is_valid(name):
    VALIDATOR.validate(CASES[name])


def test_every_law_is_valid_with_all_its_defaults():
    VALIDATOR.validate(BASE | {"soils": {name: soil.to_table() for name, soil in SOILS.items()}})


def test_a_plugins_laws_join_the_schema():
    table = tomllib.loads((PLUGIN / "triaxial.toml").read_text())
    assert not VALIDATOR.is_valid(table)
    with plugin_imported():
        jsonschema.Draft7Validator(json.loads(schema_text())).validate(table)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("conditions", [LOAD | {"value": "0.1 MPa"}]),
        ("conditions", [LOAD | {"value": {"start": 0, "end": "1 bar", "duration": "1 h"}}]),
        ("conditions", [LOAD | {"value": {"times": [0, "1 h"], "values": [0, "1 bar"]}}]),
        ("conditions", [LOAD | {"value": {"file": "load.csv", "column": 2}}]),
        ("conditions", [{"type": "fixed", "on": ["top", 3, {"x": [0, "5 cm"], "facing": "up"}]}]),
        ("soils.soil", {"preset": "speswhite-kaolin", "mechanical": {"r": 1.2}}),
        ("soils.soil", {"preset": "speswhite-kaolin", "mechanical": {"model": "barcelona"}}),
        ("soils.soil", {"include": "soil.toml", "mechanical": {"poissons_ratio": 0.1}}),
        ("soils.soil.mechanical", {"include": ["law.toml"]}),
        ("soils.soil.effective_stress", "bolzon"),
        ("initial.suction", {"heights": [0, 1], "values": ["−1 kPa", ".5 bar"]}),
        ("mesh.parameters.height", "80 cm"),
        ("solver.petsc", {"ksp_monitor": True, "ksp_rtol": 1e-3}),
    ],
)
def test_the_schema_accepts_what_the_loader_accepts(key, value, tmp_path):
    assert loads(changed(key, value), tmp_path)
    VALIDATOR.validate(changed(key, value))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("conditions", [LOAD]),
        ("conditions", [LOAD | {"value": True}]),
        ("conditions", [LOAD | {"value": {"start": 0}}]),
        ("conditions", [LOAD | {"value": {"start": 0, "ende": 1}}]),
        ("conditions", [{"type": "presure", "on": "top", "value": 1}]),
        ("conditions", [{"on": "top", "value": 1}]),
        ("soils.soil", {"preset": "kaolin"}),
        ("soils.soil", {"preset": "speswhite-kaolin", "mechanical": {"kapa": 0.01}}),
        ("soils.soil", {"include": "soil.toml", "voids": 1}),
        ("soils.soil.mechanical", {"model": "linear-elastic", "youngs_modulus": 1}),
        ("soils.soil.mechanical", "linear-elastic"),
        ("soils.soil.mechanical.kappa", 0.1),
        ("soils.soil.mechanical.poissons_ratio", 0.5),
        ("soils.soil.void_ratio", "loose"),
        ("physics.mode", "undrained"),
        ("stages", []),
        ("format", 2),
    ],
)
def test_the_schema_refuses_what_the_loader_refuses(key, value, tmp_path):
    assert not loads(changed(key, value), tmp_path)
    assert not VALIDATOR.is_valid(changed(key, value))


def test_each_mistyped_key_of_the_pressuremeter_is_refused():
    table = copy.deepcopy(CASES["demos/pressuremeter.toml"])
    named_freely = [table["soils"], table["probes"], table["mesh"]["parameters"]]

    def holders(value):
        if isinstance(value, dict) and value not in named_freely:
            yield value
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from holders(item)

    places = [(holder, key) for holder in holders(table) for key in holder]
    assert len(places) > 50
    for holder, key in places:
        holder[key + "z"] = holder.pop(key)
        assert not VALIDATOR.is_valid(table), key
        holder[key] = holder.pop(key + "z")
