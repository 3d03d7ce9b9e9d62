"""A user's own loop. These tests also run on several ranks; see test_on_ranks.py."""

import json

import numpy as np
import pytest
from mpi4py import MPI
from small_cases import SILT, SUPPORTS, column, pressuremeter

import unsat_fenicsx as unsat

DRAINED = {"type": "water-pressure", "on": "top", "value": -30}
ADAPTIVE = {"duration": 4e4, "steps": None, "outputs": 4}
PROBES = {
    "settlement": {"quantity": "settlement", "at": [0, 1]},
    "water": {"quantity": "stored_water"},
    "inflow": {"quantity": "water_inflow", "on": "top", "cumulative": True},
}
ROUNDING = 1e-13 if MPI.COMM_WORLD.size == 1 else 1e-10
"""Several ranks add in an order that differs from run to run."""
OEDOMETRIC = 10_000 * 0.7 / (1.3 * 0.4)


def loaded(value, stage=ADAPTIVE, **changes):
    load = {"type": "pressure", "on": "top", "value": value}
    return column(load, DRAINED, stage=stage, **{"probes": PROBES} | changes)


def assert_same(result, expected, tolerance=1e-7):
    assert result.history["time"] == pytest.approx(expected.history["time"], rel=1e-9)
    for name, values in expected.history.items():
        assert result.history[name] == pytest.approx(values, abs=tolerance * abs(values).max())


def finish(simulation):
    while not simulation.finished:
        simulation.step()
    return simulation.result


@pytest.mark.parametrize("case", [loaded(100), pressuremeter()], ids=["column", "pressuremeter"])
def test_a_stepped_run_is_the_run(case):
    with unsat.Simulation(case) as simulation:
        assert_same(finish(simulation), unsat.run(case), tolerance=ROUNDING)
        assert simulation.result.summary["status"] == "completed"


def test_advance_lands_on_any_time_in_any_stage():
    case = loaded(100)
    case = case.replace(stages=[case.stages[0], case.stages[0].replace(steps=4)])
    times = [*np.sort(np.random.default_rng(0).uniform(0, 8e4, 6)), 8e4]
    with unsat.Simulation(case) as simulation:
        for time in sorted([4e4, *times]):
            simulation.advance(to=time)
            simulation.advance(to=time)
            assert simulation.time == pytest.approx(time, rel=1e-14)
        assert simulation.finished
        assert np.diff(simulation.result.history["time"]).min() > 0


def test_a_control_acts_as_a_table_of_steps():
    load = unsat.Control(100)
    with unsat.Simulation(loaded(load)) as simulation:
        simulation.advance(to="5 h")
        load.value = "0.25 MPa"
        result = finish(simulation)
    table = {"times": [0, 18e3], "values": [100, 250], "interpolation": "step"}
    assert_same(result, unsat.run(loaded(table)), tolerance=10 * ROUNDING)


def test_a_controlled_displacement_counts_on_through_stages():
    lift = unsat.Control(0)
    case = column(conditions=[*SUPPORTS, {"type": "displacement", "on": "top", "y": lift}])
    with unsat.Simulation(case.replace(stages=[*case.stages] * 3)) as simulation:
        for time, value in ((50, -1e-3), (100, -2e-3), (200, -3e-3), (300, -3e-3)):
            lift.value = value
            simulation.advance(to=time)
            assert simulation.result.history["settlement"][-1] == pytest.approx(-value)


def test_a_term_follows_a_control():
    supply = unsat.Control(0)
    watered = unsat.WATER.with_source(lambda s, test: s.constant(supply) * test * s.dx)
    with unsat.Simulation(column(equations=[watered], probes=PROBES)) as simulation:
        simulation.step()
        supply.value = 1e-5
        gains = np.diff(finish(simulation).history["water"])
    assert gains == pytest.approx([0, 1e-5 * 50 * 0.1], abs=1e-10)


def test_restore_goes_back_and_forth_and_the_files_follow(shared_folder):
    load = unsat.Control(100)
    case = loaded(load, output={"report": False})
    with unsat.Simulation(case, shared_folder) as simulation:
        start = simulation.save()
        simulation.advance(to=2e4)
        halfway = simulation.save()
        for saved, value in ((halfway, 400), (start, 10)):
            simulation.restore(saved)
            load.value = value
            simulation.advance(to=3e4)
        simulation.restore(halfway)
        assert (simulation.time, load.value) == (2e4, 100)
        result = finish(simulation)
    unbroken = unsat.run(loaded(100))
    assert_same(result, unbroken)
    stored = unsat.load(shared_folder)
    assert_same(stored, unbroken)
    assert [*stored.times] == [0, 1e4, 2e4, 3e4, 4e4]
    frames = {path.name[:10] for path in (shared_folder / "fields").iterdir()}
    assert len(frames) == 5
    settlements = -stored.probe("displacement_y", at=(0, 1))["value"]
    rows = np.searchsorted(unbroken.history["time"], stored.times)
    assert settlements == pytest.approx(unbroken.history["settlement"][rows], rel=1e-5)


def test_a_checkpoint_of_a_state_that_is_given_up_is_replaced(shared_folder):
    def saved_time():
        MPI.COMM_WORLD.barrier()
        manifest = json.loads((shared_folder / "checkpoint/checkpoint.json").read_text())
        MPI.COMM_WORLD.barrier()
        return manifest["content"]["state"]["time"]

    case = loaded(100, output={"report": False, "checkpoint_interval": 1e-9})
    with unsat.Simulation(
        case.replace(stages=[{"duration": 4, "steps": 4}], probes={}), shared_folder
    ) as simulation:
        simulation.step()
        saved = simulation.save()
        simulation.advance(to=4)
        assert saved_time() == 3
        simulation.restore(saved)
        assert saved_time() == 1


def test_leaving_early_is_no_failure_and_resumes_with_its_controls(shared_folder):
    load = unsat.Control(100)
    with unsat.Simulation(loaded(load, output={"report": False}), shared_folder) as simulation:
        simulation.advance(to=1e4)
        load.value = 200
        simulation.advance(to=2e4)
        load.value = 300
    assert json.loads((shared_folder / "summary.json").read_text())["status"] == "stopped"

    fresh = unsat.Control(100)
    resumed = unsat.run(loaded(fresh, output={"report": False}), shared_folder, resume=True)
    assert fresh.value == 300
    table = {"times": [0, 1e4, 2e4], "values": [100, 200, 300], "interpolation": "step"}
    assert_same(resumed, unsat.run(loaded(table)))


def test_set_renews_the_stores_and_the_balance_counts_it():
    def content(suction):
        return 0.1 * 0.7 / 1.7 * (1 + (0.05 * suction) ** 1.8) ** (1 / 1.8 - 1)

    case = column(physics={"mode": "flow"}, conditions=[], probes={"water": PROBES["water"]})
    with unsat.Simulation(case) as simulation:
        simulation.step()
        simulation.set("water_pressure", "-0.1 bar")
        assert simulation.result.function("saturation").x.array == pytest.approx(
            content(10) / content(0)
        )
        result = finish(simulation)
    assert result.history["water"] == pytest.approx([content(30), content(30), content(10)])
    assert result.summary["balances"]["water"]["placed"] == pytest.approx(content(10) - content(30))
    assert result.summary["water_balance_error"] < 1e-10


def test_set_takes_functions_of_position_and_of_dolfinx():
    with unsat.Simulation(loaded(0)) as simulation:
        simulation.set("suction", lambda x: 10 + 20 * x[1])
        given = simulation.result.function("water_pressure")
        heights = given.function_space.tabulate_dof_coordinates()[:, 1]
        assert given.x.array == pytest.approx(-10 - 20 * heights)
        simulation.advance(to=1e4)
        simulation.set("water_pressure", given)
        assert simulation.result.function("water_pressure").x.array == pytest.approx(given.x.array)
        assert finish(simulation).summary["water_balance_error"] < 1e-8


def test_setting_what_is_there_changes_nothing_on_a_moving_mesh():
    case = pressuremeter()
    with unsat.Simulation(case) as simulation:
        simulation.step()
        simulation.step()
        simulation.set("water_pressure", simulation.result.function("water_pressure"))
        assert_same(finish(simulation), unsat.run(case), tolerance=1e-5)


def test_a_failed_step_leaves_the_state_so_that_the_script_can_try_again():
    flux = unsat.Control(0)
    sealed = {"type": "water-flux", "on": "top", "value": flux}
    probes = {"water": PROBES["water"]}
    case = column(sealed, physics={"mode": "flow"}, conditions=[], probes=probes)
    with unsat.Simulation(case) as simulation:
        simulation.step()
        saved = simulation.save()
        flux.value = 1.0  # far more than the pores can hold
        with pytest.raises(unsat.AnalysisError):
            finish(simulation)
        assert simulation.time == simulation.result.history["time"][-1] < 100
        simulation.restore(saved)
        flux.value = 1e-6
        water = finish(simulation).history["water"]
    assert np.diff(water) == pytest.approx([0, 1e-6 * 50 * 0.1], abs=1e-10)
    assert simulation.result.summary["status"] == "completed"


def test_two_simulations_share_a_mesh_that_they_move():
    def case_of(load):
        ramp = {"type": "pressure", "on": "top", "value": {"start": 0, "end": load}}
        soil = {key: SILT[key] for key in ("mechanical", "void_ratio")}
        physics = {"mode": "drained", "update_mesh": True}
        changes = {"mesh": domain, "physics": physics, "soils": {"soil": soil}, "initial": {}}
        return column(ramp, stage={"steps": 4}, **changes)

    domain = column().mesh.load()
    loads = (0.1 * OEDOMETRIC, 0.2 * OEDOMETRIC)
    with unsat.Simulation(case_of(loads[0])) as one, unsat.Simulation(case_of(loads[1])) as other:
        while not one.finished:
            one.step()
            other.step()
    again = unsat.run(case_of(loads[0]))
    for result, strain in ((one.result, 0.1), (other.result, 0.2), (again, 0.1)):
        assert result.history["settlement"][-1] == pytest.approx(1 - (1 - strain / 4) ** 4)


def test_misuse_is_refused_and_loses_nothing():
    rain = unsat.Control(0)
    case = column({"type": "climate", "on": "top", "rain": rain})
    with unsat.Simulation(case) as simulation, unsat.Simulation(case) as other:
        simulation.step()
        for misuse, message in (
            (lambda: simulation.advance(to=10), "not between the present time, 50 s"),
            (lambda: simulation.advance(to="1 h"), "end of the last stage, 100 s"),
            (lambda: simulation.advance(to=np.nan), "not between"),
            (lambda: simulation.restore(other.save()), "this simulation's own"),
            (lambda: simulation.set("water_presure", 0), "did you mean 'water_pressure'"),
            (lambda: simulation.set("displacement", 0), "follows from equilibrium"),
            (lambda: simulation.set("air_pressure", -200), "vacuum"),
            (lambda: simulation.set("suction", lambda x: x[1] * np.nan), "not finite"),
            (lambda: setattr(rain, "value", np.inf), "one finite number"),
        ):
            with pytest.raises(unsat.InputError, match=message):
                misuse()
        for value, message in ((-1, "cannot be -1"), ("3 kPa", "wrong unit")):
            rain.value = value
            with pytest.raises(unsat.InputError, match=rf"stages\[0\].conditions\[0\].*{message}"):
                simulation.step()
        if MPI.COMM_WORLD.size > 1:
            rain.value = 1e-7 * MPI.COMM_WORLD.rank
            with pytest.raises(unsat.InputError, match="differs between ranks"):
                simulation.step()
        rain.value = 0
        assert_same(finish(simulation), finish(other))
        with pytest.raises(unsat.InputError, match="has ended"):
            simulation.step()
    with pytest.raises(unsat.InputError, match="closed"):
        simulation.save()
