"""Starting a step with the last one's Jacobian changes the cost, not the answer."""

from pathlib import Path

import pytest

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.solver.nonlinear import newton

BLOCK = Path(__file__).parents[2] / "benchmarks" / "block_40.toml"
SMALL = {"mesh.parameters.n": 10}


def solve(after_step=lambda residual: None):
    """The displacements after each step, the count of Jacobians, and the other counts."""
    analysis, jacobians = Run(unsat.Case.read(BLOCK, SMALL)).analysis, []
    analysis.start()
    residual = analysis.newton.residual
    assemble = residual.assemble_jacobian
    residual.assemble_jacobian = lambda *forms: jacobians.append(assemble(*forms))
    movements = []
    for _ in analysis.steps():
        movements += analysis.problem.displacement.values.tolist()
        after_step(residual)
    return movements, len(jacobians), analysis.problem.counts


@pytest.fixture
def afresh(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(newton, "_NEARLY_LINEAR", 0.0)
        return solve()


def test_quiet_steps_assemble_less(afresh):
    movements, jacobians, _ = solve()
    assert movements == pytest.approx(afresh[0], abs=1e-8)
    assert jacobians < afresh[1]


def test_a_useless_one_costs_no_cut_and_no_damping(afresh):
    movements, _, counts = solve(lambda residual: residual.matrix.zeroEntries())
    assert movements == pytest.approx(afresh[0], abs=1e-8)
    assert (counts["step_cuts"], counts["damped_iterations"]) == (0, 0)
