"""Conditions through stages and in time, against closed forms for a drained elastic column."""

import numpy as np
import pytest
from small_cases import DEMOS, ELASTIC, column

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions import Displacement, Pressure, Traction, WaterFlux, WaterPressure

MODULUS = 10_000 * 0.7 / (1.3 * 0.4)  # constrained


def drained(*stages, conditions=()):
    case = column(
        physics={"mode": "drained"},
        soils={"all": {"mechanical": ELASTIC, "void_ratio": 0.7}},
        initial={},
        probes={
            "settlement": {"quantity": "settlement", "at": [0, 1]},
            "base": {"quantity": "force_y", "on": "bottom"},
            "top": {"quantity": "pressure", "on": "top"},
        },
    )
    return unsat.run(
        case.replace(stages=stages, conditions=[*case.conditions, *conditions])
    ).history


@pytest.mark.parametrize(
    ("condition", "loads"),
    [
        (Pressure(on="top", value="0.01 MPa"), [10, 10, 10, 10]),
        (Pressure(on="top", value=unsat.Ramp(start=0, end=20, duration=2)), [10, 20, 20, 20]),
        (Pressure(on={"y": 1}, value=unsat.Table(times=[1, 3], values=[4, 8])), [4, 6, 8, 8]),
        (Pressure(on=lambda x: x[1] > 0.99, value=lambda x, t: t**2 * x[1]), [1, 4, 9, 16]),
        (Traction(on={"facing": "up"}, y={"start": 0, "end": -8}), [2, 4, 6, 8]),
    ],
)
def test_loads_follow_time(condition, loads):
    history = drained(unsat.Stage(duration=4, steps=4, conditions=[condition]))
    assert history["settlement"][1:] * MODULUS == pytest.approx(loads)
    assert history["top"][1:] == pytest.approx(loads)
    assert history["base"][1:] == pytest.approx(0.1 * np.array(loads))


def test_a_stage_moves_from_where_the_last_one_ended():
    history = drained(
        unsat.Stage(duration=1, steps=1, conditions=[Pressure(on="top", value=MODULUS / 1000)]),
        unsat.Stage(
            duration=1, steps=2, conditions=[Displacement(on="top", y={"start": 0, "end": "-2 mm"})]
        ),
        unsat.Stage(duration=1, steps=1, reset_displacement=True),
    )
    assert history["settlement"] == pytest.approx([0, 1e-3, 2e-3, 3e-3, -3e-3])
    assert history["top"][3] == pytest.approx(3e-3 * MODULUS)


def test_a_condition_of_the_whole_case_runs_on_through_stages():
    stage, push = (
        unsat.Stage(duration=1, steps=2),
        Displacement(on="top", y={"start": 0, "end": -0.004}),
    )
    history = drained(stage, stage, conditions=[push])
    assert history["settlement"] == pytest.approx([0, 1e-3, 2e-3, 3e-3, 4e-3])


def test_a_jump_between_two_stages_is_not_lost():
    jump = unsat.Table(times=[0, 1], values=[0, -0.01], interpolation="step")
    stage = unsat.Stage(duration=1, steps=1)
    history = drained(stage, stage, conditions=[Displacement(on="top", y=jump)])
    assert history["settlement"] == pytest.approx([0, 0, 0.01])


def test_a_seepage_face_leaves_the_suction_limit_in_force():
    sun = {"type": "climate", "on": "top", "evaporation": 1e-5, "max_suction": 60}
    probes = {"suction": {"quantity": "suction", "at": [0, 1]}}
    case = column(
        sun, {"type": "seepage-face", "on": "top"}, stage={"duration": 1e5}, probes=probes
    )
    assert unsat.run(case).history["suction"][-1] == pytest.approx(60)


def test_a_suction_limit_follows_time():
    limit = {"start": 40, "end": 80}
    sun = {"type": "climate", "on": "top", "evaporation": 1e-5, "max_suction": limit}
    probes = {"suction": {"quantity": "suction", "at": [0, 1]}}
    case = column(sun, stage={"duration": 1e5, "steps": 4}, probes=probes)
    assert unsat.run(case).history["suction"] == pytest.approx([30, 50, 60, 70, 80])


def test_a_function_gives_the_initial_stress_by_components():
    probes = {x: {"quantity": f"net_stress_{x}", "at": [0, 0.6]} for x in ("xx", "yy")}
    initial = {"net_stress": lambda x: [20 * x[1], 0, 5], "suction": 30}
    history = unsat.run(column(initial=initial, probes=probes)).history
    assert [history["xx"][0], history["yy"][0]] == pytest.approx([12, 0], abs=1e-9)


def test_prescribed_suction_shrinks_saturated_soil():
    stage = unsat.Stage(duration=1, steps=1, conditions=[WaterPressure(on="all", value="-2 m")])
    assert drained(stage)["settlement"][-1] == pytest.approx(19.62 / MODULUS)


@pytest.mark.parametrize("steps", [None, 2])
def test_a_dated_series_delivers_each_days_rain(tmp_path, steps):
    path = tmp_path / "rain.csv"
    path.write_text(
        "Date;Rain (mm/day)\n30.01.2020;9\n31.01.2020;2,5\n01.02.2020;0\n02.02.2020;4\n"
    )
    rain = WaterFlux(on="top", value=unsat.Series(file=path, start="2020-01-31"))
    stage = {"duration": "3 day", "steps": steps}
    probes = {"in": {"quantity": "water_inflow", "on": "top", "cumulative": True}}
    result = unsat.run(column(rain, stage=stage, probes=probes))
    assert result.history["in"][-1] == pytest.approx(0.1 * 6.5e-3)
    assert result.summary["water_balance_error"] < 1e-8
    with pytest.raises(unsat.InputError, match="begins 24 h before time zero and lasts 4 days"):
        unsat.check(column(rain, stage={"duration": "4 day"}))


def test_an_air_flux_raises_the_pressure_by_boyle_and_henry():
    soil = {"preset": "speswhite-kaolin", "void_ratio": 1.2}
    case = column(
        {"type": "air-flux", "on": "top", "value": 1e-9},
        stage={"duration": 1e6},
        physics={"mode": "flow-air"},
        soils={"soil": soil | {"air_permeability": {"dry": 1e-4}}},
        initial={"suction": 200},
        conditions=[],
        probes={
            name: {"quantity": name, "at": [0, 0.5]} for name in ("air_pressure", "saturation")
        },
    )
    history = unsat.run(case).history
    air_content = 1.2 / 2.2 * (1 - 0.98 * history["saturation"][0])
    assert history["air_pressure"][-1] == pytest.approx(100 * 1e-3 / air_content, rel=1e-3)


@pytest.mark.slow
def test_soil_saturates_and_dries_again_with_air():
    case = unsat.Case.read(DEMOS / "two_stage.toml", {"soils.soil.mechanical.relaxation_time": 100})
    water = WaterPressure(
        on="top", value={"times": [0, 1e6, 3e6, 4e6], "values": [-100, 20, 20, -100]}
    )
    stage = unsat.Stage(duration=6e6, conditions=[water, Pressure(on=["top", "right"], value=80)])
    result = unsat.run(
        case.replace(stages=[stage], probes={"Sr": {"quantity": "saturation", "at": [0, 0.045]}})
    )
    assert result.history["Sr"].max() == 1
    assert result.history["Sr"][-1] < 0.9
    assert max(result.summary[f"{fluid}_balance_error"] for fluid in ("water", "air")) < 1e-8


def test_a_steady_stage_of_plastic_soil_ends_where_a_long_one_does():
    case = unsat.Case.read(
        DEMOS / "two_stage.toml", {"mesh.parameters": {"cells_x": 1, "cells_y": 4}}
    )
    loading = case.stages[0].replace(steps=5)
    transient, steady = (
        unsat.run(case.replace(stages=[loading, case.stages[1].replace(**x)])).history
        for x in ({"duration": 1e7}, {"steady": True})
    )
    assert steady["base_suction"][-1] == pytest.approx(100)
    assert steady["settlement"][-1] == pytest.approx(transient["settlement"][-1], rel=0.01)
