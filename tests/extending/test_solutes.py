"""Solutes, against closed forms. These tests also run on several ranks."""

import ast
from pathlib import Path

import numpy as np
import pytest
from solute_cases import (
    POROSITY,
    SAND,
    SPEED,
    block,
    extremes,
    level,
    profile,
    upward_flow,
)

import unsat_fenicsx as unsat
from unsat_fenicsx import Box, solutes
from verification.solutes import held_inlet

slow = pytest.mark.slow
BASE, TOP = Box(y=0), Box(y=1)
ROLLERS = {"type": "roller", "on": [Box(x=0), Box(x=0.1), BASE]}
SALT = {"salt": {"dispersivity": 0.02, "diffusion": 1e-9}}
ACCOUNTS = {
    "salt": {"quantity": "stored_salt"},
    "water": {"quantity": "stored_water"},
    "salt_in": {"quantity": "salt_inflow", "on": TOP, "cumulative": True},
    "salt_out": {"quantity": "salt_inflow", "on": BASE, "cumulative": True},
    "water_in": {"quantity": "water_inflow", "on": TOP, "cumulative": True},
}


def weathered(*conditions, duration=2e4, **changes):
    """A metre of sand with a concentration of 1, under gravity."""
    table = {
        "mesh": block("quadrilateral", [1, 20]),
        "physics": {"mode": "flow", "gravity": True},
        "soils": {"all": SAND},
        "solutes": SALT,
        "initial": {"suction": 3, "fields": {"salt": 1}},
        "conditions": conditions,
        "stages": [{"duration": duration}],
        "probes": ACCOUNTS,
    }
    return unsat.Case(**table | changes)


def test_the_module_uses_only_public_names():
    tree = ast.parse(Path(solutes.__file__).read_text())
    imported = {x.module for x in ast.walk(tree) if isinstance(x, ast.ImportFrom)}
    assert imported == {"typing", "unsat_fenicsx.spec"}  # for its table in case files
    used = {x.attr for x in ast.walk(tree) if isinstance(x, ast.Attribute)}
    assert all(hasattr(solutes._Terms, x) or x in ("_solute", "_name") for x in used if x[0] == "_")


@pytest.mark.parametrize(
    ("shape", "cells", "seed", "dispersivity"),
    [
        ("quadrilateral", [1, 100], None, 0.01),
        ("quadrilateral", [1, 50], None, 0.05),
        pytest.param("quadrilateral", [1, 1000], None, 0.001, marks=slow),
        pytest.param("quadrilateral", [10, 100], 1, 0.01, marks=slow),
        pytest.param("triangle", [10, 100], 1, 0.01, marks=slow),
        pytest.param("hexahedron", [2, 2, 100], None, 0.01, marks=slow),
        pytest.param("tetrahedron", [3, 3, 60], None, 0.05, marks=slow),
    ],
)
def test_ogata_and_banks_on_default_steps(shape, cells, seed, dispersivity):
    case = upward_flow(block(shape, cells, seed=seed), {"dispersivity": dispersivity}, 4e4)
    heights, found = profile(unsat.run(case))
    assert found == pytest.approx(held_inlet(heights, 4e4, dispersivity * SPEED), abs=0.01)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_diffusion_sorption_and_decay_at_any_concentration(scale):
    salt = {"dispersivity": 0.01, "diffusion": 2e-7, "sorption": "0.3 L/kg", "decay": 1e-5}
    inlet = [
        {"type": "water-flux", "on": BASE, "value": POROSITY * SPEED},
        {"type": "field-value", "on": BASE, "field": "salt", "value": scale},
    ]
    result = unsat.run(upward_flow(block("quadrilateral", [1, 100]), salt, 9e4, inlet))
    heights, found = profile(result)
    dispersion = 0.01 * SPEED + 2e-7 * POROSITY ** (1 / 3)
    retardation = 1 + 2650 * (1 - POROSITY) * 0.3e-3 / POROSITY
    expected = held_inlet(heights, 9e4, dispersion, retardation, 1e-5)
    assert found / scale == pytest.approx(expected, abs=0.005)
    assert result.summary["salt_balance_error"] < 1e-8


@pytest.mark.parametrize("dispersivity", [0, 0.003, 0.01, 0.1])
@pytest.mark.parametrize(
    ("shape", "cells"),
    [
        ("quadrilateral", [4, 25]),
        pytest.param("triangle", [4, 25], marks=slow),
        pytest.param("hexahedron", [2, 2, 15], marks=slow),
        pytest.param("tetrahedron", [2, 2, 15], marks=slow),
    ],
)
def test_a_front_stays_within_its_values_at_any_peclet_number(shape, cells, dispersivity):
    domain = block(shape, cells, seed=3)
    brine = {"salt": lambda x, time: 1.0 * (x[0] < 0.06)}
    inlet = {"type": "water-flux", "on": level(domain, 0), "value": 4e-6, "concentration": brine}
    low, high, result = extremes(upward_flow(domain, {"dispersivity": dispersivity}, 2e5, [inlet]))
    assert -1e-3 < low <= 0 and 0.5 < high < 1.001
    assert result.summary["salt_balance_error"] < 1e-8


@pytest.mark.parametrize(
    ("soil", "physics"),
    [
        (SAND, {}),
        pytest.param(SAND, {"update_mesh": True, "section": "axisymmetric"}, marks=slow),
        pytest.param({"preset": "speswhite-kaolin"}, {"mode": "water-air"}, marks=slow),
    ],
)
def test_a_uniform_concentration_stays_so_in_deforming_unsaturated_soil(soil, physics):
    rain = {"type": "climate", "on": TOP, "rain": 2e-5, "concentration": 1}
    load = {"type": "pressure", "on": TOP, "value": {"start": 50, "end": 150}}
    drain = {"type": "water-pressure", "on": BASE, "value": -3, "concentration": {"salt": 1}}
    vent = {"type": "air-pressure", "on": TOP}
    initial = {"suction": 3, "net_stress": 50, "fields": {"salt": 1}}
    changes = {"soils": {"all": soil}, "physics": physics, "initial": initial}
    low, high, result = extremes(weathered(ROLLERS, rain, load, drain, vent, **changes))
    assert (low, high) == pytest.approx((1, 1), abs=1e-12)
    assert result.history["salt"] == pytest.approx(result.history["water"], rel=1e-12)
    assert result.history["salt_in"] == pytest.approx(result.history["water_in"], abs=1e-10)


def test_only_the_rain_that_enters_brings_salt_and_the_accounts_add_up():
    storm = {"type": "climate", "on": TOP, "rain": 3e-5, "concentration": {"salt": 2}}
    case = weathered(storm, {"type": "free-drainage", "on": BASE}, duration=5e4)
    low, high, result = extremes(case)
    history = result.history
    assert history["water_in"][-1] < 0.5 * 3e-5 * 5e4 * 0.1
    assert history["salt_in"] == pytest.approx(2 * history["water_in"], abs=1e-9)
    assert history["salt_out"][-1] < -0.01
    gained = history["salt_in"] + history["salt_out"]
    assert history["salt"] - history["salt"][0] == pytest.approx(gained, abs=1e-9)
    assert (low, high) == pytest.approx((1, 2), abs=1e-3)
    assert result.units["salt_in"] == result.units["salt"] == "kg/m"


@pytest.mark.parametrize("dispersivity", [0, 0.02, 0.1])
@pytest.mark.parametrize("rain", [0, 5e-6, 1e-4])
def test_the_jacobian_is_exact_as_water_enters_runs_off_and_drains(dispersivity, rain):
    weather = {"type": "climate", "on": TOP, "rain": rain, "evaporation": 1e-7, "concentration": 3}
    initial = {"suction": 3, "fields": {"salt": lambda x: 1 + 4 * x[0] + np.sin(7 * x[1]) / 2}}
    changes = {"initial": initial, "solutes": {"salt": {"dispersivity": dispersivity}}}
    case = weathered(weather, {"type": "free-drainage", "on": BASE}, **changes)
    case = case.replace(stages=[{"duration": 3e3, "steps": 3}])
    assert unsat.jacobian_error(case) < 1e-5


def test_evaporation_and_roots_leave_it_behind_until_the_surface_is_dry():
    sun = {"type": "climate", "on": TOP, "evaporation": "10 mm/day", "max_suction": 20}
    roots = {"type": "root-uptake", "on": TOP, "transpiration": "2 mm/day", "depth": 0.5}
    low, high, result = extremes(weathered(sun, roots, duration=4e5))
    history = result.history
    assert history["water"][-1] < 0.95 * history["water"][0]
    assert -history["water_in"][-1] < 0.8 * 0.1 * 4e5 * 0.01 / 86400
    assert history["salt"] == pytest.approx(history["salt"][0], rel=1e-8)
    assert low > 0.999 and high > 2


def test_a_section_counts_what_crosses_it():
    probes = {"through": {"quantity": "salt_inflow", "on": Box(y=0.5)}}
    inlet = {"type": "water-flux", "on": BASE, "value": 1e-6, "concentration": 3}
    stages = [{"duration": 1, "steady": True}]
    domain = block("quadrilateral", [1, 20])
    result = unsat.run(upward_flow(domain, SALT["salt"], 1, [inlet], stages=stages, probes=probes))
    assert result.history["through"][-1] == pytest.approx(3 * 1e-6 * 0.1)
    assert profile(result)[1] == pytest.approx(3)


@pytest.mark.slow
def test_osmosis_holds_up_its_share_of_the_osmotic_suction():
    salt = {"diffusion": 1e-9, "osmotic_suction": 85, "osmotic_efficiency": 0.2}
    held = [
        {"type": "field-value", "on": place, "field": "salt", "value": value}
        for place, value in ((BASE, 2), (TOP, 0))
    ]
    names = ("water_pressure", "osmotic_suction", "total_suction", "water_flux_y")
    probes = {name: {"quantity": name, "at": [0, 0]} for name in names}
    changes = {"stages": [{"duration": 1, "steady": True}], "probes": probes}
    case = upward_flow(block("quadrilateral", [1, 10]), salt, 1, held, **changes)
    last = [unsat.run(case).history[name][-1] for name in names]
    assert last == pytest.approx([1 + 0.2 * 170, 170, 170 - 35, 0], abs=1e-9)


@slow
def test_osmotic_suction_lowers_the_humidity():
    salt = {"salt": {"diffusion": 1e-9, "osmotic_suction": 85}}
    changes = {"solutes": salt, "initial": {"suction": 3, "fields": {"salt": 100}}}
    probes = {"humidity": {"quantity": "relative_humidity", "at": [0, 1]}}
    sun = {"type": "relative-humidity", "on": TOP, "value": 0.5}
    case = weathered(sun, duration=100, physics={"mode": "flow", "vapour": True}, **changes)
    result = unsat.run(case.replace(probes=probes | {"salt": ACCOUNTS["salt"]}))
    assert result.history["humidity"][0] == pytest.approx(np.exp(-8503 / (461.5 * 293.15)))
    assert result.history["salt"] == pytest.approx(result.history["salt"][0], rel=1e-8)
    assert unsat.jacobian_error(case) < 1e-5


def test_it_resumes_and_is_set_like_any_field(shared_folder):
    case = upward_flow(block("quadrilateral", [1, 20]), SALT["salt"], output={"report": False})
    case = case.replace(probes={"salt": ACCOUNTS["salt"]}, stages=[{"duration": 5e4, "outputs": 2}])
    with unsat.Simulation(case, shared_folder) as simulation:
        simulation.advance(to=2.5e4)
    resumed = unsat.run(case, shared_folder, resume=True)
    assert resumed.history["salt"] == pytest.approx(unsat.run(case).history["salt"])
    with unsat.Simulation(case) as simulation:
        simulation.set("salt", 0.5)
        simulation.advance(to=1e4)
    assert simulation.result.summary["balances"]["salt"]["placed"] == pytest.approx(0.05 * POROSITY)
    assert simulation.result.summary["salt_balance_error"] < 1e-8


def test_bad_input_is_refused():
    rain = {"type": "climate", "on": TOP, "rain": 1e-6}
    for make, message in (
        (lambda: weathered(rain | {"concentration": {"slat": 1}}), "did you mean 'salt'"),
        (lambda: weathered(rain | {"concentration": 1}, solutes=SALT | {"dye": {}}), "name its"),
        (lambda: weathered(physics={"mode": "drained"}), "mode in which water flows"),
        (lambda: weathered(solutes={"temperature": {}}), "another field has that name"),
        (lambda: weathered(solutes={"water": {}}), "choose another"),
        (lambda: weathered(solutes={"Salt": {}}), "solutes.Salt"),
        (lambda: weathered(solutes={"salt": {"regions": {"clay": {}}}}), "unknown region"),
        (lambda: weathered(solutes={"salt": {"osmotic_efficiency": 0.1}}), "osmotic_suction"),
    ):
        with pytest.raises(unsat.InputError, match=message):
            unsat.check(make())
