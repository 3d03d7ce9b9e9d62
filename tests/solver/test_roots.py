"""Root water uptake, against closed forms."""

import json

import numpy as np
import pytest
import root_cases
from distorted_meshes import KINDS, Cube
from mpi_helper import run_script
from root_cases import (
    DAY,
    ON_RANKS,
    RATE,
    ROOTS,
    TAKEN,
    WIDTH,
    construction,
    gardner,
    interrupted,
    rigid,
    slope,
)
from scipy.integrate import quad, solve_ivp
from small_cases import SILT, SUPPORTS, column

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions import RootUptake
from unsat_fenicsx.solver.stages.analysis import Analysis

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("keys", "density"),
    [
        ({}, lambda d: 1.0),
        ({"distribution": "linear"}, lambda d: 0.43 - d),
        ({"distribution": "exponential", "decay_depth": "10 cm"}, lambda d: np.exp(-d / 0.1)),
        ({"distribution": [0, 2, 0]}, lambda d: min(d, 0.43 - d)),
    ],
)
def test_steady_uptake_above_a_water_table(keys, density):
    """In Gardner's soil K' = −a (K + q) upwards, where the flux q feeds the roots above."""
    alpha, ks = 0.1, 3e-7
    a, whole = alpha * 9.81, quad(density, 0, 0.43)[0]

    def suction(y):
        def lift(z):
            return np.exp(a * (z - y)) * RATE * quad(density, 0, min(1 - z, 0.43))[0] / whole

        k = ks * np.exp(-a * y) - a * quad(lift, 0, y, points=[0.57])[0]
        return -np.log(k / ks) / alpha

    case = rigid(
        ROOTS | keys,
        {"type": "water-pressure", "on": "bottom", "value": 0},
        cells=50,
        physics={"mode": "flow", "gravity": True},
        soils={"soil": gardner(alpha, ks)},
        stages=[{"duration": 1, "steps": 1, "steady": True}],
        probes={f"s{y}": {"quantity": "suction", "at": [0, y / 10]} for y in (6, 8, 10)}
        | {y: {"quantity": "water_inflow", "on": y} for y in ("top", "bottom")}
        | {"section": {"quantity": "water_inflow", "on": {"y": 0.8}}},
    )
    last = {name: values[-1] for name, values in unsat.run(case).history.items()}
    for y in (6, 8, 10):
        assert last[f"s{y}"] == pytest.approx(suction(y / 10), rel=2e-4)
    rise = RATE * WIDTH
    assert (last["top"], last["bottom"] / rise) == (0, pytest.approx(1))
    assert last["section"] / rise == pytest.approx(quad(density, 0, 0.2)[0] / whole, rel=1e-4)


def test_a_uniform_root_zone_dries_as_its_ordinary_equation_says():
    alpha, days = 0.01, np.arange(10, 101, 10)

    def drying(t, s):  # the water content is exp(−alpha s) / 2, in a metre of soil
        return RATE * np.clip((150 - s) / 110, 0, 1) / (alpha * np.exp(-alpha * s) / 2)

    suction = solve_ivp(drying, (0, 100 * DAY), [10], t_eval=days * DAY, rtol=1e-9).y[0]
    case = rigid(
        ROOTS | {"depth": 1, "wilting_suction": 150},
        soils={"soil": gardner(alpha, 1e-9)},
        stages=[{"duration": "100 day", "steps": 200}],
        solver={"scheme": "bdf2"},
        probes={
            "suction": {"quantity": "suction", "at": [0, 0.5]},
            "taken": TAKEN | {"cumulative": True},
            "asked": {"quantity": "potential_transpiration", "on": "top", "cumulative": True},
        },
    )
    result = unsat.run(case)
    history, lost = result.history, (np.exp(-0.1) - np.exp(-alpha * suction)) / 2
    assert history["suction"][2 * days] == pytest.approx(suction, rel=1e-3)
    assert history["taken"][2 * days] == pytest.approx(lost * WIDTH, rel=1e-3)
    assert history["asked"][-1] == pytest.approx(0.5 * WIDTH)
    assert result.summary["water_balance_error"] < 1e-8


def test_roots_stop_at_wilting_beside_moist_soil():
    case = rigid(
        ROOTS | {"depth": 0.3, "wilting_suction": 300},
        soils={"soil": gardner(0.01, 1e-13)},
        stages=[{"duration": "1000 day", "steps": 1}],
        probes={"suction": {"quantity": "suction", "along": [[0, 0], [0, 1]], "points": 5}},
    )
    assert 290 < unsat.run(case).lines["suction"]["value"].max() < 300


@pytest.mark.parametrize(
    ("suction", "demand", "share"),
    [(0.5, 5, 0), (1.5, 5, 0.25), (10, 5, 1), (60, 7, 0.6), (60, 3, 0.75), (80, 0.5, 2 / 3)],
)
def test_the_response_is_that_of_feddes(suction, demand, share):
    limits = {"anaerobic": 1, "aerated": 3, "stress": 20, "low_demand": 60, "wilting": 120}
    roots = ROOTS | {f"{key}_suction": x for key, x in limits.items()}
    case = rigid(roots | {"transpiration": f"{demand} mm/day"}, initial={"suction": suction})
    assert unsat.run(case).history["taken"][0] / WIDTH * DAY == pytest.approx(share * demand / 1e3)


def nodal_uptake(domain, section, **keys):
    """The vertices, and what each gives to unstressed roots over the potential transpiration."""
    case = rigid(
        ROOTS | keys, mesh=domain, physics={"mode": "flow", "section": section}, soils={"all": SILT}
    )
    analysis = Analysis(case, domain)
    loads = analysis.loading.over(0, 1)
    loads.set_coefficients()
    return analysis.problem.fields["water_pressure"].coordinates, -loads.stage.forms[
        0
    ].assemble() / RATE


@pytest.mark.parametrize(("shape", "section"), KINDS)
@pytest.mark.parametrize("depth", [1e-3, 0.37, 5])
def test_the_total_is_exact_on_any_mesh(shape, section, depth):
    cube = Cube(shape, section)
    on = cube.top | {"x": [0.13, 0.58]}
    at, taken = nodal_uptake(cube.domain, section, on=on, depth=depth)
    area = np.pi * (0.58**2 - 0.13**2) if section == "axisymmetric" else 0.45
    assert taken.sum() == pytest.approx(area, rel=1e-12)
    assert taken.min() >= 0
    assert taken @ (1 - at[:, -1]) / area == pytest.approx(min(depth, 1) / 2, rel=1e-2)


def test_roots_follow_a_slope():
    history = unsat.run(slope()).history
    plan_areas = [history[name][0] / RATE for name in ("all", "face", "part")]
    assert plan_areas == pytest.approx([2.4 + 3 + 2.4 + 0.1, 3, 1])
    assert history["all"][-1] < history["all"][0]


def test_roots_follow_the_ground_through_construction_and_resume(tmp_path):
    """Water hardly flows, so the suction at a point shows whether roots are there."""
    result = interrupted(construction(), tmp_path)
    lost = np.array([0, 1, 1, 2]) * 0.005 / 0.25
    assert result.history["low"][::2] == pytest.approx(-100 * np.log(np.exp(-0.1) - 2 * lost))
    assert result.history["taken"] == pytest.approx(RATE * WIDTH * result.history["time"])
    assert result.summary["water_balance_error"] < 1e-8


@pytest.mark.slow
def test_two_ranks_give_the_serial_histories(tmp_path):
    found = json.loads(run_script(2, root_cases.__file__, tmp_path).splitlines()[-1])
    assert sorted(found["has_roots"]) == [False, True]
    assert "no face there looks up" in found["refusal"]
    for name, build in ON_RANKS.items():
        for probe, serial in unsat.run(build()).history.items():
            np.testing.assert_allclose(found[name][probe], serial, rtol=1e-6, err_msg=name)


def test_saturated_soil_settles_by_the_water_that_roots_take():
    permeability = {"model": "constant", "saturated": 1e-6}
    case = column(
        ROOTS,
        stage={"duration": "0.2 day"},
        physics={"mode": "water"},
        soils={"soil": SILT | {"retention": "saturated", "water_permeability": permeability}},
        initial={"suction": 0},
    )
    result = unsat.run(case)
    assert result.history["settlement"][-1] == pytest.approx(0.001, rel=1e-3)
    assert result.summary["water_balance_error"] < 1e-8


def test_stressed_roots_come_to_take_just_the_rain():
    rain = {"type": "climate", "on": "top", "rain": "2 mm/day"}
    case = rigid(ROOTS, rain, stages=[{"duration": 1, "steady": True}])
    assert unsat.run(case).history["taken"][-1] / (RATE * WIDTH) == pytest.approx(2 / 5, rel=1e-5)


def test_a_steady_state_is_the_one_that_time_leads_to():
    keys = {
        "stages": [{"duration": 1, "steady": True}],
        "probes": {"suction": {"quantity": "suction", "at": [0, 1]}},
    }
    assert unsat.run(rigid(ROOTS, **keys)).history["suction"][-1] == pytest.approx(1500, rel=1e-3)
    roots = ROOTS | {"anaerobic_suction": 1, "aerated_suction": 2.5}
    rain = {"type": "climate", "on": "top", "rain": "2 mm/day"}
    steady, late = (
        unsat.run(rigid(roots, rain, **keys | x)).history["suction"][-1]
        for x in ({}, {"stages": [{"duration": "10 year"}]})
    )
    assert steady == pytest.approx(late, rel=1e-3)


def test_a_surface_at_its_suction_limit_does_not_feed_the_roots():
    case = rigid(
        ROOTS,
        {"type": "climate", "on": "top", "evaporation": "1 mm/day", "max_suction": 15},
        stages=[{"duration": "20 day", "steps": 5}],
        probes={
            "evaporation": {"quantity": "evaporation", "on": "top"},
            "suction": {"quantity": "suction", "at": [0, 1]},
        },
    )
    history = unsat.run(case).history
    assert history["suction"][-1] > 20
    assert history["evaporation"][-1] * DAY == pytest.approx(0, abs=1e-9)


def test_roots_under_a_held_surface_get_no_warning():
    case = rigid(ROOTS, {"type": "water-pressure", "on": "top", "value": -10})
    assert not unsat.run(case).summary["warnings"]


def test_a_record_of_amounts_and_a_function(save):
    rows = ["date,evaporation [mm],transpiration [mm]", "2024-06-01,1,2", "2024-06-02,1,3"]
    for value, total in (
        ({"file": save("\n".join(rows))}, 0.005 * WIDTH),
        (lambda x, t: RATE * x[0] * x[1], 0.01 * WIDTH**2 / 2),
    ):
        case = rigid(
            ROOTS | {"transpiration": value},
            stages=[{"duration": "2 day", "steps": 2}],
            probes={"taken": TAKEN | {"cumulative": True}},
        )
        assert unsat.run(case).history["taken"][-1] == pytest.approx(total)


@pytest.mark.parametrize(
    "mode", ["flow", "water", *(pytest.param(x, marks=slow) for x in ("flow-air", "water-air"))]
)
@pytest.mark.parametrize(
    "limits", [{"stress_suction": 5}, {"anaerobic_suction": 25, "aerated_suction": 39}]
)
def test_the_jacobian_is_exact(mode, limits):
    """The soil is so tight, and the step so long, that the roots matter in the matrix."""
    soil = SILT | {"water_permeability": {"model": "mualem", "saturated": 1e-9}}
    if "air" in mode:
        soil["air_permeability"] = {"model": "constant", "dry": 1e-9}
    case = column(
        ROOTS | limits | {"wilting_suction": 45},
        stage={"duration": "2 day"},
        physics={"mode": mode},
        soils={"soil": soil},
        conditions=SUPPORTS if "water" in mode else [],
        probes={},
    )
    assert unsat.jacobian_error(case, steps=1) < 1e-5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transpiration": "-1 mm/day"}, "cannot be -"),
        ({"transpiration": 4}, "give it a unit"),
        ({"depth": 0}, "depth: must be greater than 0"),
        ({"distribution": "cubic"}, "must be 'uniform'"),
        ({"distribution": [0, 0]}, "not all zero"),
        ({"decay_depth": 0.1}, "needs distribution"),
        ({"wilting_suction": 40}, r"wilting_suction \(40 kPa\) must exceed stress_suction"),
        ({"wilting_suction": "-160 m"}, "suctions are positive"),
        ({"anaerobic_suction": 1}, "give both"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(unsat.InputError, match=message):
        RootUptake(**{"on": "top", "transpiration": RATE, "depth": 1} | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"on": "left"}, "no face there looks up"), ({"transpiration": lambda x, t: -1}, "cannot be")],
)
def test_bad_places_and_functions(keys, message):
    with pytest.raises(unsat.InputError, match=rf"conditions\[0\].*{message}"):
        unsat.run(rigid(ROOTS | keys))
