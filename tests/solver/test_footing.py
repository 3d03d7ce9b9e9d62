"""A rigid footing under a given force, against closed forms and prescribed settlements."""

import json
import re

import footing_cases
import numpy as np
import pytest
from distorted_meshes import KINDS, Cube
from footing_cases import (
    FOOTING,
    HELD,
    ON_RANKS,
    PROBES,
    REFUSED,
    across_the_top,
    block,
    on_deformed_ground,
    refusal,
    stage,
)
from mpi4py import MPI
from mpi_helper import run_script
from root_cases import interrupted
from scipy.optimize import brentq
from small_cases import ELASTIC, SILT, column

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.conditions import RigidFooting
from unsat_fenicsx.pictures.layout import sketch

slow = pytest.mark.slow
E, NU = ELASTIC["youngs_modulus"], ELASTIC["poissons_ratio"]
SHEAR, CONSTRAINED = E / (2 + 2 * NU), E * (1 - NU) / ((1 + NU) * (1 - 2 * NU))
CLAY = ELASTIC | {"model": "mohr-coulomb", "cohesion": 50, "friction_angle": 0}
RING = {"mode": "drained", "section": "axisymmetric"}


def last(case):
    return {name: values[-1] for name, values in unsat.run(case).history.items()}


def half_space():
    """Its cells shrink towards the edge of a punch of unit radius, and reach 4,000 radii."""
    import dolfinx

    away = np.r_[0, 2.0 ** np.arange(-10, 12.1, 0.5)]
    x, y = np.r_[1 - away[21:0:-1], 1 + away], -away[::-1]
    counts = [len(x) - 1, len(y) - 1]
    cell = dolfinx.mesh.CellType.quadrilateral
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], counts], counts, cell)
    for axis, levels in enumerate((x, y)):
        mesh.geometry.x[:, axis] = levels[mesh.geometry.x[:, axis].round().astype(int)]
    return unsat.Domain.from_dolfinx(mesh), x[-1], y[0]


@pytest.mark.parametrize(
    ("rough", "stiffness"),
    [(False, 4 * SHEAR / (1 - NU)), (True, 4 * SHEAR * np.log(3 - 4 * NU) / (1 - 2 * NU))],
    ids=["Boussinesq", "Mossakovskii"],
)
@pytest.mark.slow
def test_a_circular_punch_on_a_half_space(rough, stiffness):
    domain, far, deep = half_space()
    case = block(
        RigidFooting(on=lambda x: (x[0] <= 1) & (x[1] == 0), force="0.1 MN", rough=rough),
        mesh=domain,
        physics=RING,
        conditions=[
            {"type": "fixed", "on": [{"x": far}, {"y": deep}]},
            {"type": "roller", "on": {"x": 0}},
        ],
        probes={"settlement": {"quantity": "settlement", "at": [0, 0]}},
    )
    assert last(case)["settlement"] == pytest.approx(100 / stiffness, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "section"), [KINDS[0], *(pytest.param(*x, marks=slow) for x in KINDS[1:])]
)
def test_a_column_on_any_mesh(shape, section):
    cube = Cube(shape, section)
    conditions = [
        {"type": "roller", "on": [{"facing": "sideways"}, cube.bottom]},
        FOOTING | {"on": cube.top},
    ]
    probes = {"settlement": {"quantity": "settlement", "at": cube.diagonal[1]}}
    result = cube.run("drained", {"mechanical": ELASTIC, "void_ratio": 1}, conditions, probes)
    assert result.history["settlement"][-1] == pytest.approx(100 / cube.area / CONSTRAINED)


@pytest.mark.slow
def test_mandels_slab():
    """A quarter of a slab of unit half-width drains at its side; times are time factors."""
    times, ratio = (0.05, 0.5), (1 - NU) / (0.5 - NU)
    roots = np.array(
        [
            brentq(lambda x: np.sin(x) - ratio * x * np.cos(x), start + 1e-6, start + np.pi / 2)
            for start in np.pi * np.arange(50)
        ]
    )
    permeability = {"model": "constant", "saturated": 9.81 / CONSTRAINED}
    load = FOOTING | {"on": "top", "force": 1}  # small, since the theory is linear
    case = block(
        mesh={
            "geometry": "sample",
            "parameters": {"width": 1, "height": 1, "cells_x": 20, "cells_y": 1},
        },
        physics={"mode": "water"},
        soils={
            "soil": {"void_ratio": 1, "mechanical": ELASTIC, "water_permeability": permeability}
        },
        conditions=[
            {"type": "roller", "on": ["left", "bottom"]},
            {"type": "water-pressure", "on": "right", "value": 0},
        ],
        stages=[{"duration": times[-1], "output_times": times, "conditions": [load]}],
        probes={
            "pw": {"quantity": "water_pressure", "at": [0, 0]},
            "settlement": {"quantity": "settlement", "at": [1, 1]},
        },
    )
    history, sines, cosines = unsat.run(case).history, np.sin(roots), np.cos(roots)
    for time in times:
        terms = sines / (roots - sines * cosines) * np.exp(-(roots**2) * time)
        found = [np.interp(time, history["time"], history[x]) for x in ("pw", "settlement")]
        exact = terms @ (1 - cosines), (1 - NU - terms @ cosines) / (2 * SHEAR)
        assert found == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("section", ["plane-strain", "axisymmetric"])
@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("modulus", [1e3, 1e5])
@pytest.mark.slow
def test_the_force_of_a_prescribed_settlement_gives_it_back(section, rough, modulus):
    pushed = {"type": "displacement", "on": "strip", "y": -0.01} | ({"x": 0} if rough else {})
    keys = {
        "mechanical": ELASTIC | {"youngs_modulus": modulus},
        "physics": {"mode": "drained", "section": section},
        "probes": PROBES | {"rim": {"quantity": "force_y", "on": {"x": [1, 2], "y": 10}}},
        "n": 10,
    }
    expected = last(block(pushed, **keys))
    found = last(block(FOOTING | {"force": expected["base"], "rough": rough}, **keys))
    assert found == pytest.approx(expected, rel=2e-4, abs=1e-6)


@pytest.mark.slow
def test_a_rough_ring_does_not_spread():
    on = {"x": [2, 4], "y": 10}
    expected = last(block({"type": "displacement", "on": on, "x": 0, "y": -0.01}, physics=RING))
    ring = FOOTING | {"on": on, "force": expected["base"], "rough": True}
    assert last(block(ring, physics=RING)) == pytest.approx(expected, rel=2e-4, abs=1e-6)


@pytest.mark.slow
def test_a_rough_footing_may_turn_a_corner():
    on = ["strip", {"x": 0, "y": [6, 10]}]
    expected = last(block({"type": "displacement", "on": on, "x": 0, "y": -0.01}))
    footing = FOOTING | {"on": on, "force": expected["base"], "rough": True}
    assert last(block(footing)) == pytest.approx(expected, rel=2e-4, abs=1e-6)


def test_a_rough_footing_is_free_to_move_sideways():
    on = {"x": [2, 4], "y": 10}
    probes = PROBES | {
        "far": {"quantity": "displacement_x", "at": [4, 10]},
        "thrust": {"quantity": "force_x", "on": on},
    }
    found = last(block(FOOTING | {"on": on, "rough": True}, probes=probes))
    assert found["spread"] < -0.01 * found["edge"]  # towards its mirror image
    assert found["far"] == pytest.approx(found["spread"], rel=2e-4)
    assert found["thrust"] == pytest.approx(0, abs=1e-6)


@slow
@pytest.mark.parametrize("mode", ["drained", "water"])
@pytest.mark.parametrize("rough", [False, True])
def test_a_square_footing_with_the_iterative_solver(mode, rough):
    on = {"x": [0, 2], "y": [0, 2], "z": 10}
    keys = {
        "mesh": {"geometry": "block", "parameters": {"n": 5, "thickness": 6, "simplices": 1}},
        "physics": {"mode": mode},
        "soils": {"soil": SILT},
        "initial": {"suction": 30},
        "conditions": [*HELD, {"type": "roller", "on": ["front", "back"]}],
        "probes": {
            "centre": {"quantity": "settlement", "at": [0, 0, 10]},
            "corner": {"quantity": "settlement", "at": [2, 2, 10]},
            "base": {"quantity": "force_z", "on": "bottom"},
        },
    }
    pushed = {"type": "displacement", "on": on, "z": -0.01} | ({"x": 0, "y": 0} if rough else {})
    expected = last(block(pushed, **keys))
    footing = FOOTING | {"on": on, "force": expected["base"], "rough": rough}
    found = last(block(footing, solver={"linear": "iterative"}, **keys))
    assert found == pytest.approx(expected, rel=2e-4)


def test_it_is_placed_on_deformed_ground_carried_on_and_resumed(tmp_path):
    """The soil is linear, so the footing's settlement adds to that of the flexible load."""
    stiffness = last(block({"type": "displacement", "on": "strip", "y": -0.01}, n=10))["base"] * 100
    history = interrupted(on_deformed_ground(), tmp_path).history
    assert history["centre"][1] > 1.2 * history["edge"][1]
    forces = np.array([100, 150, 200, 250, 300])
    for probe in ("centre", "edge"):
        assert history[probe][2:] - history[probe][1] == pytest.approx(forces / stiffness, rel=2e-4)


def test_a_lasting_footing_on_heavy_ground_outlives_a_reset():
    physics = {"mode": "drained", "gravity": True}
    pushed = {"type": "displacement", "on": "strip", "y": {"start": 0, "end": -0.02}}
    probes = {"force": {"quantity": "force_y", "on": "strip"}}
    stages = [stage(), stage(pushed)]
    stiffness = -last(block(physics=physics, stages=stages, probes=probes))["force"] / 0.02
    case = block(
        physics=physics,
        conditions=[*HELD, FOOTING | {"force": {"start": 100, "end": 400}}],
        stages=[stage(), stage(reset_displacement=True), stage(steady=True)],
    )
    history = unsat.run(case).history
    for probe in ("centre", "edge"):
        assert history[probe] * stiffness == pytest.approx([0, 100, 100, 200], rel=2e-4)


def test_it_waits_for_its_fill():
    case = column(
        mesh={"geometry": "column", "parameters": {"cells_y": 4, "layers": 2}},
        physics={"mode": "drained"},
        conditions=[*HELD, FOOTING | {"on": "top", "force": 1}],
        stages=[stage(), stage(activate=["layer_2"])],
        probes={"base": PROBES["base"]},
    )
    assert np.diff(unsat.run(case).history["base"]) == pytest.approx([0, 1], abs=1e-8)


def test_the_force_stays_as_the_footing_widens():
    """The sample is squeezed by a tenth, so its top grows by several per cent."""
    case = block(
        mesh={"geometry": "sample", "parameters": {"width": 1, "height": 1, "cells_y": 2}},
        physics=RING | {"update_mesh": True},
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        stages=[stage(FOOTING | {"on": "top", "force": {"start": 0, "end": 3000}}, steps=5)],
        probes={"base": PROBES["base"], "spread": {"quantity": "displacement_x", "at": [1, 1]}},
    )
    history = unsat.run(case).history
    assert history["spread"][-1] > 0.02
    assert history["base"] == pytest.approx(3000 * history["time"])


@slow
def test_two_ranks_give_the_serial_histories_and_refusals(tmp_path):
    found = json.loads(run_script(2, footing_cases.__file__, tmp_path).splitlines()[-1])
    assert [sum(x) for x in found["owners"]] == [1, 2]
    for message, expected in zip(found["refusals"], REFUSED, strict=True):
        assert expected in message
    for name, build in ON_RANKS.items():
        for probe, serial in unsat.run(build()).history.items():
            np.testing.assert_allclose(found[name][probe], serial, 1e-6, 1e-10, err_msg=name)


def test_the_jacobian_is_exact(monkeypatch):
    """A membrane as soft as the soil, so that neither hides the other's errors."""
    monkeypatch.setattr("unsat_fenicsx.conditions.footing_base.MODULUS", E)
    assert unsat.jacobian_error(across_the_top(), steps=2) < 1e-5


@pytest.mark.parametrize(
    ("rough", "steps"), [(False, 4), *(pytest.param(x, None, marks=slow) for x in (False, True))]
)
def test_the_ground_fails_at_the_force_that_a_prescribed_settlement_reaches(tmp_path, rough, steps):
    pushed = {"type": "displacement", "on": "strip", "y": {"start": 0, "end": -1}}
    stages = [stage(pushed | ({"x": 0} if rough else {}), steps=20)]
    capacity = last(block(mechanical=CLAY, n=10, stages=stages))["base"]
    footing = FOOTING | {"force": {"start": 0, "end": 800}, "rough": rough}
    case = block(mechanical=CLAY, n=10, stages=[stage(footing, steps=steps)])
    with pytest.raises(unsat.AnalysisError, match="the ground fails") as error:
        unsat.run(case.replace(output={"report": False}), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "ground failure"
    carried = float(re.search(r"a force of (\S+) kN/m", str(error.value))[1])
    assert carried == pytest.approx(capacity, rel=5e-3)
    assert carried > (2 + np.pi) * 50 * 2  # Prandtl's, which coarse cells overestimate


def test_forces_in_time(save):
    record = {"file": save("time [s],force [kN/m]\n0,0\n1,100")}
    table = {"times": [0, 1], "values": [0, "100 N/mm"]}
    for force in (record, table, lambda x, t: 100 * t):
        case = block(stages=[stage(FOOTING | {"force": force}, steps=2)])
        assert unsat.run(case).history["base"] == pytest.approx([0, 50, 100])


@pytest.mark.parametrize(("section", "unit"), [("plane-strain", "kN/m"), ("axisymmetric", "kN")])
def test_it_shows_in_the_sketch(section, unit):
    case = block(FOOTING, physics={"mode": "drained", "section": section})
    run = Run(case)
    mark = sketch(run.analysis, run.quantities, {}).panels[0].conditions[-1]
    assert mark.label == f"rigid-footing, force 100 {unit}"
    assert np.sort(mark.faces[..., 0].ravel()) == pytest.approx([0, 2])


@pytest.mark.parametrize(("message", "on"), REFUSED.items())
def test_bad_places(message, on):
    found = refusal(block(FOOTING | {"on": on}))
    assert found.startswith("stages[0].conditions[0]")
    assert message in found


def test_a_support_may_not_hold_it_up():
    case = block(FOOTING, {"type": "fixed", "on": "left"})
    assert "a support holds the footing up at (0, 10) m" in refusal(case)


def test_the_unit_must_suit_the_section():
    assert "give it in kN/m" in refusal(block(FOOTING | {"force": "100 kN"}))
    ring = RigidFooting(on="strip", force=unsat.Ramp(start=0, end="100 kN/m"))
    assert "it is a total" in refusal(block(ring, physics=RING))
    with pytest.raises(unsat.InputError, match="force: has the wrong unit"):
        RigidFooting(on="strip", force="100 kPa")


def test_a_fault_in_a_record_is_not_blamed_on_its_unit(save):
    with pytest.raises(unsat.InputError, match="is not a number"):
        unsat.run(block(FOOTING | {"force": {"file": save("t [s],F [kN/m]\n0,0\n1,x\n2,1")}}))


def test_the_axis_is_no_part_of_a_footing():
    case = block(FOOTING | {"on": ["strip", "left"], "rough": True}, physics=RING)
    assert "includes the axis" in refusal(case)


def test_rigid_soil_ignores_it_with_a_warning():
    case = column(FOOTING | {"on": "top"}, physics={"mode": "flow"}, conditions=[], probes={})
    assert "has no effect in the mode 'flow'" in unsat.run(case).summary["warnings"][0]
