"""The shipped geometries have the sizes that their parameters imply."""

import re

import numpy as np
import pytest
from mesh_measures import measures, midpoints

from unsat_fenicsx.mesh import Mesh, geometry_path
from unsat_fenicsx.mesh.contact import unjoined_place

R = 0.042
ROOT_5 = 5**0.5
BOX = {"left": 12, "right": 12, "bottom": 8, "top": 8, "front": 6, "back": 6, "soil": 24}
BOX_SIZE = {"width": 2, "height": 3, "thickness": 4}

# fmt: off
CASES = [
    ("sample", {"width": "30 mm", "grading": 4}, "quadrilateral",
     {"soil": 0.0015, "left": 0.05, "right": 0.05, "bottom": 0.03, "top": 0.03}),
    ("sample", BOX_SIZE | {"simplices": 1, "refinement": 0.1}, "tetrahedron", BOX),
    ("column", {"layers": 3, "interface_1": 0.13, "interface_2": 0.5}, "quadrilateral",
     {"soil": 0.1, "layer_1": 0.013, "layer_2": 0.037, "layer_3": 0.05,
      "left": 1, "right": 1, "sides": 2, "bottom": 0.1, "top": 0.1}),
    ("column", BOX_SIZE | {"layers": 6, "grading": 3}, "hexahedron",
     BOX | {"sides": 36} | {f"layer_{k}": 4 for k in range(1, 7)}),
    ("block", BOX_SIZE | {"n": 3, "strip_width": 0.5}, "hexahedron", BOX | {"strip": 2}),
    ("pressuremeter", {"probe_below": 4 * R, "refinement": 0.6, "simplices": 1}, "triangle",
     {"soil": (49 * 50 + 15) * R**2, "membrane": 12 * R, "body_near": 2 * R, "body": 21 * R,
      "outer": 50 * R, "top": 49 * R, "bottom": 50 * R, "tip": R, "axis": 15 * R}),
    ("embankment", {"lifts": 2}, "quadrilateral",
     {"foundation": 350, "fill": 50, "lift_1": 31.25, "lift_2": 18.75, "bottom": 35, "left": 15,
      "right": 10, "sides": 25, "crest": 5, "slope": 5 * ROOT_5, "ground": 20,
      "surface": 35 + 10 + 5 + 5 * ROOT_5}),
    ("embankment", {"lifts": 2, "full": True, "length": 3, "refinement": 0.3}, "hexahedron",
     {"foundation": 2100, "fill": 300, "lift_1": 187.5, "lift_2": 112.5, "bottom": 210,
      "left": 30, "right": 30, "sides": 60, "crest": 30, "slope": 30 * ROOT_5, "ground": 120,
      "surface": 300 + 30 * ROOT_5, "front": 800, "back": 800}),
    ("embankment", {"lifts": 1, "foundation_depth": 0, "simplices": 1}, "triangle",
     {"fill": 50, "lift_1": 50, "bottom": 15, "left": 5, "sides": 5, "crest": 5,
      "slope": 5 * ROOT_5, "surface": 5 + 5 * ROOT_5}),
    ("zoned_dam", {"lifts": 2}, "quadrilateral",
     {"foundation": 482, "core": 150, "shells": 588.75, "lift_1": 524.0625, "lift_2": 214.6875,
      "bottom": 120.5, "sides": 8, "crest": 8, "upstream": 15 + 15 * 10**0.5,
      "downstream": 15 + 15 * 7.25**0.5}),
    ("slope", {}, "quadrilateral",
     {"soil": 220, "bottom": 32, "left": 10, "crest": 12, "face": 10 * ROOT_5,
      "surface": 12 + 10 * ROOT_5}),
    ("slope", {"foundation_depth": 5, "length": 2, "refinement": 0.3, "simplices": 1},
     "tetrahedron",
     {"soil": 880, "bottom": 88, "left": 30, "right": 10, "crest": 24, "face": 20 * ROOT_5,
      "toe": 24, "surface": 48 + 20 * ROOT_5, "front": 440, "back": 440}),
]
# fmt: on


@pytest.mark.parametrize(("name", "parameters", "shape", "expected"), CASES)
def test_groups(name, parameters, shape, expected):
    domain = Mesh(geometry=name, parameters=parameters).load()
    assert domain.mesh.topology.cell_type.name == shape
    assert measures(domain) == pytest.approx(expected, rel=1e-8)
    assert unjoined_place(domain.mesh) is None

    x, up = domain.mesh.geometry.x, domain.mesh.geometry.dim - 1
    planes = {"left": (0, min), "right": (0, max), "front": (1, min), "back": (1, max)}
    planes |= {"bottom": (up, min), "top": (up, max), "crest": (up, max)}
    for group in planes.keys() & expected.keys():
        axis, end = planes[group]
        assert midpoints(domain, group)[:, axis] == pytest.approx(end(x[:, axis]), abs=1e-9)

    header = geometry_path(name).read_text().partition("DefineConstant")[0]
    assert all(re.sub(r"\d", "1", group) in header for group in expected)


def test_block_is_uniform():
    domain = Mesh(geometry="block", parameters={"n": 40}).load()
    grid = domain.mesh.geometry.x[:, :2] / 0.25
    assert len(grid) == 41**2
    assert np.abs(grid - grid.round()).max() < 1e-12
    assert np.sort(midpoints(domain, "strip")[:, 0]) == pytest.approx(np.arange(0.125, 2, 0.25))


def test_pressuremeter_has_a_node_at_mid_height():
    domain = Mesh(geometry="pressuremeter").load()
    assert 280 < len(domain.regions["soil"]) < 320
    assert [R, 0, 0] in domain.mesh.geometry.x.tolist()
    assert np.sort(midpoints(domain, "body_near")[:, 1]) / R == pytest.approx(
        [-6.75, -6.25, 6.25, 6.75]
    )


def test_impossible_parameters_are_explained(refusal):
    message = refusal(geometry="embankment", parameters={"foundation_width": 20})
    assert "foundation_width must exceed the base of the fill, which is 30 m wide" in message
