import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh import Mesh


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """Gmsh must really run, and leave nothing in the user's cache."""
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def refusal():
    """The message with which a mesh is refused."""

    def message(file=None, **keys):
        with pytest.raises(InputError) as caught:
            Mesh(file=file, **keys).load()
        return str(caught.value)

    return message


@pytest.fixture
def plate():
    """A geometry 2 wide and 1 high, in 14 lines."""
    return """DefineConstant[ width = {2, Name "Plate/Width"}, cells = 2 ];
height = DefineNumber[1];
Point(1) = {0, 0, 0};
Point(2) = {width, 0, 0};
Point(3) = {width, height, 0};
Point(4) = {0, height, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1 : 4};
Plane Surface(1) = {1};
Transfinite Curve{1 : 4} = cells + 1;
Transfinite Surface{1};
// SystemCall in a comment, and Exit in a name, do nothing.
Physical Curve("Exit côté") = {2};
Physical Curve(7) = {2, 3};
"""
