"""Uniform states are exact on distorted cells, for every cell type, section and condition."""

import numpy as np
import pytest
from distorted_meshes import KINDS, Cube
from small_cases import ELASTIC

import unsat_fenicsx as unsat

slow = pytest.mark.slow
QUICK = [("triangle", "axisymmetric"), ("quadrilateral", "axisymmetric"), ("hexahedron", None)]
SAND = {
    "void_ratio": 1,
    "retention": {"model": "van-genuchten", "alpha": 0.2, "n": 2},
    "water_permeability": {"model": "gardner", "saturated": 1e-6, "alpha": 0.2},
    "air_permeability": {"model": "constant", "dry": 1e-6},
}
STEADY = {"steady": True}


def kinds(quick, *more):
    every = [pytest.param(*x, marks=() if x in quick else slow) for x in (*KINDS, *more)]
    return pytest.mark.parametrize(("shape", "section"), every)


def line(cube, quantity):
    return {"quantity": quantity, "along": cube.diagonal, "points": 9}


def last(result, name):
    return result.lines[name]["value"][-1]


@kinds(QUICK)
@pytest.mark.parametrize("kind", ["water-flux", "climate"])
@pytest.mark.slow
def test_steady_rain_drains_at_a_uniform_suction(shape, section, kind):
    cube, rain, suction = Cube(shape, section), 2e-7, np.log(5) / 0.2
    source = {"type": kind, "on": cube.top, "rain" if kind == "climate" else "value": rain}
    probes = {
        "suction": line(cube, "suction"),
        "base": {"quantity": "water_inflow", "on": cube.bottom},
        "section": {"quantity": "water_inflow", "on": {cube.up: 0.43}},
        "water": {"quantity": "stored_water"},
    }
    conditions = [source, {"type": "free-drainage", "on": cube.bottom}]
    result = cube.run(
        "flow", SAND, conditions, probes, gravity=True, stage=STEADY, initial={"suction": 5}
    )
    saturation = (1 + (0.2 * suction) ** 2) ** -0.5
    assert last(result, "suction") == pytest.approx(suction, rel=1e-7)
    assert result.history["base"][-1] == pytest.approx(-rain * cube.area, rel=1e-7)
    assert result.history["section"][-1] == pytest.approx(-rain * cube.area, rel=1e-7)
    assert result.history["water"][-1] == pytest.approx(saturation * cube.area / 2, rel=1e-7)


@kinds(QUICK)
def test_darcy_flow_between_two_pressures(shape, section):
    cube = Cube(shape, section)
    axis = "y" if section == "axisymmetric" else "x"
    conditions = [
        {"type": "water-pressure", "on": {axis: x}, "value": 9.81 * (1 - x)} for x in (0, 1)
    ]
    probes = {
        "pw": line(cube, "water_pressure"),
        "in": {"quantity": "water_inflow", "on": {axis: 0}},
    }
    result = cube.run("flow", SAND, conditions, probes, stage=STEADY)
    assert last(result, "pw") == pytest.approx(np.linspace(9.81, 0, 9), abs=1e-7 * 9.81)
    assert result.history["in"][-1] == pytest.approx(1e-6 * cube.area, rel=1e-7)


@kinds([("quadrilateral", "plane-strain")])
@pytest.mark.parametrize("degree", [1, pytest.param(2, marks=slow)])
def test_water_and_air_rest_under_gravity(shape, section, degree):
    cube = Cube(shape, section, degree=degree)
    conditions = [
        {"type": "air-pressure", "on": [cube.top, cube.bottom]},
        {"type": "seepage-face", "on": cube.top},
        {"type": "reservoir", "on": {"x": 1}, "level": 0.4},
        {"type": "water-table", "on": cube.bottom, "level": 0.4},
    ]
    probes = {x: {"quantity": f"{x}_inflow", "on": cube.bottom} for x in ("water", "air")}
    probes["stored"] = {"quantity": "stored_water"}
    history = cube.run(
        "flow-air", SAND, conditions, probes, gravity=True, stage={"duration": 1e6},
        initial={"water_table": 0.4},
    ).history  # fmt: skip
    assert [history["water"][-1], history["air"][-1]] == pytest.approx([0, 0], abs=1e-15)
    assert history["stored"][-1] == pytest.approx(history["stored"][0], rel=1e-12)
    assert history["stored"][0] == pytest.approx(cube.area / 2, rel=0.15)


@kinds([])
def test_air_flows_through_by_darcys_law(shape, section):
    """So gently that its density stays the same to 1e-4."""
    cube, flux = Cube(shape, section), 1e-7
    conditions = [
        {"type": "air-flux", "on": cube.bottom, "value": flux},
        {"type": "air-pressure", "on": cube.top},
        {"type": "water-pressure", "on": "all", "value": -20},
    ]
    probes = {"pa": line(cube, "air_pressure")}
    result = cube.run("flow-air", SAND, conditions, probes, stage=STEADY, initial={"suction": 20})
    drop = flux / 1e-6 * 1.2 * 9.81e-3
    assert last(result, "pa") == pytest.approx(np.linspace(drop, 0, 9), abs=1e-4 * drop)


@kinds([("quadrilateral", "plane-strain")], ("quadrilateral", "plane-stress"))
@pytest.mark.parametrize("kind", ["pressure", "traction", "displacement"])
def test_uniaxial_compression(shape, section, kind):
    cube, stress = Cube(shape, section), 50.0
    strain = stress / 10_000 * (1 - 0.3**2 if section == "plane-strain" else 1)
    load = {
        "pressure": {"value": stress},
        "traction": {cube.up: -stress},
        "displacement": {cube.up: -strain},
    }[kind]
    rollers = {"type": "roller", "on": [{axis: 0} for axis in "xyz"[: cube.dimension]]}
    probes = {"stress": line(cube, f"stress_{cube.up * 2}"), "down": line(cube, "settlement")}
    probes["section"] = {"quantity": f"force_{cube.up}", "on": {cube.up: 0.6}}
    soil = {"void_ratio": 1, "mechanical": ELASTIC}
    result = cube.run("drained", soil, [rollers, {"type": kind, "on": cube.top} | load], probes)
    assert last(result, "stress") == pytest.approx(stress, rel=1e-6)
    assert last(result, "down") == pytest.approx(np.linspace(0, strain, 9), abs=1e-7 * strain)
    assert result.history["section"][-1] == pytest.approx(stress * cube.area, rel=1e-7)


@kinds([])
def test_a_sealed_block_under_open_water_carries_it_in_its_pores(shape, section):
    cube = Cube(shape, section)
    conditions = [
        {"type": "fixed", "on": cube.bottom},
        {"type": "roller", "on": {"facing": "sideways"}},
        {"type": "reservoir", "on": cube.top, "level": {"start": 3, "end": 7}},
    ]
    probes = {"pw": line(cube, "water_pressure"), "down": line(cube, "settlement")}
    result = cube.run(
        "water", SAND | {"mechanical": ELASTIC}, conditions, probes, gravity=True,
        initial={"water_table": 3},
    )  # fmt: skip
    assert last(result, "pw") == pytest.approx(9.81 * np.linspace(7, 6, 9), rel=1e-6)
    assert last(result, "down") == pytest.approx(0, abs=1e-9)


@slow
@pytest.mark.parametrize(("shape", "section"), QUICK)
def test_the_jacobian_is_exact_with_turned_gradients_and_cut_faces(shape, section):
    cube = Cube(shape, section)
    conditions = [
        {"type": "climate", "on": cube.top | {"x": [0.1, 0.6]}, "rain": 1e-7},
        {"type": "free-drainage", "on": cube.bottom | {"x": [0.3, 0.9]}},
    ]
    case = unsat.Case(
        mesh=cube.domain,
        physics={"mode": "flow", "section": section, "gravity": True},
        soils={"all": SAND},
        initial={"suction": 8},
        stages=[{"duration": 1e4, "steps": 2, "conditions": conditions}],
    )
    assert unsat.jacobian_error(case) < 1e-6
