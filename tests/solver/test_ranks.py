"""Several ranks give the serial history."""

import numpy as np
import pytest
from mpi_helper import as_flags, run_cli
from small_cases import COARSE, DEMOS

import unsat_fenicsx as unsat

QUIET = {"output.report": "false", "output.fields": "false"}
# A rank then owns no cell of most lifts, and at first no active cell at all.
SMALL_EMBANKMENT = {"mesh.parameters.refinement": 0.25, "solver.step_tolerance": 0.02}


@pytest.mark.parametrize(
    ("name", "changes", "ranks"),
    [
        ("pressuremeter", COARSE, 2),
        pytest.param("pressuremeter", COARSE, 3, marks=pytest.mark.slow),
        pytest.param("pressuremeter", {}, 2, marks=pytest.mark.slow),
        pytest.param("pressuremeter", {}, 3, marks=pytest.mark.slow),
        pytest.param("two_stage", {}, 2, marks=pytest.mark.slow),
        pytest.param("embankment", SMALL_EMBANKMENT, 3, marks=pytest.mark.slow),
        pytest.param("swelling_pressure", {}, 2, marks=pytest.mark.slow),
        pytest.param("dam_seepage", {}, 2, marks=pytest.mark.slow),
        pytest.param(
            "constant_water",
            {"mesh.parameters.cells_x": 1, "mesh.parameters.cells_y": 2},
            3,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_history_is_the_serial_one(tmp_path, name, changes, ranks):
    path = DEMOS / f"{name}.toml"
    serial = np.array([*unsat.run(unsat.Case.read(path, changes)).history.values()]).T
    done = run_cli(ranks, "run", path, "--out", tmp_path, *as_flags(changes | QUIET), timeout=900)
    assert done.returncode == 0, done.stderr
    parallel = np.genfromtxt(tmp_path / "history.csv", delimiter=",", skip_header=1)
    size = np.nanmax(abs(serial), axis=0) + 1e-30
    np.testing.assert_allclose(parallel / size, serial / size, rtol=0, atol=1e-6)
