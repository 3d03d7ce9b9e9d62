import numpy as np
import pytest
from extension_demos import load
from scipy.integrate import solve_bvp

import unsat_fenicsx as unsat

demo = load("root_uptake")


def steady_suction_and_rise():
    """Darcy's law and the sink as ordinary equations, with a closed form below the roots."""
    ks, alpha, base = 3e-7, 0.08, 1.5

    def slopes(y, unknowns):
        suction, rise = unknowns  # the upward flux, over ks
        sink = 0.005 / 86400 / 0.5 * np.clip((60 - suction) / 45, 0, 1)
        return [9.81 * (1 + rise * np.exp(alpha * suction)), -sink / ks]

    def ends(low, high):
        kept = (1 + low[1]) * np.exp(-alpha * 9.81 * base) - low[1]
        return [np.exp(-alpha * low[0]) - kept, high[1]]

    y = np.linspace(base, 2, 50)
    found = solve_bvp(slopes, ends, y, [9.81 * y, 0 * y], tol=1e-7)
    assert found.success
    return found.y[0, -1], ks * found.y[1, 0]


def test_the_steady_state_is_that_of_an_ode_solver_and_the_balance_counts_the_roots():
    result = unsat.run(demo.case)
    suction, rise = steady_suction_and_rise()
    assert rise < 0.9 * demo.TRANSPIRATION  # so the plants are under stress
    assert result.history["suction"][-1] == pytest.approx(suction, rel=1e-3)
    assert result.history["rise"][-1] == pytest.approx(rise, rel=1e-3)
    assert result.summary["water_balance_error"] < 1e-6


def test_the_jacobian_is_exact():
    assert unsat.jacobian_error(demo.case) < 1e-5
