"""Stopping and going on within one process, and all that resuming refuses."""

import json
import shutil
import signal

import numpy as np
import pytest
from result_files import (
    EMBANKMENT,
    assert_same_results,
    contents,
    read_csv,
    read_frames,
    read_summary,
)

import unsat_fenicsx as uf


def saved_step(folder):
    (parts,) = folder.glob("checkpoint/step_*")
    return int(parts.name.split("_")[1])


@pytest.fixture(scope="module")
def stopped_once(run_until, tmp_path_factory):
    return run_until(tmp_path_factory.mktemp("stopped"), 3)


@pytest.fixture
def stopped(stopped_once, tmp_path):
    return shutil.copytree(stopped_once, tmp_path / "out")


def refusal(case, folder):
    before = contents(folder)
    with pytest.raises(uf.InputError) as caught:
        uf.run(case, folder, resume=True)
    assert contents(folder) == before
    return str(caught.value)


def test_the_case_yields_and_varies_its_steps(unbroken):
    assert read_frames(unbroken / "fields.pvd")[-1]["yielding"].max() == 1
    assert len(set(np.diff(read_csv(unbroken / "history.csv")[1][:, 0]))) > 4


def test_stops_at_the_start_within_a_stage_and_at_its_end(
    embankment, run_until, unbroken, tmp_path
):
    times = read_csv(unbroken / "history.csv")[1][:, 0].tolist()
    lift = times.index(2 * 86400)
    for step in (0, lift, lift + 1, len(times) - 3):
        run_until(tmp_path, step)
        assert (saved_step(tmp_path), read_summary(tmp_path)["status"]) == (step, "failed")
    uf.run(embankment, tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)
    again = uf.run(embankment, tmp_path, resume=True, on_step=lambda _: pytest.fail("it is done"))
    assert_same_results(tmp_path, unbroken)
    assert again.history["time"].tolist() == pytest.approx(times)


@pytest.mark.slow
def test_resuming_after_every_step_at_the_default_tolerance(embankment, run_until, tmp_path):
    case = embankment.replace(solver=embankment.solver.replace(tolerance=uf.Solver().tolerance))
    expected = uf.run(case).history
    for step in range(1, len(expected["time"])):
        run_until(tmp_path, step, case)
    for name, values in uf.run(case, tmp_path, resume=True).history.items():
        slack = 1e-6 * np.nanmax(abs(expected[name]))
        np.testing.assert_allclose(values, expected[name], rtol=0, atol=slack)


def test_a_stage_that_failed_at_once_can_be_mended(embankment, unbroken, tmp_path):
    """By then the mesh has moved and the fill is placed, and the checkpoint must hold neither."""
    first, second, third = embankment.stages
    crushing = {"type": "pressure", "on": "crest", "value": 1e7}
    doomed = embankment.replace(
        stages=[first, second.replace(conditions=[crushing])],
        solver=embankment.solver.replace(max_iterations=6),
    )
    with pytest.raises(uf.AnalysisError, match="second lift"):
        uf.run(doomed, tmp_path)
    assert read_summary(tmp_path)["step_cuts"] > 0
    uf.run(embankment.replace(stages=[first, second]), tmp_path, resume=True)
    uf.run(embankment.replace(stages=[first, second, third]), tmp_path, resume=True)
    assert_same_results(tmp_path, unbroken)


def test_sigusr1_saves_and_sigterm_stops(embankment, tmp_path):
    saved, handler = [], signal.getsignal(signal.SIGTERM)

    def send(result):
        saved.append(saved_step(tmp_path))
        if number := {2: signal.SIGUSR1, 5: signal.SIGTERM}.get(len(saved)):
            signal.raise_signal(number)

    with pytest.raises(uf.AnalysisError, match=r"interrupted by SIGTERM.*--resume"):
        uf.run(embankment, tmp_path, on_step=send)
    assert [*saved, saved_step(tmp_path)] == [0, 0, 1, 1, 1, 4]
    assert read_summary(tmp_path)["status"] == "interrupted"
    assert signal.getsignal(signal.SIGTERM) == handler


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("mesh.parameters.refinement=0.4", "another mesh, of 44 cells"),
        ("mesh.parameters.crest_width=10.001", "another mesh: the nodes differ"),
        ("soils.all.mechanical.cohesion=5", "soils.all.mechanical.cohesion has changed"),
        ("stages[0].duration=1e5", "stages[0].duration has changed"),
        ("probes.more.quantity=weight", "probes.more has changed"),
    ],
)
def test_a_changed_past_is_refused_by_name(stopped, change, cause):
    message = refusal(uf.Case.read(EMBANKMENT, [change]), stopped)
    assert "checkpoint.json" in message
    assert cause in message


def test_later_stages_may_not_reach_into_the_past(embankment, run_until, stopped, tmp_path):
    first, second, third = embankment.stages
    unbuilt = embankment.replace(stages=[first, second.replace(activate=[]), third])
    assert "which soil was present" in refusal(unbuilt, stopped)
    *others, climate = embankment.conditions
    ramped = embankment.replace(
        conditions=[*others, climate.replace(rain={"start": 0, "end": 1e-8})]
    )
    folder = run_until(tmp_path / "ramp", 1, ramped)
    longer = ramped.replace(stages=[first, second, third, third])
    assert "past values of conditions[3]" in refusal(longer, folder)


@pytest.mark.parametrize("name", ["checkpoint.json", "part_0.bin"])
def test_damage_is_refused_by_name(embankment, stopped, name):
    (path,) = stopped.rglob(name)
    whole = path.read_bytes()
    middle = whole.index(b"1", len(whole) // 2)
    for damaged in (whole[:middle], whole[:middle] + b"2" + whole[middle + 1 :]):
        path.write_bytes(damaged)
        assert refusal(embankment, stopped).startswith(f"{path}: the checkpoint is damaged")
    path.unlink()
    assert name in refusal(embankment, stopped)


def test_a_newer_format_is_refused(embankment, stopped):
    (stopped / "checkpoint" / "checkpoint.json").write_text(json.dumps({"format": 2}))
    assert "has format 2" in refusal(embankment, stopped)


def test_a_second_run_cannot_enter_a_folder_in_use(embankment, tmp_path):
    with pytest.raises(uf.InputError, match="another run is writing there"):
        uf.run(embankment, tmp_path, on_step=lambda _: uf.run(embankment, tmp_path, overwrite=True))


def test_ctrl_c_after_the_last_step_still_stops_the_script(embankment, tmp_path):
    short = embankment.replace(stages=[uf.Stage(duration=1, steps=1)], probes={})

    def send(result):
        if result.history["time"][-1]:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        uf.run(short.replace(initial={"water_table": -1, "k0": 0.5}), tmp_path, on_step=send)
    assert read_summary(tmp_path)["status"] == "completed"
