"""Strength reduction: its search, and samples whose factor follows from Mohr's circle."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import unsat_fenicsx as unsat
from unsat_fenicsx.solver.stages.safety import RESOLUTION, Bracket


def search(true, blur=(0, 0)):
    """Trials between the two shares `blur` of the true factor neither stand nor run away."""
    bracket = Bracket(1.0)
    for _ in range(60):
        if not (factor := bracket.next_trial()):
            return bracket
        is_clear = not blur[0] < factor / true < blur[1]
        bracket.record(factor, stands=is_clear and factor <= true, falls=is_clear and factor > true)
    raise AssertionError("the search does not end")


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_any_factor_and_never_takes_a_stall_for_a_fall(seed):
    true = math.exp(np.random.default_rng(seed).uniform(-2, 2.5))
    clear, stalled = search(true), search(true, (0.9, 1.05))
    assert true / (1 + RESOLUTION) <= clear.stands <= true < clear.falls
    assert clear.doubt is None
    assert stalled.stands <= true < stalled.falls
    assert "lower bound" in stalled.doubt
    assert search(true, (0.999, 1.004)).doubt is None


def test_the_search_ends_at_its_limits():
    assert (search(100).stands, search(100).doubt) == (20, None)
    assert "no equilibrium" in search(0.01).doubt


def circle(major, minor, cohesion, friction, davis=False):
    """The factor on c and tan φ at which the envelope touches the circle; for Davis, ψ = 0."""

    def margin(factor):
        scale = math.cos(math.atan(friction / factor)) if davis else 1.0
        angle = math.atan(scale * friction / factor)
        reach = scale * cohesion / factor * math.cos(angle) + (major + minor) / 2 * math.sin(angle)
        return reach - (major - minor) / 2

    return brentq(margin, 0.3, 10)


def sample(law, major, minor, *, stage=None, **more):
    loads = [
        {"type": "roller", "on": ["left", "bottom"]},
        {"type": "pressure", "on": "top", "value": major},
        {"type": "pressure", "on": "right", "value": minor},
    ]
    table = {
        "mesh": {"geometry": "sample", "parameters": {"cells_x": 1, "cells_y": 2}},
        "physics": {"mode": "drained"},
        "soils": {"soil": {"mechanical": law, "void_ratio": 0.8}},
        "stages": [
            {"duration": 1, "steps": 1, "safety": True, "conditions": loads} | (stage or {})
        ],
        "probes": {"factor": {"quantity": "factor_of_safety"}},
    }
    return unsat.run(unsat.Case(**table | more))


CLAY = {"kappa": 0.02, "poissons_ratio": 0.3}
CAM = CLAY | {"model": "modified-cam-clay", "lambda_0": 0.15, "critical_state_slope": 1.2}
BARCELONA = {"model": "barcelona", "r": 0.8, "beta": 0.01, "kappa_s": 0.005, "k": 0.5}
BARCELONA["reference_pressure"] = 10
TABLES = CLAY | {
    "model": "wheeler-sivakumar",
    "kappa_s": 0.005,
    "suctions": [0, 100],
    "compression_slopes": [0.13, 0.15],
    "compression_volumes": [2.05, 2.12],
    "critical_state_slopes": [1.2, 1.2],
    "critical_state_intercepts": [0, 60],
    "critical_volume_slopes": [0.12, 0.13],
    "critical_volumes": [1.97, 2.0],
}
SAND = {"model": "mohr-coulomb", "youngs_modulus": 1e5, "poissons_ratio": 0.3}
SAND |= {"cohesion": 10, "friction_angle": 30}
TAN_30 = math.tan(math.radians(30))  # as M = 1.2


@pytest.mark.parametrize(
    ("law", "major"),
    [
        pytest.param(CAM, 90, marks=pytest.mark.slow),
        (CAM | BARCELONA, 90),
        (CAM | BARCELONA, 150),
        pytest.param(TABLES, 90, marks=pytest.mark.slow),
    ],
)
def test_critical_state_soil_has_the_factor_of_its_critical_state(law, major):
    """Suction adds 20 kPa to p in each: by Bishop's stress, by k s, or by μ / M."""
    suction = 20 if law is CAM else 40
    initial = {"net_stress": [minor := 30, major, 60], "suction": suction, "preconsolidation": 400}
    result = sample(law, major, minor, initial=initial)
    expected = circle(major + 20, minor + 20, 0, TAN_30)
    assert result.history["factor"][-1] == pytest.approx(expected, rel=RESOLUTION)
    assert (expected < 1) == (major == 150)  # overconsolidated, it stands on its peak strength


def test_davis_lowers_the_factor_of_soil_that_does_not_dilate():
    result = sample(SAND, 90, 30, initial={"net_stress": [30, 90, 60]}, solver={"safety": "davis"})
    assert result.history["factor"][-1] == pytest.approx(
        circle(90, 30, 10, TAN_30, davis=True), rel=RESOLUTION
    )


def test_a_load_that_fails_the_ground_is_given_its_factor():
    with pytest.raises(unsat.AnalysisError, match="the ground fails") as caught:
        sample(SAND, {"start": 30, "end": 200}, 30, initial={"net_stress": 30})
    stated = float(str(caught.value).rpartition("factor of safety is ")[2])
    assert stated == pytest.approx(circle(200, 30, 10, TAN_30), abs=0.01)


def weak_column(*stages):
    """Unconfined clay is crushed by γh + q = 2c. Smooth at its base, it gains little from width."""
    clay = SAND | {"cohesion": 6, "friction_angle": 0}
    return unsat.Case(
        mesh={"geometry": "column", "parameters": {"width": 0.02, "cells_y": 40}},
        physics={"mode": "drained", "gravity": True},
        soils={"soil": {"mechanical": clay, "void_ratio": 0.8}},
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        stages=[
            {
                "duration": 1,
                "steps": 1,
                "safety": True,
                "conditions": [
                    {"type": "pressure", "on": "top", "value": {"start": 0, "end": load}}
                ],
            }
            for load in stages
        ],
        probes={"factor": {"quantity": "factor_of_safety"}},
        output={"report": False},
    )


@pytest.mark.slow
def test_ground_that_cannot_stand_is_followed_as_it_is_loaded_and_resumed(tmp_path):
    unsat.run(weak_column(20), tmp_path)
    result = unsat.run(weak_column(20, 40), tmp_path, resume=True)
    factors, weight = result.history["factor"], (2.65 + 0.8) / 1.8 * 9.81
    expected = 12 / (weight + np.array([20, 40]))
    assert factors[np.isfinite(factors)] == pytest.approx(expected, rel=0.02)
    assert sum("cannot stand" in x for x in result.summary["warnings"]) == 1


def test_a_sample_that_cannot_carry_its_first_load_has_a_factor_below_one():
    result = sample(SAND, 200, 30, initial={"net_stress": 30})
    factors = result.history["factor"]
    assert factors[-1] == pytest.approx(circle(200, 30, 10, TAN_30), rel=RESOLUTION)
    assert ["cannot stand" in x for x in result.summary["warnings"]] == [True]
