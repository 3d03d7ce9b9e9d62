"""Starting a step with the last one's Jacobian changes the cost, not the answer."""

from pathlib import Path

import pytest

import unsat_fenicsx as unsat
from unsat_fenicsx.case.running import Run
from unsat_fenicsx.solver.nonlinear import newton

BLOCK = Path(__file__).parents[2] / "benchmarks" / "block_40.toml"
SMALL = {"mesh.parameters.n": 10}


def solve(after_step=lambda jacobian: None):
    """The displacements after each step, and the counts of the work."""
    analysis = Run(unsat.Case.read(BLOCK, SMALL)).analysis
    analysis.start()
    movements = []
    while not analysis.at_end:
        analysis.step()
        movements += analysis.problem.displacement.values.tolist()
        after_step(analysis.newton.jacobian)
    return movements, analysis.problem.work.counts


@pytest.fixture
def afresh(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(newton, "_NEARLY_LINEAR", 0.0)
        return solve()


def test_quiet_steps_assemble_less(afresh):
    movements, counts = solve()
    assert movements == pytest.approx(afresh[0], abs=1e-8)
    assert counts["jacobians"] < afresh[1]["jacobians"]


def test_a_useless_one_costs_no_cut_and_no_damping(afresh):
    movements, counts = solve(lambda jacobian: jacobian.matrix.zeroEntries())
    assert movements == pytest.approx(afresh[0], abs=1e-8)
    assert (counts["step_cuts"], counts["damped_iterations"]) == (0, 0)
