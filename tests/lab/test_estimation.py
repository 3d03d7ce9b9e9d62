"""Least squares against linear regression's closed form, and on awkward problems."""

import numpy as np
import pytest

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.lab.estimation import Unknown, estimate

X = np.linspace(0, 1, 12)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.05, 12)
LINE = [Unknown("a", (0, 5)), Unknown("b", (0, 5))]


def line(p):
    return p["a"] + p["b"] * X - Y


def test_intervals_are_those_of_linear_regression():
    values, covariance = np.polyfit(X, Y, 1, cov=True)
    widths = 2.228139 * np.sqrt(np.diag(covariance))  # Student's t at 10 degrees of freedom
    found = estimate(line, LINE)
    for name, value, width in zip("ba", values, widths, strict=True):
        assert found.intervals[name] == pytest.approx((value - width, value + width), rel=1e-6)
    assert not found.warnings


def test_fixed_and_bounded_parameters():
    found = estimate(line, LINE, fixed={"b": 2.0})
    assert found.parameters == pytest.approx({"a": np.mean(Y - 2 * X), "b": 2})
    assert list(found.intervals) == ["a"]
    bounded = estimate(line, [LINE[0], Unknown("b", (0, 1.5), (0, 1.5))])
    assert bounded.warnings == ["b ended at its limit of 1.5; consider fixing it"]


def test_redundant_parameters_are_named():
    found = estimate(lambda p: line(p) + p["c"], [*LINE, Unknown("c", (0, 1))])
    assert "do not determine a, c;" in found.warnings[0]
    assert found.to_table()["intervals"]["c"] == [None, None]


def test_several_starts_pass_local_minima_and_failures():
    def residuals(p):
        if p["k"] < 3:
            raise AnalysisError("no convergence")
        return np.sin(p["k"] * X) - np.sin(25 * X)

    found = estimate(residuals, [Unknown("k", (1, 30), (0, 30), log=True)])
    assert found.parameters["k"] == pytest.approx(25)


def test_too_few_points():
    with pytest.raises(InputError, match="1 points cannot determine 2"):
        estimate(lambda p: line(p)[:1], LINE)
