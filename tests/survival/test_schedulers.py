"""Stopping under Slurm and Docker, which are played by stand-ins and by a PID namespace."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from result_files import EMBANKMENT, assert_same_results, read_summary
from small_cases import column

import unsat_fenicsx as uf

ROOT = Path(__file__).parents[2]
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
SRUN = """
# As srun does, pass SIGUSR2 on to every task, and answer SIGTERM with SIGKILL.
mpirun -n "$SLURM_NTASKS" sh -c 'echo $$ >>tasks; exec "$@"' task "$@" &
trap 'kill -USR2 $(cat tasks)' USR2
trap 'kill -KILL $(cat tasks)' TERM
wait $!
wait $!
"""


def write_program(path, script):
    path.write_text(f"#!/bin/bash\n{script}\n")
    path.chmod(0o755)


def read_until(process, start):
    next(line for line in process.stdout if line.startswith(start))


def test_sigusr2_stops_a_run_unless_the_program_has_a_use_for_it(tmp_path):
    def run(name):
        case = column(output={"report": False})
        return uf.run(case, tmp_path / name, on_step=lambda _: signal.raise_signal(signal.SIGUSR2))

    with pytest.raises(uf.AnalysisError, match="interrupted by SIGUSR2"):
        run("stopped")
    heard = []
    earlier = signal.signal(signal.SIGUSR2, lambda *_: heard.append(True))
    try:
        assert run("whole").summary["status"] == "completed"
    finally:
        signal.signal(signal.SIGUSR2, earlier)
    assert len(heard) == 3


def warned_job(folder, launcher, line):
    """What the Slurm script prints once it is warned of its time limit, at a line of its log."""
    for name, script in {"launch": 'exec "$@"', "scontrol": 'echo "$*"', "srun": SRUN}.items():
        write_program(folder / name, script)
    settings = {"PATH": f"{folder}{os.pathsep}{PATH}", "SLURM_NTASKS": "2", "SLURM_JOB_ID": "7"}
    command = [ROOT / "demos" / "slurm.sh", EMBANKMENT, "out", *launcher]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=os.environ | settings, **pipes) as job:
        read_until(job, line)
        job.send_signal(signal.SIGUSR1)
        return job.stdout.read()


@pytest.mark.slow
@pytest.mark.parametrize(("launcher", "stop"), [([], "SIGTERM"), (["srun"], "SIGUSR2")])
def test_the_slurm_script_stops_and_requeues(launcher, stop, embankment, unbroken, tmp_path):
    printed = warned_job(tmp_path, launcher, "step 1 ")
    assert f"interrupted by {stop}" in printed
    assert printed.endswith("requeue 7\n")
    uf.run(embankment, tmp_path / "out", resume=True)
    assert_same_results(tmp_path / "out", unbroken)


@pytest.mark.slow
@pytest.mark.parametrize("launcher", [[], ["srun"]])
def test_a_slot_too_short_to_start_in_is_not_asked_for_again(launcher, tmp_path, monkeypatch):
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cold"))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "summary.json").write_text('{"status": "interrupted"}')
    assert "requeue" not in warned_job(tmp_path, launcher, "meshing")


@pytest.fixture
def docker_stop(tmp_path):
    """Run a command as process 1, and send it SIGTERM at a line of its log. Gives its status."""
    container = ["unshare", "--map-root-user", "--pid", "--kill-child"]
    if not shutil.which("unshare") or subprocess.run([*container, "true"]).returncode:
        pytest.skip("needs a PID namespace")

    def stop(line, *command):
        settings = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{PATH}"}
        options = {"cwd": tmp_path, "env": settings, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*container, *command], stderr=subprocess.STDOUT, **options) as outer:
            try:
                read_until(outer, line)
                first = Path(f"/proc/{outer.pid}/task/{outer.pid}/children").read_text()
                os.kill(int(first), signal.SIGTERM)
                outer.communicate(timeout=30)
            finally:
                outer.kill()
        return outer.returncode

    return stop


@pytest.mark.slow
@pytest.mark.parametrize("launcher", [[], ["mpirun", "-n", "2"]])
def test_docker_stop_leaves_a_run_to_resume(launcher, docker_stop, embankment, unbroken, tmp_path):
    assert docker_stop("step 1 ", *launcher, "unsat", "run", EMBANKMENT, "--out", "out") == 1
    assert read_summary(tmp_path / "out")["status"] == "interrupted"
    uf.run(embankment, tmp_path / "out", resume=True)
    assert_same_results(tmp_path / "out", unbroken)


@pytest.mark.slow
def test_docker_stop_ends_a_run_that_is_starting(docker_stop, tmp_path, monkeypatch):
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path / "cold"))
    assert docker_stop("meshing", "unsat", "run", EMBANKMENT) == 128 + signal.SIGTERM


def test_docker_stop_ends_a_launch_that_is_setting_up(docker_stop, tmp_path):
    shutil.copy(ROOT / "launch", tmp_path)
    (tmp_path / "requirements.txt").touch()
    write_program(tmp_path / "python3.12", "[[ $1 != -m ]] || { echo busy; sleep 100; }")
    assert docker_stop("busy", "./launch", "true") == 128 + signal.SIGTERM
