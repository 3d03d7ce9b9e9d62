"""Mixed control of one point: Newton's method on the exact tangent, in automatic substeps."""

from collections.abc import Iterator

import numpy as np

from unsat_fenicsx.lab.element.point import (
    CONTROLLABLE,
    PRESSURES,
    STATUS,
    STRAIN,
    STRESS,
    WATER,
    ElementPoint,
    Vector,
)
from unsat_fenicsx.laws.material import Status

RESIDUAL_TOLERANCE = 1e-10
ITERATION_LIMIT = 30
SMALLEST_SUBSTEP = 2.0**-24
"""As a share of one step."""
LARGEST_STRAIN_STEP = 0.25
RUNAWAY_STRAIN = 1.0
"""Strain of a stage, beyond the strain that it drives, at which the specimen counts as failed."""

_TYPICAL = np.array([0.01, 0.01, 0.01, 100.0, 100.0])
"""Comparable sizes of the unknowns: three strain increments and two pressures."""
_LONGEST_CORRECTION = 10.0
_STRESSES, _STORED = slice(STRESS.start, WATER), slice(WATER, CONTROLLABLE)


class Stalled(Exception):
    """No state meets the conditions beyond the driver's present one."""


class Driver:
    """Moves a point's state so that `matrix` · state follows given values.

    With a `tolerance`, a substep must agree that closely with its two halves. Without one, steps
    are cut only where Newton's method fails.
    """

    def __init__(self, point: ElementPoint, state: Vector, tolerance: float | None) -> None:
        self.point, self.state, self.tolerance = point, state, tolerance
        self.time = 0.0
        self.substeps = self.iterations = 0
        self._recent = np.zeros(5)

    def follow(self, matrix: Vector, values: Vector, steps: int, duration: float) -> Iterator[None]:
        """Pass through the rows of `values`, pausing after each of `steps` steps between two."""
        self._matrix, self._origin = matrix, self.state[STRAIN]
        is_strain = matrix[:, STRAIN].any(axis=1)
        self._runaway = RUNAWAY_STRAIN + np.ptp(values[:, is_strain], axis=0).max(initial=0.0)
        for start, change in zip(values, np.diff(values, axis=0) / steps, strict=False):
            self._rate, self._share = np.zeros(5), 1.0
            for step in range(steps):
                self._step(start + step * change, change, duration / steps)
                yield

    def _step(self, start: Vector, change: Vector, duration: float) -> None:
        done = 0.0
        while done < 1:
            share = min(self._share, 1 - done)
            new, error = self._substep(start + done * change, change, share, duration)
            # The last cut is accepted whatever its error: a law may jump.
            if new is None or (error > 1 and share > SMALLEST_SUBSTEP):
                if share <= SMALLEST_SUBSTEP:
                    raise Stalled
                self._share = share / 2
                continue
            if np.abs(new[STRAIN] - self._origin).max() > self._runaway:
                raise Stalled
            moved = _difference(new, self.state)
            if moved[:3].any():
                self._recent = moved
            self._rate, self.state = moved / share, new
            done += share
            self.time += share * duration
            self.substeps += 1
            self.point.faults.clear()
            if error < 0.25:
                self._share = min(2 * self._share, 1.0)

    def _substep(
        self, start: Vector, change: Vector, share: float, duration: float
    ) -> tuple[Vector | None, float]:
        """The state after a share of a step, and its error over the tolerance."""
        old, end, time = self.state, start + share * change, share * duration
        whole = self._solve(old, end, time, share * self._rate)
        if whole is None or self.tolerance is None:
            return whole, 0.0
        half = self._solve(old, (start + end) / 2, time / 2, _difference(whole, old) / 2)
        new = None if half is None else self._solve(half, end, time / 2, _difference(whole, half))
        if new is None:
            return None, 0.0
        error = max(
            np.abs(new[part] - whole[part]).max() / max(np.abs(new[part]).max(), floor)
            for part, floor in [(STRAIN, 0.01), (_STRESSES, 1.0), (_STORED, 1.0)]
        )
        return new, error / self.tolerance

    def _solve(self, old: Vector, target: Vector, time: float, guess: Vector) -> Vector | None:
        self.point.begin_step(old, time)
        rest = np.concatenate([np.zeros(3), old[PRESSURES]])
        new = self._newton(rest + guess, target)
        if new is None:
            # On a yield surface the plastic tangent misleads an unloading: start just inside.
            new = self._newton(rest - 1e-3 * self._recent, target)
        return new

    def _newton(self, unknowns: Vector, target: Vector) -> Vector | None:
        best, correction = np.inf, np.zeros(5)
        for iteration in range(ITERATION_LIMIT):
            new, slopes = self.point.respond(unknowns)
            self.iterations += 1
            residual = target - self._matrix @ new[:CONTROLLABLE]
            norm = np.nan if new[STATUS] == Status.FAILED else float(residual @ residual)
            if norm < RESIDUAL_TOLERANCE**2:
                return new.copy() if np.abs(unknowns[:3]).max() <= LARGEST_STRAIN_STEP else None
            if norm < best:
                # The first correction meets the linear conditions, and may worsen the others.
                best = norm if iteration else np.inf
                correction = _correction(self._matrix @ slopes, residual)
                unknowns = unknowns + correction
            elif iteration:
                correction = correction / 2
                unknowns = unknowns - correction
            else:
                break
        return None


def _difference(new: Vector, old: Vector) -> Vector:
    change = new - old
    return np.concatenate([change[STRAIN], change[PRESSURES]])


def _correction(jacobian: Vector, residual: Vector) -> Vector:
    """Newton's correction; where the tangent is singular, the shortest, and never a long one."""
    jacobian = jacobian * _TYPICAL
    try:
        step = np.linalg.solve(jacobian, residual)
        if step @ step < _LONGEST_CORRECTION**2:
            return step * _TYPICAL
    except np.linalg.LinAlgError:
        pass
    step = np.linalg.lstsq(np.nan_to_num(jacobian, posinf=0, neginf=0), residual, rcond=1e-12)[0]
    return step * _TYPICAL / max(np.linalg.norm(step) / _LONGEST_CORRECTION, 1.0)
