"""Digging and filling under open water, or under any load that follows the surface."""

import numpy as np
import pytest

import unsat_fenicsx as unsat

MODULUS = 5e5 * 0.7 / (1.3 * 0.4)
"""Constrained, for E = 500 MPa and ν = 0.3: so stiff that the pore water's weight stays."""
BUOYANT = 1.65 / 2 * 9.81
SAND = {
    "void_ratio": 1,
    "mechanical": {"model": "linear-elastic", "youngs_modulus": 5e5, "poissons_ratio": 0.3},
    "water_permeability": {"model": "constant", "saturated": 1e-3},
}


def build(work, load, mode, initial, *, lasting=True, gravity=True, soil=SAND):
    """The top metre of five is dug or placed, in four steps and after a stage of rest."""
    rest = {"duration": 1e9, "steps": 1, "conditions": [] if lasting else [load]}
    case = unsat.Case(
        mesh={
            "geometry": "column",
            "parameters": {"height": 5, "width": 1, "cells_y": 5, "layers": 2, "interface_1": 4},
        },
        physics={"mode": mode, "gravity": gravity},
        soils={"all": soil},
        initial=initial,
        conditions=[{"type": "roller", "on": ["sides", "bottom"]}, *[load] * lasting],
        stages=[rest, rest | {"steps": 4, work: ["layer_2"], "reset_displacement": True}],
        probes={"bed": {"quantity": "settlement", "at": [0, 4], "region": "layer_1"}},
    )
    result = unsat.run(case)
    assert result.summary["warnings"] == []
    return result.history["bed"][-4:]


@pytest.mark.parametrize("lasting", [True, False])
@pytest.mark.parametrize("mode", ["drained", "water"])
@pytest.mark.parametrize(("work", "sign"), [("deactivate", -1), ("activate", 1)])
def test_under_water_only_the_buoyant_weight_comes_or_goes(work, sign, mode, lasting):
    level = np.random.default_rng(sign + 1 + lasting).uniform(6, 60)
    water = {"type": "reservoir", "on": {"facing": "up"}, "level": level}
    bed = build(work, water, mode, {"water_table": level}, lasting=lasting)
    assert bed == pytest.approx(sign * BUOYANT * 4 / MODULUS * np.arange(1, 5) / 4, rel=1e-3)


def test_fill_that_brings_its_own_pore_pressure_feels_the_water_at_once():
    """Sand with no tensile strength would be pulled apart if the water's load lagged."""
    strength = {"model": "mohr-coulomb", "cohesion": 0, "friction_angle": 35}
    sand = SAND | {"mechanical": SAND["mechanical"] | strength}
    water = {"type": "reservoir", "on": {"facing": "up"}, "level": 25}
    initial = {"water_table": 25, "regions": {"layer_2": {"water_pressure": 0}}}
    bed = build("activate", water, "water", initial, soil=sand)
    assert bed == pytest.approx(BUOYANT * 4 / MODULUS * np.arange(1, 5) / 4, rel=1e-3)


@pytest.mark.parametrize("work", ["deactivate", "activate"])
@pytest.mark.parametrize(
    "load", [{"type": "pressure", "value": 80}, {"type": "traction", "y": -80}]
)
def test_weightless_soil_comes_and_goes_unfelt_under_a_surcharge(work, load):
    bed = build(work, load | {"on": {"facing": "up"}}, "drained", {}, gravity=False)
    assert bed == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_submerged_embankment_comes_and_goes_as_a_dry_one_of_buoyant_weight(seed):
    """With e = 1 and no pore pressure, Gs = 0.65 weighs what Gs = 2.65 does under water."""
    random = np.random.default_rng(seed)
    level, simplices = random.uniform(7, 40), seed % 2
    law = {"model": "mohr-coulomb", "youngs_modulus": 2e5, "poissons_ratio": 0.3}
    law |= {"cohesion": random.uniform(1, 5), "friction_angle": 30, "dilation_angle": 30}
    steps = {"duration": 1e9, "steps": 5}

    def settlements(mode, specific_gravity, initial, water):
        shape = {"height": 6, "lifts": 2, "refinement": 0.4, "simplices": simplices}
        case = unsat.Case(
            mesh={"geometry": "embankment", "parameters": shape},
            physics={"mode": mode, "gravity": True},
            soils={"all": SAND | {"mechanical": law, "specific_gravity": specific_gravity}},
            initial=initial | {"k0": 0.5},
            conditions=[
                {"type": "fixed", "on": "bottom"},
                {"type": "roller", "on": "sides"},
                *water,
            ],
            stages=[
                steps | {"activate": ["lift_1"]},
                steps | {"activate": ["lift_2"]},
                steps | {"deactivate": ["lift_2"]},
            ],
            probes={"base": {"quantity": "settlement", "at": [2, 0]}},
        )
        return unsat.run(case).history["base"]

    sea = [{"type": "reservoir", "on": {"facing": "up"}, "level": level}]
    wet = settlements("water" if seed < 2 else "drained", 2.65, {"water_table": level}, sea)
    dry = settlements("drained", 0.65, {}, [])
    assert wet == pytest.approx(dry, abs=0.002 * dry.max())
