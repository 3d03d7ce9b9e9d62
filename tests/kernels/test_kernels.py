"""Tracing, differentiation and root finding, in compiled C and in the Python fallback."""

import math

import numpy as np
import pytest
from example_laws import MECHANICAL, soil_with
from material_points import ISOTROPIC, Points
from scipy.special import lambertw, ndtr

from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.kernels import (
    Kernel,
    Parameters,
    Symbol,
    depends_on,
    derivative,
    erfc,
    find_root,
    frozen,
    kernel,
    loop,
    loop_results,
    solve,
    variables,
)
from unsat_fenicsx.kernels.symbols import FUNCTIONS

X = np.array([0.15, 0.45, 0.8])


def leave_only_python(monkeypatch, folder):
    monkeypatch.setattr(kernel, "c_compiler", lambda: None)
    monkeypatch.setenv("UNSAT_CACHE", str(folder / "empty"))


@pytest.fixture(params=["c", "python"])
def backend(request, monkeypatch, tmp_path):
    if request.param == "python":
        leave_only_python(monkeypatch, tmp_path)


def evaluate(function, at=X):
    """The values and the slopes of a function that returns a list, a row for each item."""
    x = Symbol()
    values = function(x)
    rows = {"values": values, "slopes": list(derivative(values, x))}
    result = Kernel({"x": [x]}, rows, Parameters())({"x": at}, len(at))
    return result["values"].T, result["slopes"].T


def every_operation(x):
    return [
        *(getattr(np, name)(x) for name in FUNCTIONS if name != "arctan2"),
        *(np.arctan2(x, 1 - x), np.hypot(x, 2), np.log10(x), np.square(x), abs(x - 0.5), -x),
        *(x**3, x**0.5, x**-1.5, 2**x, x**x, 1 / x, np.radians(x), np.degrees(x)),
        *(np.maximum(x, 0.3), np.minimum(0.3, x), np.clip(x, 0.2, 0.7), np.sign(x - 0.5) * x),
        np.where((x > 0.2) & ~(x >= 0.7) | (x == 2), x, -x * x),
        np.where(np.isfinite(x) & (x != 2), x, 0.0),
        np.interp(x, [0.2, 0.4, 0.7], [1, 3, 2]),
    ]


def test_every_operation_matches_numpy_and_finite_differences(backend):
    values, slopes = evaluate(every_operation)
    np.testing.assert_allclose(values, every_operation(X), rtol=1e-13)
    numeric = np.subtract(every_operation(X + 1e-6), every_operation(X - 1e-6)) / 2e-6
    np.testing.assert_allclose(slopes, numeric, rtol=1e-7, atol=1e-8)


def test_erfc_is_the_tail_of_the_normal_distribution(backend):
    x = np.array([-30, -2, 0, 0.3, 6, 25])
    expected = 2 * ndtr(-np.sqrt(2) * x)
    values, slopes = evaluate(lambda x: [erfc(x), *erfc(np.array([x, 0.0]))], x)
    for found in (values[0], values[1], erfc(x), [erfc(each) for each in x]):
        np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert (values[2] == 1).all()
    numeric = (erfc(abs(x) + 1e-6) - erfc(abs(x) - 1e-6)) / 2e-6
    np.testing.assert_allclose(slopes[0], numeric, rtol=1e-7)


def test_clamped_roots_unused_branches_and_frozen_values_have_finite_slopes(backend):
    def hazards(x):
        clamped = np.maximum(x, 0.0)
        return [np.sqrt(clamped), clamped**0.3, np.where(x > 0, np.log(x), 0.0), frozen(x) * x]

    _, slopes = evaluate(hazards, np.array([-2.0]))
    assert slopes[:, 0].tolist() == [0, 0, 0, -2]


def test_roots_have_the_derivatives_of_the_implicit_function(backend):
    def roots(x):
        bracketed, found = find_root(lambda w: w * np.exp(w) - x, -0.5, 50.0)
        # The first equation lacks the first unknown, so the elimination must pivot.
        (a, b, c), solved = solve(lambda a, b, c: [b * np.exp(b) - x, a - b * c, c - 2], [0.0] * 3)
        nested, _ = find_root(lambda y: find_root(lambda z: z - y * y, -1.0, 9.0)[0] - x, 0.0, 2.0)
        return [bracketed, b, a / c, nested, found & solved]

    values, slopes = evaluate(roots)
    w = lambertw(X).real
    np.testing.assert_allclose(values, [w, w, w, np.sqrt(X), np.ones(3)])
    np.testing.assert_allclose(slopes[:4], [*[w / (X * (1 + w))] * 3, 0.5 / np.sqrt(X)])


def test_missing_roots_are_reported_and_skipped_ones_keep_their_guess(backend):
    def attempts(x):
        (skipped,), counted = solve(lambda y: [y * y + 1], [x], when=x > 1)
        lost = [find_root(lambda y: y + x, 0.0, 1.0)[1], solve(lambda y: [y * y + x], [1.0])[1]]
        return [skipped, counted, *lost]

    np.testing.assert_array_equal(evaluate(attempts)[0], [X, [1] * 3, [0] * 3, [0] * 3])


def test_a_loop_updates_its_values_together_and_reports_its_limit(backend):
    def fibonacci(x):
        values, finished = loop([0.0, 1.0], lambda a, b: ([b, a + b], b > x), limit=10)
        return [*values, finished]

    assert evaluate(fibonacci, np.array([6.0, 1e9]))[0].T.tolist() == [[8, 13, 1], [55, 89, 0]]


def test_a_second_kernel_can_reuse_the_results_of_a_loop():
    (x,) = variables(1)
    root, _ = find_root(lambda y: y * y - x, 0.0, 2.0)
    outputs = {"slope": [derivative(root, x)]}
    kept = {"kept": loop_results(outputs)}
    first = Kernel({"x": [x]}, kept, Parameters())({"x": X}, 3)
    second = Kernel({"x": [x]} | kept, outputs, Parameters())
    assert second({"x": X} | first, 3)["slope"][:, 0] == pytest.approx(0.5 / np.sqrt(X))
    assert second({"x": X, "kept": 1.0}, 3)["slope"][:, 0] == pytest.approx([0.5] * 3)


def test_apply_fills_only_its_points_and_follows_the_parameters():
    parameters, (x,) = Parameters(), variables(1)
    factor = parameters.lift(2.0)
    scale = Kernel({"x": [x]}, {"y": [factor * x]}, parameters)
    inputs, outputs = {"x": np.ones((3, 1))}, {"y": np.zeros((3, 1))}
    scale.apply(np.array([2]), inputs, outputs)
    parameters.assign(factor, 5.0)
    scale.apply(np.array([0]), inputs, outputs)
    scale.apply(np.array([], int), inputs, outputs)
    assert outputs["y"][:, 0].tolist() == [5, 0, 2]
    for points in ([3], [-1]):
        with pytest.raises(ValueError, match="a kernel got"):
            scale.apply(np.array(points), inputs, outputs)


def test_zeros_are_dropped_and_repeated_work_is_shared():
    x, y = variables(2)
    assert np.exp(x * y) is np.exp(x * y)
    assert not depends_on([0 * x + y], x)
    assert derivative(np.exp(y), x) == 0


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda x: max(x, 0), "np.where"),
        (math.exp, "NumPy's functions"),
        (np.spacing, "it can use"),
    ],
)
def test_code_that_cannot_be_traced_is_told_the_remedy(mistake, remedy):
    with pytest.raises(TypeError, match=remedy):
        mistake(Symbol())


def test_a_failing_compiler_is_reported(monkeypatch, tmp_path):
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path))
    monkeypatch.setenv("CC", "false")
    with pytest.raises(AnalysisError, match="the C compiler failed"):
        evaluate(lambda x: [x * 1.2345])


def test_a_cached_law_needs_no_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("UNSAT_CACHE", str(tmp_path))
    evaluate(lambda x: [x * 5.4321])
    kernel.c_library.cache_clear()
    monkeypatch.setattr(kernel, "c_compiler", lambda: None)
    monkeypatch.delattr(kernel, "_load_python")
    values, _ = evaluate(lambda x: [x * 5.4321])
    assert values[0] == pytest.approx(5.4321 * X)


@pytest.mark.parametrize("tag", ["barcelona", "mohr-coulomb"])
def test_a_plastic_law_gives_the_same_answer_without_a_compiler(tag, monkeypatch, tmp_path):
    def response():
        points = Points(soil_with(mechanical=MECHANICAL[tag]), ["stress"])
        strain = np.random.default_rng(6).normal(scale=0.02, size=(30, 6))
        return points.step(points.start(100 * ISOTROPIC, 80, 30), strain, 40)

    compiled = response()
    leave_only_python(monkeypatch, tmp_path)
    for name, rows in response().items():
        np.testing.assert_allclose(rows, compiled[name], rtol=1e-7, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("count", range(1, 10))
def test_points_done_together_do_not_disturb_each_other(count):
    """Their loops end in different rounds, and the last group of points is not full."""
    (x,) = variables(1)
    root, _ = find_root(lambda w: w * np.exp(w) - x, 0.0, 20.0)
    solver = Kernel({"x": [x]}, {"root": [root]}, Parameters())
    given = {"x": np.geomspace(1e-3, 1e6, 2 * count)[:, None]}
    found = {"root": np.full((2 * count, 1), -1.0)}
    solver.apply(np.arange(0, 2 * count, 2, dtype=np.int32), given, found)
    assert found["root"][::2] == pytest.approx(lambertw(given["x"][::2]).real, rel=1e-10)
    assert np.all(found["root"][1::2] == -1)
    assert found["root"][0] == solver({"x": given["x"][0]})["root"][0]
