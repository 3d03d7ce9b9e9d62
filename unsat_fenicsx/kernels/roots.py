"""Equations solved inside a law. Roots get their derivatives by the implicit function theorem."""

from collections.abc import Callable, Sequence

import numpy as np

from unsat_fenicsx.kernels.derivatives import derivative
from unsat_fenicsx.kernels.linear_algebra import invert
from unsat_fenicsx.kernels.symbols import Scalar, Symbol, frozen, loop

type System = Callable[..., Sequence[Scalar]]


def _linearise(system: System, at: Sequence[Symbol]) -> tuple[Sequence[Scalar], list[Scalar]]:
    """The residuals, and the Newton correction with its matrix held constant."""
    residuals = system(*at)
    columns = [derivative(residuals, unknown) for unknown in at]
    inverse = invert(list(zip(*columns, strict=True)))
    return residuals, [
        -sum(frozen(entry) * residual for entry, residual in zip(row, residuals, strict=True))
        for row in inverse
    ]


def implicit(system: System, root: Sequence[Scalar]) -> list[Scalar]:
    """Give a root of `system(*unknowns) = 0` its exact first derivatives.

    One more Newton step from the frozen root barely changes its value, and the derivative of
    that step is the implicit function theorem.
    """
    at = [Symbol("frozen", (value,)) for value in root]
    _, correction = _linearise(system, at)
    return [value + change for value, change in zip(at, correction, strict=True)]


def newton(
    system: System,
    guess: Sequence[Scalar],
    *,
    when: Scalar = True,
    tolerance: float = 1e-10,
    limit: int = 60,
) -> tuple[list[Scalar], Scalar]:
    """`solve` without derivatives, for use with `implicit`."""
    size = len(guess)

    def advance(best: Scalar, *carried: Scalar) -> tuple[list[Scalar], Scalar]:
        unknowns, accepted = carried[:size], carried[size:]
        residuals, correction = _linearise(system, unknowns)
        norm = sum(residual * residual for residual in residuals)
        done = norm < tolerance**2
        better = norm < best
        pairs = list(zip(unknowns, accepted, correction, strict=True))
        tried = [np.where(better, x + np.where(done, 0.0, dx), (x + x0) / 2) for x, x0, dx in pairs]
        kept = [np.where(better, x, x0) for x, x0, _ in pairs]
        return [np.where(better, norm, best), *tried, *kept], done

    values, converged = loop([np.inf, *guess, *guess], advance, when=when, limit=limit)
    return values[1 : size + 1], converged


def solve(
    system: System, guess: Sequence[Scalar], *, when: Scalar = True, tolerance: float = 1e-10
) -> tuple[list[Scalar], Scalar]:
    """Solve `system(*unknowns) = 0` by Newton's method with backtracking.

    Scale the residuals to be of order one. Returns the root and whether it was found. Where
    `when` is false no work is done, the root is the guess, and it counts as found.
    """
    root, converged = newton(system, guess, when=when, tolerance=tolerance)
    exact = implicit(system, root)
    return [np.where(when, x, x0) for x, x0 in zip(exact, guess, strict=True)], converged


def find_root(
    function: Callable[[Scalar], Scalar],
    negative: Scalar,
    positive: Scalar,
    guess: Scalar = None,
    *,
    when: Scalar = True,
    tolerance: float = 1e-12,
) -> tuple[Scalar, Scalar]:
    """Solve `function(x) = 0` between a point where it is negative and one where it is positive.

    Newton's method, with bisection whenever a step leaves the bracket or gains too little.
    `tolerance` is relative to the bracket's width. Returns as `solve` does.
    """
    width = abs(positive - negative)
    start = (negative + positive) / 2 if guess is None else guess

    def advance(x: Scalar, low: Scalar, high: Scalar, last: Scalar) -> tuple[list[Scalar], Scalar]:
        (residual,), (step,) = _linearise(lambda x: [function(x)], [x])
        low, high = np.where(residual < 0, x, low), np.where(residual < 0, high, x)
        done = (abs(step) <= tolerance * width) | (residual == 0)
        useful = ((x + step - low) * (x + step - high) <= 0) & (abs(step) < 0.7 * last)
        moved = np.where(done, x, np.where(useful, x + step, (low + high) / 2))
        return [moved, low, high, abs(moved - x)], done

    (root, *_), converged = loop([start, negative, positive, 2 * width], advance, when=when)
    (exact,) = implicit(lambda x: [function(x)], [root])
    return np.where(when, exact, start), converged
