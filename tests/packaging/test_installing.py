"""Installations into empty environments. They need a package index, and a few minutes."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
CONDA = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)


class Environment:
    def __init__(self, folder, create=(sys.executable, "-m", "venv")):
        self.folder, self.bin = folder, folder / "env" / "bin"
        subprocess.run([*create, self.bin.parent], check=True)

    def __call__(self, program, *arguments, status=0):
        settings = {k: x for k, x in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
        done = subprocess.run(
            [self.bin / program, *arguments],
            cwd=self.folder,
            env=settings | {"PATH": f"{self.bin}{os.pathsep}{os.defpath}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=1500,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def install(self, *requirements):
        self("pip", "install", "--no-compile", *requirements)

    def check_pressuremeter(self, *launcher):
        assert "warning" not in self("unsat", "info")
        if not (self.folder / "pressuremeter.toml").exists():
            self("unsat", "example", "pressuremeter")
        self(*launcher, "unsat", "run", "pressuremeter.toml", "--out", "out", "--overwrite")
        summary = json.loads((self.folder / "out" / "summary.json").read_text())
        assert summary["status"] == "completed"
        assert summary["ranks"] == (2 if launcher else 1)
        assert summary["water_balance_error"] < 1e-6
        assert (self.folder / "out" / "report.html").is_file()


def test_the_wheel_works_without_dolfinx_and_then_with_it_and_a_plugin(tmp_path):
    user = Environment(tmp_path)
    user("pip", "wheel", "--no-deps", ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert not [x for x in archive.namelist() if "__pycache__" in x or "results/" in x]

    user.install(wheel)
    assert "ModuleNotFoundError" in user("python", "-c", "import mpi4py", status=1)
    assert "unsat-fenicsx[binary]" in user("unsat", "info")
    assert "Case" in json.loads(user("unsat", "schema"))["definitions"]
    for demo in ("wetting_collapse", "retention", "mechanical_synthetic", "terzaghi"):
        user("unsat", "example", demo)
    assert "Results are in" in user("unsat", "element", "wetting_collapse.toml")
    assert "RMSE" in user("unsat", "fit", "retention", "retention.csv")
    assert "shear_modulus" in user("python", "mechanical_synthetic.py")
    refusal = user("unsat", "run", "terzaghi.toml", status=1)
    assert "unsat-fenicsx[binary]" in refusal and "Traceback" not in refusal

    user.install(f"{wheel}[binary]")
    user.check_pressuremeter()

    user("unsat", "example", "plugin")
    assert "unknown model" in user("unsat", "run", "plugin/triaxial.toml", status=2)
    user.install("./plugin")
    user("unsat", "run", "plugin/triaxial.toml")
    assert "drucker-prager" in user("unsat", "schema")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a Git checkout")
def test_a_git_url_installs_and_runs_on_two_ranks(tmp_path):
    user = Environment(tmp_path)
    url = ROOT.as_uri().replace("file://", "file://localhost")  # older pips want a host
    user.install(f"unsat-fenicsx[binary] @ git+{url}")
    user.check_pressuremeter("mpirun", "-n", "2")


def test_the_lowest_versions_that_are_allowed_work_together(tmp_path):
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(">=" in x for x in dependencies)
    user = Environment(tmp_path)
    lowest = [x.replace(">=", "==") for x in dependencies]
    lowest.append("pyparsing<3.3")  # a later one warns of old Matplotlib, and a test forbids that
    user.install(f"{ROOT}[binary]", *lowest, "jsonschema", "pytest", "pytest-xdist", "xlwt")
    user.check_pressuremeter()
    assert "Usage" in user("unsat", "fit", "retention", "--help")
    areas = ["test_spec.py", "test_units.py", "files", "series", "studies", "output/test_report.py"]
    areas += ["lab/test_element_command.py", "lab/test_fit_hydraulic.py", "mesh/test_mesh_files.py"]
    user("pytest", "-p", "no:cacheprovider", *(ROOT / "tests" / x for x in areas))


@pytest.mark.skipif(not CONDA, reason="needs micromamba, mamba or conda")
def test_conda_forges_dolfinx_runs_on_one_rank_and_on_two(tmp_path):
    recipe = ROOT / "environment.yml"
    user = Environment(tmp_path, [CONDA, "env", "create", "--yes", "--file", recipe, "--prefix"])
    user.install(ROOT)
    assert "dolfinx-solver" not in user("pip", "list")
    user.check_pressuremeter()
    user.check_pressuremeter("mpirun", "-n", "2")
