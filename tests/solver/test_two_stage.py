"""The cheaper factors of large problems change the cost, not the answer."""

import gc
import weakref
from pathlib import Path

import pytest
from small_cases import column

import unsat_fenicsx as unsat
from unsat_fenicsx.solver.linear import choice

BLOCK = Path(__file__).parents[2] / "benchmarks" / "block_40.toml"
SMALL = {"mesh.parameters.n": 10}
EXACT = {"solver.petsc": {"ksp_type": "preonly"}}


@pytest.fixture(autouse=True, params=["dissection", "MUMPS"])
def everything_is_large(monkeypatch, request):
    if request.param == "MUMPS":
        monkeypatch.setattr(choice, "LARGE_FRONTS", 0)
    monkeypatch.setitem(choice.DENSE_FRONTS, 2, 0)
    monkeypatch.setattr(choice, "TWO_STAGES", 0)
    return "dissection" if request.param == "dissection" else "MUMPS in single precision"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"stages.0.steps": 3, "initial.suction": 0, "stages.0.conditions.3.value": 0},
        # Undrained, and so stiff that single precision cannot resolve it.
        {
            "initial.suction": 0,
            "stages.0.conditions.3.value": 0,
            "soils.soil.mechanical.poissons_ratio": 0.499999,
            "soils.soil.water_permeability.saturated": 1e-14,
            "solver.tolerance": 1e-7,
        },
    ],
)
def test_history_equals_that_with_exact_factors(changes, everything_is_large):
    kept = unsat.run(unsat.Case.read(BLOCK, SMALL | changes))
    exact = unsat.run(unsat.Case.read(BLOCK, SMALL | changes | EXACT))
    assert kept.history["settlement"] == pytest.approx(exact.history["settlement"], rel=1e-5)
    assert kept.summary["step_cuts"] == 0
    first, *later = kept.summary["methods"]["steps"]
    assert first == f"two stages, with {everything_is_large}"
    assert later == [x["replacement"] for x in kept.summary["fallbacks"]]
    if "solver.tolerance" not in changes:  # whether the stiff one falls back depends on the build
        assert later == []
    assert kept.summary["preconditioner_setups"] < exact.summary["preconditioner_setups"]


def test_a_finished_run_frees_its_mesh():
    """Or a script of many parallel runs would use up MPI's communicators."""
    meshes = []
    case = column({"type": "pressure", "on": "top", "value": 50})
    unsat.run(
        case,
        on_step=lambda x: meshes.append(weakref.ref(x.function("suction").function_space.mesh)),
    )
    gc.collect()
    assert meshes[0]() is None
