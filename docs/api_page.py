"""The Python reference, from the docstrings. generate.py writes it."""

import inspect
import re

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import Spec

INTRODUCTION = """\
# Python reference

The classes and functions for scripts and extensions. [Case files](case-file.md) lists the tables \
of a case and the built-in laws and conditions, whose classes take the same keys. \
`./launch python docs/generate.py` writes this page from the docstrings.
"""
OF_TERMS = "rate constant inside by_soil advect dissolved lumped darcy_flux water_flux strain"
OF_CONDITIONS = "supply prescribe limit coefficient bring"


def is_for_extensions(value):
    """Not a built-in law, which has a tag and is in the case files' page."""
    return callable(value) and not getattr(value, "tag", "") and value.__module__ != "numpy"


def sections():
    """Each is a heading, and its names with their objects and the members to show."""

    def named(module, names):
        return [(f"{module[0]}.{x}", getattr(module[1], x), None) for x in names]

    top = "unsat", unsat
    running = "Case run check Result Simulation Control load Domain jacobian_error sweep fit_case"
    yield "Running", named(top, running.split())
    yield "Terms", [*named(top, ["Equation"]), ("s", State, OF_TERMS.split())]
    boundary = "boundary", Boundary, OF_CONDITIONS.split()
    yield "Conditions", [*named(("conditions", conditions), ["Condition"]), boundary]
    tables = ("Anisotropy", "Fluids", "Soil")
    names = [x for x in laws.__all__ if is_for_extensions(getattr(laws, x)) and x not in tables]
    yield "Laws", named(("laws", laws), names)


def signature(function):
    """With no annotations, and no `self`."""
    found = inspect.signature(function)
    parameters = [
        x.replace(annotation=x.empty) for x in found.parameters.values() if x.name != "self"
    ]
    text = str(found.replace(parameters=parameters, return_annotation=found.empty))
    return re.sub(r"<function .*? at \w+>|<factory>", "…", text)


def text_of(value):
    """Its docstring, with any arguments as a list."""
    text, _, arguments = inspect.cleandoc(value.__doc__ or "").partition("\n\nArgs:\n")
    items = re.split(r"^    (\w+): ", arguments, flags=re.MULTILINE)[1:]
    lines = [
        f"- `{x}`: {' '.join(y.split())}" for x, y in zip(items[::2], items[1::2], strict=True)
    ]
    return [x for x in (text, "\n".join(lines)) if x]


def members(owner, label, names):
    for name in names or [x for x in vars(owner) if not x.startswith(("_", "model_"))]:
        member = inspect.getattr_static(owner, name)
        if isinstance(member, property):
            heading = f"{label}.{name}"
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            member = getattr(owner, name)
            heading = f"{label}.{name}{signature(member)}"
        else:
            continue
        if member.__doc__:
            yield from (f"**`{heading}`**", *text_of(member))


def keys(owner):
    """Those of a table that no case file has."""
    if not issubclass(owner, Spec) or owner is unsat.Case or not owner.model_fields:
        return []
    return ["\n".join(f"- `{key}`: {x.description}" for key, x in owner.model_fields.items())]


def page():
    blocks = [INTRODUCTION.rstrip()]
    for heading, entries in sections():
        blocks.append(f"## {heading}")
        for label, value, names in entries:
            blocks.append(f"### `{label}`")
            is_class = inspect.isclass(value)
            if not is_class or not (names or issubclass(value, Spec) or value is unsat.Result):
                blocks.append(f"`{label}{signature(value)}`")
            blocks += text_of(value)
            if is_class:
                blocks += [*keys(value), *members(value, label.rpartition(".")[2], names)]
    return "\n\n".join(blocks) + "\n"
