"""Heat against closed forms, and together with the other features."""

import json

import heat_cases
import numpy as np
import pytest
from heat_cases import CONDUCTIVITY, DAY, ON_RANKS, START, WIDTH, at, everything, held, warm_column
from mpi_helper import run_script
from scipy.special import erfc

import unsat_fenicsx as unsat

slow = pytest.mark.slow
POROSITY = 0.7 / 1.7
CAPACITY = (1 - POROSITY) * 2650 * 800 + POROSITY * 1000 * 4184
PLAIN_WATER = {"water_expansion": 0, "viscosity": "constant"}
LINE = {"T": {"quantity": "temperature", "along": [[0, 0], [0, 1]], "points": 21}}
HEIGHTS = np.linspace(0, 1, 21)
STEADY = {"steady": True}
DRAIN = held("top", 0, "water-pressure")


def last(case):
    return {name: values[-1] for name, values in unsat.run(case).history.items()}


@pytest.mark.parametrize("mode", ["flow", "water"])
@pytest.mark.slow
def test_sudden_heating_spreads_as_an_error_function_and_cools_nothing(mode):
    case = warm_column(
        held("bottom", START + 40),
        DRAIN,
        physics={"mode": mode},
        stage={"output_times": [10]},
        cells=40,
        fluids=PLAIN_WATER,
        probes=LINE | {"near": at("temperature", 0.025)},
    )
    result = unsat.run(case)
    exact = 40 * erfc(HEIGHTS / (2 * np.sqrt(CONDUCTIVITY / CAPACITY * DAY)))
    assert result.lines["T"]["value"][-1] - START == pytest.approx(exact, abs=0.15)
    assert result.history["near"].min() > START - 1e-3
    assert result.summary["energy_balance_error"] < 1e-8


def seeping(peclet):
    flux = peclet * CONDUCTIVITY / 4.184e6
    ends = held("bottom", START), held("top", START + 10), held("bottom", flux, "water-flux")
    case = warm_column(*ends, DRAIN, stage=STEADY, fluids=PLAIN_WATER, probes=LINE)
    return (unsat.run(case).lines["T"]["value"][-1] - START) / 10


def test_seepage_bends_the_steady_profile():
    assert seeping(4) == pytest.approx(np.expm1(4 * HEIGHTS) / np.expm1(4), abs=2e-3)


def test_fast_seepage_makes_no_wiggles():
    assert seeping(500)[:-1] == pytest.approx(0, abs=1e-4)


def test_convection_adds_its_resistance_to_the_soils():
    air = {"type": "convection", "on": "top", "temperature": "0 degC", "coefficient": 3}
    probes = {
        "in": {"quantity": "heat_inflow", "on": "bottom"},
        "across": {"quantity": "heat_inflow", "on": {"y": 0.3}},
        "out": {"quantity": "heat_inflow", "on": "top"},
        "flux": at("heat_flux_y", 0.7),
    }
    result = unsat.run(
        warm_column(held("bottom", "30 degC"), air, DRAIN, stage=STEADY, probes=probes)
    )
    flux = 30 / (1 / CONDUCTIVITY + 1 / 3)
    found = [result.history[name][-1] for name in probes]
    assert found == pytest.approx([flux * WIDTH, flux * WIDTH, -flux * WIDTH, flux], rel=1e-6)
    assert (result.units["in"], result.units["flux"]) == ("W/m", "W/m^2")


def test_insulated_soil_keeps_what_a_source_and_a_flux_supply():
    case = warm_column(
        held("layer_1", "0.1 kW/m^3", "heat-source"),
        held("top", 20, "heat-flux"),
        DRAIN,
        fluids=PLAIN_WATER,
        probes={
            "energy": {"quantity": "stored_energy"},
            "top": {"quantity": "heat_inflow", "on": "top", "cumulative": True},
        },
    )
    result = unsat.run(case)
    energy = result.history["energy"]
    assert energy[0] == pytest.approx(CAPACITY * WIDTH * 20)
    assert energy[-1] - energy[0] == pytest.approx((100 * 0.5 + 20) * WIDTH * DAY, rel=1e-7)
    assert (result.history["top"][-1], result.units["top"]) == (pytest.approx(2 * DAY), "J/m")


def test_water_that_enters_at_the_soils_temperature_changes_nothing():
    def wetted(heat, **probes):
        changes = {"initial": {"suction": 300}, "probes": {"Sr": at("saturation", 0.8)} | probes}
        return unsat.run(warm_column(DRAIN, physics={"heat": heat}, stage={"steps": 9}, **changes))

    warm, plain = wetted(True, **LINE), wetted(False)
    assert warm.lines["T"]["value"] == pytest.approx(START, abs=1e-5)
    assert warm.history["Sr"] == pytest.approx(plain.history["Sr"], rel=1e-6)
    assert warm.history["Sr"][-1] > 2 * warm.history["Sr"][0]


def test_sealed_soil_keeps_its_energy_as_warm_water_moves_into_cold():
    hot_and_wet = {"layer_1": {"suction": 1, "temperature": 340}}
    case = warm_column(
        initial={"suction": 300, "temperature": 280, "regions": hot_and_wet},
        probes={"energy": {"quantity": "stored_energy"}},
    )
    energy = unsat.run(case).history["energy"]
    assert energy == pytest.approx(energy[0], rel=2e-8)


def test_hot_water_flows_as_its_viscosity_and_density_say():
    """Steam tables: 1.0016 and 0.4660 mPa s, and 998.21 and 983.20 kg/m³, at 20 and 60 °C."""
    case = warm_column(
        *(held(end, "60 degC") for end in ("bottom", "top")),
        held("bottom", 9.81, "water-pressure"),
        DRAIN,
        stage=STEADY,
        probes={"flux": at("water_flux_y", 0.5)},
    )
    assert last(case)["flux"] == pytest.approx(1e-6 * 1.0016 / 0.466 * 983.2 / 998.21, rel=0.01)


@slow
def test_a_geothermal_start_has_lighter_water_and_stays_put():
    lasting = [held("top", "20 degC"), held("bottom", 60, "heat-flux"), DRAIN]
    case = warm_column(
        *lasting,
        physics={"gravity": True},
        fluids={"water_expansion": 5e-4},
        cells=80,
        initial={"temperature": START, "seepage": lasting},
        probes={name: at(name, 0) for name in ("temperature", "water_pressure", "water_flux_y")},
    )
    history = unsat.run(case).history
    assert history["temperature"] == pytest.approx(START + 40)
    assert history["water_pressure"] == pytest.approx(9.81 * -np.expm1(-0.02) / 0.02, rel=1e-5)
    assert history["water_flux_y"] == pytest.approx(0, abs=1e-12)


def test_sealed_soil_pressurises_and_drained_soil_only_expands():
    """In a column, each degree needs n (aw − as) + as of room, and the skeleton gives K as / M."""
    grains, water, modulus, bulk = 3e-5, 3e-4, 1e4 * 0.7 / 1.3 / 0.4, 1e4 / 1.2
    common = {
        "physics": {"mode": "water"},
        "fluids": {"water_expansion": water},
        "probes": {"pw": at("water_pressure", 0.3), "sunk": at("settlement", 1)},
    }
    sealed = last(warm_column(held("all", START + 1), stage={"steps": 1}, **common))
    room = POROSITY * water + (1 - POROSITY) * grains
    assert -sealed["sunk"] == pytest.approx(room, rel=1e-3)
    assert sealed["pw"] == pytest.approx(modulus * room - bulk * grains, rel=1e-3)
    drained = last(warm_column(held("all", START + 1), DRAIN, stage=STEADY, **common))
    assert -drained["sunk"] == pytest.approx(bulk * grains / modulus, rel=1e-6)


@slow
def test_a_free_plate_expands_alike_in_all_directions():
    case = warm_column(
        held("all", START + 50),
        physics={"mode": "drained", "section": "plane-stress"},
        stage={"steps": 2},
        conditions=[{"type": "roller", "on": ["left", "bottom"]}],
        probes={x: at(x, 0.4) for x in ("strain_xx", "strain_zz", "stress_yy", "void_ratio")},
    )
    assert [*last(case).values()][1:] == pytest.approx([-5e-4, -5e-4, 0, 0.7], abs=1e-7)


@slow
def test_sealed_air_follows_the_gas_law():
    case = warm_column(
        held("all", START + 30),
        physics={"mode": "flow-air"},
        stage={"steps": 1},
        fluids=PLAIN_WATER,
        initial={"temperature": START, "suction": 100},
        probes={"pa": at("air_pressure", 0.5)},
    )
    assert last(case)["pa"] == pytest.approx(100 * 30 / START, rel=1e-6)


def test_fill_brings_its_own_heat_and_the_balance_holds():
    result = unsat.run(heat_cases.heated_fill())
    energy = result.summary["balances"]["energy"]
    assert energy["placed"] > 4 * energy["initial"]
    assert result.summary["energy_balance_error"] < 1e-8
    assert result.history["temperature"].max() > 288


MODES = [
    "flow",
    *(pytest.param(x, marks=slow) for x in ("water", "flow-air", "water-air", "drained")),
]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.slow
def test_the_jacobian_is_exact_and_all_is_conserved(mode):
    assert unsat.jacobian_error(everything(mode)) < 1e-5
    summary = unsat.run(everything(mode, stage={})).summary
    assert max(summary[f"{name}_balance_error"] for name in summary["balances"]) < 1e-8


@pytest.mark.parametrize("names", [["flow", "fill"], pytest.param(["coupled"], marks=slow)])
def test_two_ranks_give_the_serial_histories(names):
    serial = {name: unsat.run(ON_RANKS[name]()).history for name in names}
    found = json.loads(run_script(2, heat_cases.__file__, *names).splitlines()[-1])
    for name, history in serial.items():
        for probe, values in history.items():
            np.testing.assert_allclose(found[name][probe], values, rtol=1e-6, err_msg=name)


@slow
@pytest.mark.parametrize("simplices", [0, 1])
def test_the_block_preconditioner_gives_the_same_in_three_dimensions(simplices):
    case = everything("water")
    cells = {"cells_y": 6, "layers": 2, "thickness": 0.1, "simplices": simplices}
    case = case.replace(
        mesh={"geometry": "column", "parameters": cells},
        conditions=[{"type": "roller", "on": ["sides", "bottom"]}],
        probes={"energy": {"quantity": "stored_energy"}},
    )
    direct, blocks = (last(case.replace(solver={"linear": x})) for x in ("direct", "iterative"))
    assert blocks["energy"] == pytest.approx(direct["energy"], rel=1e-7)
    assert direct["energy"] == pytest.approx(0.1 * last(everything("water"))["energy"], rel=0.01)


def test_a_resumed_run_goes_on_as_if_never_stopped(tmp_path):
    first = everything("flow", stage={}, output={"report": False})
    both = first.replace(stages=[*first.stages, first.stages[0].replace(conditions=())])
    unsat.run(first, tmp_path)
    resumed, whole = unsat.run(both, tmp_path, resume=True), unsat.run(both)
    for probe, values in whole.history.items():
        np.testing.assert_allclose(resumed.history[probe], values, rtol=1e-6)
    assert resumed.summary["energy_balance_error"] < 1e-8


@pytest.mark.parametrize(
    ("end", "words"), [("-5 degC", "cooled below 0 °C"), ("120 degC", "hot enough to boil")]
)
def test_changes_of_phase_are_warned_of(end, words):
    case = warm_column(held("top", end), DRAIN, stage={"steps": 2})
    (warning,) = unsat.run(case).summary["warnings"]
    assert words in warning


@slow
def test_a_vacuum_is_warned_of():
    case = warm_column(
        held("top", -150, "air-pressure"),
        physics={"mode": "flow-air", "heat": False, "vapour": True},
        stage={"steps": 1, "duration": 1e-3},
        cells=2,
        initial={"suction": 500},
    )
    assert any("below a vacuum" in x for x in unsat.run(case).summary["warnings"])


OFF = {"physics": {"heat": False}, "initial": {}}


@pytest.mark.parametrize(
    ("conditions", "changes", "words"),
    [
        ([held("top", 20)], {}, 'is in kelvin, and 20 K is too cold; write it like "20 degC"'),
        ([held("top", {"start": 0, "end": 350})], {}, "0 K is too cold"),
        ([], {"initial": {"temperature": 15}}, "initial: temperature is in kelvin"),
        ([], {"initial": {"temperature": lambda x: 10 + x[1]}}, "10 K is too cold"),
        ([], {"physics": {"heat": False}}, "temperature needs physics.heat"),
        ([held("top", 300)], OFF, "'temperature' needs physics.heat"),
        ([held("top", 1, "heat-flux")], OFF, "'heat-flux' needs physics.heat"),
        ([], OFF | {"probes": {"a": {"quantity": "stored_energy"}}}, "needs physics.heat"),
        ([], OFF | {"probes": {"a": at("temperature", 0)}}, "physics.heat"),
        ([held("top", 1, "heat-source")], {}, "put it on a region"),
        ([held("top", 1, "heat-flux"), DRAIN], {"stage": STEADY}, "sets the temperature"),
        ([], {"soil": {"thermal_conductivity": None}}, "thermal_conductivity: is required"),
        ([held("top", 60, "relative-humidity")], {}, 'like 0.6 or "60 %"; not 60'),
        ([], {"physics": {"mode": "drained", "vapour": True}}, "'drained' does not solve"),
    ],
)
def test_bad_input_is_named(conditions, changes, words):
    with pytest.raises(unsat.InputError, match=words):
        unsat.run(warm_column(*conditions, **changes))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("air temperature [°C]", 10, 30),
        ("T (deg C)", 10, 30),
        ("temp_degC", 10, 30),
        ("Temp °F", 50, 86),
        ("T (K)", 283.15, 303.15),
    ],
)
def test_temperatures_read_in_any_scale(save, header, first, second):
    rows = f"time [h],{header}\n0,{first}\n24,{second}\n"
    case = warm_column(
        held("top", {"file": save(rows)}),
        DRAIN,
        stage={"steps": 2},
        initial={"temperature": {"heights": [0, 1], "values": ["50 °F", "10 °C"]}},
        probes={"top": at("temperature", 1), "base": at("temperature", 0)},
    )
    history = unsat.run(case).history
    assert history["top"] == pytest.approx([283.15, 293.15, 303.15])
    assert history["base"][0] == pytest.approx(283.15)
