"""Run a script or the command line on several MPI ranks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

GRACE = 15  # seconds for mpirun to end its own ranks after their time is up


def run_python(ranks, *arguments, timeout=120, cwd=None):
    """Run Python under this environment's mpirun. Returns the `CompletedProcess`, with text output.

    A hang ends with a non-zero status after `timeout` seconds. Modules in tests/ can be imported.
    """
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    mpirun = shutil.which("mpirun", path=search)
    assert mpirun, "mpirun is neither beside Python nor on PATH"
    imports = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    is_crowded = ranks * workers > os.cpu_count()
    settings = {
        "MPIEXEC_TIMEOUT": str(int(timeout)),
        # Ranks that spin would starve those they wait for.
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": str(int(is_crowded)),
        "OMP_NUM_THREADS": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # for Open MPI
        "PYTHONPATH": os.pathsep.join(imports),
    }
    return subprocess.run(
        [mpirun, "-n", str(ranks), sys.executable, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout + GRACE,
        cwd=cwd,
        env=os.environ | settings,
    )


def run_script(ranks, script, *arguments, **options):
    """Run a script that must succeed, and return what it prints.

    If one rank raises, mpi4py aborts the others rather than leave them waiting.
    """
    done = run_python(ranks, "-m", "mpi4py", script, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_cli(ranks, *arguments, **options):
    """Run `unsat ARGUMENTS`, and return the `CompletedProcess` whatever its status."""
    return run_python(ranks, "-m", "unsat_fenicsx", *arguments, **options)


def as_flags(changes):
    """A mapping of dotted keys, as the command line takes it."""
    return [f"--set={key}={value}" for key, value in changes.items()]
