from pathlib import Path
from typing import ClassVar

import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.spec import Choice, InputPath, Spec, number, option, relative_to


class Shape(Choice):
    tag_key: ClassVar[str] = "kind"
    members: ClassVar[dict] = {}


class Dot(Shape):
    tag = "dot"


class Ring(Shape):
    tag = "ring"
    outer: float = number("m", "Outer radius", gt=0)
    inner: float = number("m", "Inner radius", 0.0)

    def _check(self):
        if self.inner >= self.outer:
            raise InputError("inner must be less than outer")


class Drawing(Spec):
    shapes: list[Shape] = option("What is drawn", [])
    times: tuple[float, ...] = number("s", "When", ())
    file: InputPath | None = option("Where", None)


def test_tables_and_python_give_the_same_object():
    table = {"shapes": ["dot", {"kind": "ring", "outer": "5 cm"}], "times": [1, "2 min"]}
    drawing = Drawing.from_table(table)
    assert drawing == Drawing(shapes=[Dot(), Ring(outer=0.05)], times=(1, 120))
    assert drawing.to_table()["shapes"][1] == {"kind": "ring", "outer": 0.05, "inner": 0}
    assert Drawing.from_table(drawing.to_table()) == drawing
    assert (Ring.unit_of("outer"), Drawing.unit_of("file")) == ("m", None)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"kind": "rng"}, ": unknown kind 'rng'; did you mean 'ring'?"),
        ({"outer": 1}, ": needs the key 'kind': one of dot, ring"),
        ({"kind": "ring"}, ".outer: is required but missing; add it"),
        ({"kind": "ring", "outre": 1}, ": unknown key 'outre'; did you mean 'outer'?"),
        ({"kind": "ring", "outer": -1}, ".outer: must be greater than 0, not -1"),
        ({"kind": "ring", "outer": float("nan")}, ".outer: must be a finite number, not nan"),
        ({"kind": "ring", "outer": True}, ".outer: expected a number, not true"),
        ({"kind": "ring", "outer": 1, "inner": 2}, ": inner must be less than outer"),
    ],
)
def test_a_fault_is_named_with_its_key(shape, message):
    with pytest.raises(InputError) as caught:
        Drawing.from_table({"shapes": ["dot", shape]})
    assert str(caught.value) == f"shapes[1]{message}"


def test_replace_validates_and_leaves_the_original():
    ring = Ring(outer=2, inner=1)
    assert (ring.replace(outer=3), ring.outer) == (Ring(outer=3, inner=1), 2)
    with pytest.raises(InputError, match="Ring: inner must be less"):
        ring.replace(outer=0.5)


def test_paths_are_relative_to_the_file_being_read(tmp_path):
    with relative_to(tmp_path):
        assert Drawing(file="a.csv").file == tmp_path / "a.csv"
    assert Drawing(file="a.csv").file == Path("a.csv")
