"""The JSON schema of case files, derived from the classes that read them.

Each table has two definitions. `Name` gives its keys and their types. `Name.complete` gives the
keys that it needs, and applies only until an `include` or a `preset` may supply them.
"""

import datetime
import inspect
import json
import types
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.conditions import WaterTable
from unsat_fenicsx.conditions.curves import Ramp, Series, Table, Value
from unsat_fenicsx.conditions.hydraulic import Inflow
from unsat_fenicsx.conditions.phreatic import Polyline
from unsat_fenicsx.fem.places import Box, Place
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.laws.mesh_function import MeshFunction
from unsat_fenicsx.laws.presets import PRESETS
from unsat_fenicsx.laws.variation import Variable, Variation
from unsat_fenicsx.mesh import Mesh
from unsat_fenicsx.spec import Choice, Spec

type Schema = dict[str, Any]

_PLAIN = {bool: "boolean", int: "integer", float: "number", str: "string", Path: "string"}
_PLAIN |= {datetime.date: "string", datetime.datetime: "string"}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_NUMBER_WITH_UNIT = r"^\s*[-+−]?\.?\d"
_INCLUDE = {
    "description": "TOML files whose keys are merged into this table",
    "type": ["string", "array"],
    "items": {"type": "string"},
}


def schema_text() -> str:
    """The schema, with every law and condition that is registered."""
    builder = _Builder()
    builder.define(Case)
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A case file of unsat-fenicsx",
        "allOf": [_ref("Case"), _ref("Case.complete")],
        "definitions": builder.definitions | {"any.include": _INCLUDE},
    }
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _having(*keys: str) -> Schema:
    return {"anyOf": [{"required": [key]} for key in keys]}


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The types of a union that a file can hold."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if isinstance(annotation, typing.TypeAliasType):
        yield from _alternatives(annotation.__value__)
    elif origin is typing.Annotated:
        yield from _alternatives(arguments[0])
    elif origin in (typing.Union, types.UnionType):
        for argument in arguments:
            yield from _alternatives(argument)
    elif (
        annotation is not types.NoneType
        and origin is not Callable
        and annotation is not MeshFunction
    ):
        yield annotation


def _file_type(owner: type[Spec], key: str, field: FieldInfo) -> Any:
    """What a file may give for a key, where the class checks it with code of its own."""
    if (owner, key) == (Case, "mesh"):
        return Mesh
    if (owner, key) == (WaterTable, "level"):
        return float | Ramp | Table | Series | Polyline
    if issubclass(owner, Inflow) and key == "concentration":
        return float | dict[str, float | Ramp | Table | Series]
    if key == "preset":
        return typing.Literal[*PRESETS]
    if typing.get_args(Place)[1] in field.metadata:
        return str | int | Box | list[str | int | Box]
    if field.annotation in (Value, Any, object) and owner.unit_of(key):
        return float | Ramp | Table | Series
    if issubclass(owner, Variable) and owner._may_vary(key):
        return float | Variation
    return field.annotation


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type[Spec], str] = {}

    def define(self, kind: type[Spec]) -> str:
        if kind not in self._names:
            name = kind.__name__
            while name in self.definitions:  # a plugin's class may share a name with ours
                name += "_"
            self._names[kind] = name
            self.definitions[name] = {}
            is_family = issubclass(kind, Choice) and "members" in vars(kind)
            shape, complete = self._family(kind) if is_family else self._table(kind)
            summary = inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].replace("\n", " ")
            self.definitions[name] = {"description": summary} | shape
            self.definitions[f"{name}.complete"] = complete
        return self._names[kind]

    def _table(self, kind: type[Spec]) -> tuple[Schema, Schema]:
        keys: Schema = {kind.tag_key: {"const": kind.tag}} if issubclass(kind, Choice) else {}
        inner: Schema = {}
        for key, field in kind.model_fields.items():
            if Equation in typing.get_args(field.annotation):
                continue
            unit = kind.unit_of(key)
            shape, complete = self._union(_file_type(kind, key, field), field, bool(unit))
            keys[key] = {"description": field.description or ""} | (
                {"allOf": [shape]} if "$ref" in shape else shape
            )
            if unit:
                keys[key]["x-unit"] = unit
            if isinstance(field.default, bool | int | float | str):
                keys[key]["default"] = field.default
            if complete:
                inner[key] = complete
        required = [key for key, field in kind.model_fields.items() if field.is_required()]
        shape = {"type": "object", "properties": keys | {"include": _ref("any.include")}}
        return shape | {"additionalProperties": False}, {
            "if": _having("include", *keys.keys() & {"preset"}),
            "else": {"required": required, "properties": inner},
        }

    def _family(self, family: Any) -> tuple[Schema, Schema]:
        key = family.tag_key
        names = {tag: self.define(kind) for tag, kind in sorted(family.members.items())}

        def by_tag(suffix: str) -> list[Schema]:
            tagged = {"type": "object", "required": [key]}
            return [
                {"if": tagged | {"properties": {key: {"const": tag}}}, "then": _ref(name + suffix)}
                for tag, name in names.items()
            ]

        # A tag alone stands for a table with no other key.
        bare = [tag for tag in names if not self._needs_keys(names[tag])]
        untagged = {"if": _having(key), "else": {"anyOf": [*map(_ref, names.values())]}}
        shape: Schema = {
            "type": ["object", "string"] if bare else "object",
            "properties": {key: {"enum": [*names]}},
            "allOf": [*by_tag(""), untagged],
        }
        if bare:
            shape |= {"if": {"type": "string"}, "then": {"enum": bare}}
        needs = {"required": [key], "allOf": by_tag(".complete")}
        return shape, {"if": _having("include"), "else": needs}

    def _needs_keys(self, name: str) -> bool:
        return bool(self.definitions[f"{name}.complete"]["else"]["required"])

    def _union(self, annotation: Any, field: FieldInfo, units: bool) -> tuple[Schema, Schema]:
        pairs = [self._single(x, field, units) for x in _alternatives(annotation)]
        if len(pairs) == 1:
            return pairs[0]
        shapes = [shape for i, (shape, _) in enumerate(pairs) if pairs[i] not in pairs[:i]]
        needs = [{"if": shape, "then": complete} for shape, complete in pairs if complete]
        return {"anyOf": shapes}, {"allOf": needs} if needs else {}

    def _single(self, annotation: Any, field: FieldInfo, units: bool) -> tuple[Schema, Schema]:
        origin = typing.get_origin(annotation)
        arguments = typing.get_args(annotation)
        least = max((getattr(rule, "min_length", 0) for rule in field.metadata), default=0)
        shape: Schema
        if origin is typing.Literal:
            return {"enum": [*arguments]}, {}
        if origin in (tuple, list, dict) and arguments:
            item, complete = self._union(arguments[origin is dict], field, units)
            if origin is dict:
                holder = "additionalProperties"
                shape = {
                    "type": "object",
                    "properties": {"include": _ref("any.include")},
                    holder: item,
                }
                needs = {"if": _having("include"), "else": {holder: complete}}
                return shape | ({"minProperties": least} if least else {}), complete and needs
            shape = {"type": "array", "items": item} | ({"minItems": least} if least else {})
            if origin is tuple and ... not in arguments:
                shape |= {"minItems": len(arguments), "maxItems": len(arguments)}
            return shape, complete and {"items": complete}
        if isinstance(annotation, type) and issubclass(annotation, Spec):
            name = self.define(annotation)
            return _ref(name), _ref(f"{name}.complete")
        if annotation not in _PLAIN:  # a plugin's own type, which only its loader can judge
            return {}, {}
        shape = {"type": _PLAIN[annotation]}
        if units and annotation in (float, int):
            shape = {"type": ["number", "string"], "pattern": _NUMBER_WITH_UNIT}
        for rule in field.metadata:
            shape |= {word: getattr(rule, x) for x, word in _BOUNDS.items() if hasattr(rule, x)}
        return shape, {}
