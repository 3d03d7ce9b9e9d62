"""Rewrite the JSON schema, case-file.md and api.md: ./launch python docs/generate.py"""

import json
from pathlib import Path

from unsat_fenicsx.cli.run import start_dolfinx
from unsat_fenicsx.cli.schema import SHIPPED

PAGE = Path(__file__).with_name("case-file.md")
INTRODUCTION = """\
# Case files

Every table and key of a case file. In Python each table is the class named in its heading, with \
the same keys. `./launch python docs/generate.py` writes this page from the schema.

- A quantity is a number in the unit shown, or a string with a unit of its own, like `"15 min"`.
- Any table may have `include = "file.toml"`, or a list of files. Its own keys override theirs.
- Paths are relative to the file that holds them.
- A law that needs no parameter may be given by its name alone: `effective_stress = "bolzon"`.

For completion and checks in an editor, run `unsat schema > case.schema.json` and choose that file \
as the schema of your cases. The schema checks keys, types and ranges; `unsat check CASE` also \
checks units, names in the mesh, and keys that contradict each other.
"""
WORDS = {"boolean": "true or false", "integer": "whole number", "string": "text"}
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def target(reference):
    return reference["$ref"].rpartition("/")[2]


def describe(schema):
    """The values that a key takes, in words."""
    if "$ref" in schema:
        return f"[{target(schema)}](#{target(schema).lower()})"
    if "enum" in schema:
        return ", ".join(f"`{x}`" for x in schema["enum"])
    if choices := schema.get("anyOf") or schema.get("allOf"):
        return ", ".join(map(describe, choices))
    if schema["type"] == "object":
        return f"by name: {describe(schema['additionalProperties'])}"
    if schema["type"] == "array":
        count = f"{schema['maxItems']} × " if "maxItems" in schema else ""
        return f"list of {count}({describe(schema['items'])})"
    word = "quantity" if "pattern" in schema else WORDS.get(schema["type"], schema["type"])
    limits = ", ".join(f"{sign} {schema[x]:g}" for x, sign in BOUNDS.items() if x in schema)
    return f"{word} {limits}".strip()


def table(name, definitions):
    required = definitions[f"{name}.complete"]["else"]["required"]
    rows = []
    for key, schema in definitions[name]["properties"].items():
        if key != "include" and "const" not in schema:
            default = f"`{json.dumps(schema['default'])}`" if "default" in schema else ""
            cells = [f"`{key}`", describe(schema), schema.get("x-unit", "")]
            cells += ["required" if key in required else default, schema["description"]]
            rows.append("| " + " | ".join(x.replace("|", "\\|") for x in cells) + " |")
    header = ["| Key | Takes | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    return ["\n".join(header + rows)] if rows else []


def page(schema_text):
    definitions = json.loads(schema_text)["definitions"]
    families = {
        name: [target(x["then"]) for x in schema["allOf"] if "then" in x]
        for name, schema in definitions.items()
        if "allOf" in schema
    }
    members = {member for names in families.values() for member in names}
    plain = [x for x in definitions if "." not in x and x not in members and x not in families]
    blocks = [INTRODUCTION.rstrip()]
    for name in plain:
        blocks += [f"## {name}", definitions[name]["description"], *table(name, definitions)]
    for family, names in sorted(families.items()):
        blocks += [f"## {family}", definitions[family]["description"]]
        (key,) = definitions[family]["properties"]
        for name in names:
            tag = definitions[name]["properties"][key]["const"]
            blocks += [f"### {name}", f'`{key} = "{tag}"`. {definitions[name]["description"]}']
            blocks += table(name, definitions)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    start_dolfinx()
    import api_page

    from unsat_fenicsx.case.schema import schema_text

    text = schema_text()
    SHIPPED.write_text(text, encoding="utf-8")
    PAGE.write_text(page(text), encoding="utf-8")
    PAGE.with_name("api.md").write_text(api_page.page(), encoding="utf-8")
