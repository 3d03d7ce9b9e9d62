"""Loads act on exactly their extent, sections give what crosses them, and the rest is said."""

import numpy as np
import pytest
from distorted_meshes import KINDS, Cube
from mpi_helper import run_script
from small_cases import ELASTIC, SILT, column

import unsat_fenicsx as unsat

slow = pytest.mark.slow
QUAD = ("quadrilateral", "plane-strain")
EVERY_KIND = [pytest.param(*x, marks=() if x == QUAD else slow) for x in KINDS]
ROCK = {"void_ratio": 1, "water_permeability": {"model": "constant", "saturated": 1e-5}}


def patch(cube, random):
    """Random limits on the top, and their area."""
    limits = np.sort(random.uniform(-0.1, 1.1, (cube.dimension - 1, 2)))
    limits[:, 0], limits[:, 1] = np.minimum(limits[:, 0], 0.8), np.maximum(limits[:, 1], 0.2)
    inside = np.clip(limits, 0, 1)
    area = np.diff(inside).prod()
    if cube.section == "axisymmetric":
        area *= 2 * np.pi * inside[0].mean()
    return cube.top | dict(zip("xy", limits.tolist(), strict=False)), area


@pytest.mark.parametrize(("shape", "section"), EVERY_KIND)
@pytest.mark.parametrize("seed", range(3))
def test_a_load_has_the_force_of_its_extent(shape, section, seed):
    cube, random = Cube(shape, section, seed), np.random.default_rng(seed)
    place, area = patch(cube, random)
    force = f"force_{cube.up}"
    history = cube.run(
        "drained",
        {"void_ratio": 1, "mechanical": ELASTIC},
        [
            {"type": "fixed", "on": cube.bottom},
            {"type": "pressure", "on": [place, place], "value": 70},
        ],
        {
            "base": {"quantity": force, "on": cube.bottom},
            "top": {"quantity": force, "on": place},
            "middle": {"quantity": force, "on": {cube.up: 0.37}},
        },
    ).history
    assert [history[x][-1] for x in ("base", "top", "middle")] == pytest.approx(
        [70 * area, -70 * area, 70 * area], rel=1e-7
    )


def test_a_load_that_ends_within_a_face_settles_as_on_a_mesh_with_nodes_there():
    def settlements(cells):
        strip = {"type": "pressure", "on": {"x": [3.1, 5.9], "y": 10}, "value": 100}
        case = unsat.Case(
            mesh={
                "geometry": "sample",
                "parameters": {"width": 10, "height": 10, "cells_x": cells, "cells_y": 10},
            },
            physics={"mode": "drained"},
            soils={"soil": {"void_ratio": 1, "mechanical": ELASTIC}},
            stages=[
                {
                    "duration": 1,
                    "steps": 1,
                    "conditions": [{"type": "fixed", "on": "bottom"}, strip],
                }
            ],
            probes={"top": {"quantity": "settlement", "along": [[0, 9], [10, 9]], "points": 11}},
        )
        return unsat.run(case).lines["top"]["value"][-1]

    assert settlements(10) == pytest.approx(settlements(100), rel=0.005)


@pytest.mark.parametrize(("shape", "section"), EVERY_KIND)
def test_rain_on_a_patch_falls_there_and_ponds_there(shape, section):
    cube = Cube(shape, section)
    place, area = patch(cube, np.random.default_rng(5))
    result = cube.run(
        "flow",
        ROCK,
        [
            {"type": "climate", "on": place, "rain": 1e-4},
            {"type": "water-pressure", "on": cube.bottom, "value": -1},
        ],
        {x: {"quantity": x, "on": cube.top} for x in ("rain", "runoff")}
        | {"out": {"quantity": "water_inflow", "on": cube.bottom}},
        stage={"steady": True},
    )
    rain, runoff, out = (result.history[x][-1] for x in ("rain", "runoff", "out"))
    assert rain == pytest.approx(1e-4 * area, rel=1e-7)
    assert 0 < -out < 1e-5 / 9.81 * cube.area  # what a pond over all of the top would let in
    assert runoff == pytest.approx(rain + out, rel=1e-7)


@pytest.mark.parametrize(("shape", "section"), [x for x in EVERY_KIND if "axi" not in str(x)])
def test_a_part_of_a_section_carries_its_share_of_uniform_flow(shape, section):
    cube = Cube(shape, section)
    heads = [{"type": "water-pressure", "on": {"x": x}, "value": 9.81 * (1 - x)} for x in (0, 1)]
    places = {"whole": {"x": 0.3}, "low": {"x": 0.6, "y": [0, 0.45]}, "across": {cube.up: 0.5}}
    probes = {name: {"quantity": "water_inflow", "on": x} for name, x in places.items()}
    history = cube.run("flow", ROCK, heads, probes, stage={"steady": True}).history
    assert history["whole"][-1] == pytest.approx(1e-5, rel=1e-7)
    assert history["low"][-1] == pytest.approx(0.45e-5, rel=0.05)
    assert history["across"][-1] == pytest.approx(0, abs=0.02e-5)


def test_what_crosses_a_section_is_stored_beyond_it():
    """Undrained above and below, so the lower half stores all that comes down to it."""
    layers = {"geometry": "column", "parameters": {"cells_y": 8, "layers": 2}}
    flows = {"top": "top", "middle": {"y": 0.5}, "cut": {"y": 0.5625}, "next": {"y": 0.625}}
    probes = {
        x: {"quantity": "water_inflow", "on": on, "cumulative": True} for x, on in flows.items()
    }
    probes["water"] = {"quantity": "stored_water"}
    wetting = {"type": "water-pressure", "on": "top", "value": 0}
    stages = [
        {"duration": 1e5, "conditions": [wetting]},
        {"duration": 1e-3, "steps": 1, "deactivate": ["layer_2"]},
    ]
    more = {"physics": {"mode": "flow"}, "conditions": [], "mesh": layers}
    whole = unsat.run(column(stages=stages[:1], probes=probes, **more)).history
    dug = unsat.run(column(stages=stages, probes={"water": probes["water"]}, **more)).history
    gained = dug["water"][-1] - dug["water"][0] / 2
    assert -whole["middle"][-1] == pytest.approx(gained, rel=1e-7)
    assert 0 < gained < 0.9 * whole["top"][-1]
    assert whole["cut"][-1] == pytest.approx((whole["middle"][-1] + whole["next"][-1]) / 2)


WALL = """
Point(1) = {0, 0, 0, 0.2}; Point(2) = {1, 0, 0, 0.2}; Point(3) = {3, 0, 0, 0.2};
Point(4) = {3, 1, 0, 0.2}; Point(5) = {1.2, 1, 0, 0.2}; Point(6) = {0, 1, 0, 0.2};
Point(7) = {1.5, 0.4, 0, 0.2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {6, 1}; Line(7) = {2, 7}; Line(8) = {5, 7};
Point(11) = {2, 0.3, 0, 0.2}; Point(12) = {2.5, 0.3, 0, 0.2}; Point(13) = {2.3, 0.7, 0, 0.2};
Line(11) = {11, 12}; Line(12) = {12, 13}; Line(13) = {13, 11};
Curve Loop(1) = {1, 7, -8, 5, 6}; Curve Loop(2) = {2, 3, 4, 8, -7}; Curve Loop(3) = {11, 12, 13};
Plane Surface(1) = {1}; Plane Surface(2) = {2, 3}; Plane Surface(3) = {3};
Physical Surface("soil") = {1, 2}; Physical Surface("lens") = {3};
Physical Curve("bent") = {7, 8}; Physical Curve("low") = {7}; Physical Curve("ring") = {11, 12, 13};
"""


def named_lines(geometry, *more):
    heads = [{"type": "water-pressure", "on": {"x": x}, "value": 9.81 * (3 - x)} for x in (0, 3)]
    places = {"bent": "bent", "low": "low", "ring": "ring", "lens": "lens"}
    places |= {"left": {"x": 0}, "right": {"x": 3}}
    result = unsat.run(
        unsat.Case(
            mesh={"file": geometry},
            physics={"mode": "flow"},
            soils={"all": ROCK},
            stages=[{"duration": 1, "steady": True, "conditions": [*heads, *more]}],
            probes={name: {"quantity": "water_inflow", "on": x} for name, x in places.items()},
        )
    )
    return {name: float(x[-1]) for name, x in result.history.items()}, result.summary["warnings"]


@pytest.fixture
def wall(tmp_path):
    (path := tmp_path / "wall.geo").write_text(WALL)
    return path


def test_named_inner_lines_and_regions(wall):
    flows, (warning,) = named_lines(wall)
    assert flows["bent"] == pytest.approx(1e-5, rel=1e-7)
    assert flows["low"] == pytest.approx(-0.4e-5, rel=0.05)  # it faces up more than sideways
    assert flows["lens"] == pytest.approx(0, abs=1e-12)
    assert np.isnan(flows["ring"])
    assert "close or double back" in warning


@pytest.mark.parametrize("drain", [{"on": "lens"}, {"on": "ring", "buried": True}])
def test_a_drain_takes_what_the_boundaries_give(wall, drain):
    flows, _ = named_lines(wall, {"type": "water-pressure", "value": 0} | drain)
    assert flows[drain["on"]] == pytest.approx(-flows["left"] - flows["right"], rel=1e-7)
    assert flows["bent"] == pytest.approx(flows["left"], rel=1e-7)


@slow
def test_three_ranks_agree(wall):
    found = run_script(3, __file__, wall).split()
    flows, _ = named_lines(wall)
    assert [*map(float, found)] == pytest.approx([*flows.values()], abs=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ({"type": "pressure", "on": "left", "value": 5}, "acts nowhere"),
        ({"type": "traction", "on": "bottom", "y": 5}, "acts nowhere"),
        ({"type": "traction", "on": "left", "y": 5}, None),
        ({"type": "roller", "on": "bottom"}, None),
        ({"type": "displacement", "on": {"x": 0, "y": [0.4, 1]}, "y": -1e-3}, "83% of its place"),
        ({"type": "water-flux", "on": lambda x: (x[0] < 1e-9) & (x[1] > 0.4), "value": 0}, "whole"),
        ({"type": "water-flux", "on": lambda x: x[1] > 1 - 1e-9, "value": 0}, None),
    ],
)
def test_a_condition_that_does_less_than_it_says_is_named(condition, words):
    warnings = unsat.check(column(condition))
    assert [words in x and "stages[0].conditions[0]" in x for x in warnings] == [True] * bool(words)


def test_a_value_that_another_replaces_in_every_stage_is_named():
    wet, dry = ({"type": "water-pressure", "on": "top", "value": x} for x in (0, -50))
    replaced, plain = {"duration": 1, "conditions": [dry]}, {"duration": 1}
    supports = [{"type": "fixed", "on": "bottom"}, wet]
    (warning,) = unsat.check(column(conditions=supports, stages=[replaced, replaced]))
    assert warning.startswith("conditions[1] acts nowhere")
    assert unsat.check(column(conditions=supports, stages=[replaced, plain])) == []


@pytest.mark.parametrize(("geometry", "count"), [("column", 0), ("slope", 1)])
def test_k0_stresses_that_had_to_change_are_reported(geometry, count):
    case = column(
        mesh={"geometry": geometry, "parameters": {"refinement": 0.25}},
        physics={"mode": "water", "gravity": True},
        initial={"suction": 30, "k0": 0.5},
        soils={"soil": SILT},
        conditions=[
            {"type": "fixed", "on": "bottom"},
            {"type": "roller", "on": {"facing": "sideways"}},
        ],
        probes={},
    )
    assert ["K0 stresses" in x for x in unsat.run(case).summary["warnings"]] == [True] * count


if __name__ == "__main__":
    import sys

    from mpi4py import MPI

    values = named_lines(sys.argv[1])[0].values()
    if MPI.COMM_WORLD.rank == 0:
        print(*values)
