"""Laws in rate form, integrated over a step in substeps whose error is controlled.

The lengths of the substeps are continuous in the inputs, and are differentiated with all else. So
the result has no jumps for Newton's method to be caught in, and the tangent is its derivative.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from unsat_fenicsx.kernels import Scalar, Tensor, loop
from unsat_fenicsx.kernels.symbols import where
from unsat_fenicsx.laws.base import Fields, Point, StressUpdate
from unsat_fenicsx.laws.substeps import Packing

_SMALL = 1e-3
"""In its own unit, the size below which a quantity's error is absolute and not relative."""
_ON_SURFACE = 1e-11
"""The yield function within which a substep has found the surface."""
_AIM = 0.5
"""The error that a substep aims at, over the tolerance."""
_SHORTEST = 1e-14
"""The share of the step below which a rejected substep is not tried again."""


@dataclass(frozen=True, kw_only=True)
class Step:
    """What changes over the whole step, and where in it a rate is wanted."""

    strain: Tensor
    suction: Scalar
    saturation: Scalar
    temperature: Scalar
    fields: Mapping[str, Scalar]
    time: Scalar
    elapsed: Scalar = 0.0
    """The time since the step began."""
    on_surface: Scalar = False
    """Whether the substep starts on the yield surface, if one is given."""


type Rates = Callable[[Point, Step], StressUpdate]


class _Progress(NamedTuple):
    """What one attempt at a substep hands to the next, beside the state."""

    done: Scalar = 0.0
    """The share of the step that is behind."""
    length: Scalar = 1.0
    last_error: Scalar = _AIM
    rejections: Scalar = 0.0
    """Of the present substep."""
    yielding: Scalar = False
    on_surface: Scalar = False
    excess: Scalar = -1.0
    """The yield function."""


class _Trial(NamedTuple):
    state: Sequence[Scalar]
    error: Scalar
    """Over the tolerance; infinite if the rates failed."""
    yielding: Scalar


def integrate_rates(
    strain: Tensor,
    point: Point,
    rates: Rates,
    *,
    yield_function: Callable[[Tensor, Point], Scalar] | None = None,
    tolerance: float = 1e-5,
    limit: int = 2000,
) -> StressUpdate:
    """The update of a law whose stress and variables change at the given `rates`.

    `rates(point, step)` gets the point partway through the step, and returns a `StressUpdate` of
    the changes that the whole `step` would make at the rates of that point. With a
    `yield_function`, a substep ends where the stress reaches the surface, and `step.on_surface`
    says when to flow. `tolerance` is the relative error of a substep. The update reports failure
    if `limit` attempts do not finish the step.
    """
    integration = _Integration(strain, point, rates, yield_function, tolerance)
    start = integration.packing.pack(point.old.stress, point.old.variables)
    first = _Progress()
    if yield_function:
        excess = integration.excess(0.0, start)
        first = _Progress(on_surface=excess > -_ON_SURFACE, excess=excess)
    values, _ = loop([*first, *start], integration.attempt, limit=limit, differentiable=True)
    last = _Progress(*values[: len(first)])
    stress, variables = integration.packing.unpack(values[len(first) :])
    return StressUpdate(stress, variables, yielding=last.yielding > 0, converged=last.done >= 1)


class _Integration:
    def __init__(
        self,
        strain: Tensor,
        point: Point,
        rates: Rates,
        yield_function: Callable[[Tensor, Point], Scalar] | None,
        tolerance: float,
    ) -> None:
        self.point = point
        self.rates = rates
        self.yield_function = yield_function
        self.tolerance = tolerance
        old = point.old
        self.packing = Packing(strain, old)
        self.step = Step(
            strain=strain,
            suction=point.suction - old.suction,
            saturation=point.saturation - old.saturation,
            temperature=point.temperature - old.temperature,
            fields=Fields({name: x - old.fields[name] for name, x in point.fields.items()}),
            time=point.time_step,
        )

    def excess(self, share: Scalar, state: Sequence[Scalar]) -> Scalar:
        assert self.yield_function
        at = self.packing.at(self.point, share, state)
        return self.yield_function(at.stress, at)

    def attempt(self, *values: Scalar) -> tuple[list[Scalar], Scalar]:
        """Try one substep, keep it if it is good, and choose the next one's length."""
        count = len(_Progress._fields)
        now = _Progress(*values[:count])
        state = values[count:]
        is_last = now.length >= 1 - now.done
        now = now._replace(length=where(is_last, 1 - now.done, now.length))
        trial = self._runge_kutta(now, state)
        error = np.clip(trial.error, 1e-6, 1e6)

        # A substep that only just fails is tried again almost unchanged, against a higher bar.
        bar = 2 - 1 / (1 + now.rejections)
        good = error <= bar
        shorter = now.length * np.clip(np.sqrt(bar / error), 0.1, 1.0)
        # Gustafsson's (1991) control keeps the lengths, and so their derivatives, from ringing.
        growth = (_AIM / error) ** (0.7 / 3) * (now.last_error / _AIM) ** (0.4 / 3)
        rejected = now._replace(length=shorter, rejections=now.rejections + 1)
        accepted = now._replace(
            done=where(is_last, 1.0, now.done + now.length),
            length=now.length * np.clip(growth, 0.2, 5.0),
            last_error=error,
            rejections=0.0,
            yielding=trial.yielding,
        )
        if self.yield_function:
            excess = self.excess(accepted.done, trial.state)
            passed = ~now.on_surface & (excess > _ON_SURFACE)
            good = good & ~passed
            to_surface = now.length * now.excess / (now.excess - excess)
            rejected = rejected._replace(
                length=where(passed, np.minimum(to_surface, shorter), shorter)
            )
            accepted = self._beside_surface(now, accepted, excess)
        pairs = zip([*accepted, *trial.state], [*rejected, *state], strict=True)
        finished = where(good, is_last, shorter < _SHORTEST)
        return [where(good, x, y) for x, y in pairs], finished

    def _beside_surface(self, now: _Progress, accepted: _Progress, excess: Scalar) -> _Progress:
        """Inside the surface, aim a little beyond it; on reaching it, start afresh."""
        on_surface = excess > where(now.on_surface, -self.tolerance, -_ON_SURFACE)
        arrives = on_surface & ~now.on_surface
        nears = ~now.on_surface & (excess > now.excess)
        beyond = 2 * now.length * excess / (now.excess - excess)
        length = where(nears, np.minimum(accepted.length, beyond), accepted.length)
        return accepted._replace(
            length=where(arrives, 1.0, length),
            last_error=where(arrives, _AIM, accepted.last_error),
            on_surface=on_surface,
            excess=excess,
        )

    def _runge_kutta(self, now: _Progress, start: Sequence[Scalar]) -> _Trial:
        """Shu and Osher's (1988) third-order method, checked against Heun's, which it contains.

        Its three stages are the rounds of a loop, so that the rates are compiled only once.
        """
        size = len(start)

        def stage(
            number: Scalar, sound: Scalar, yielding: Scalar, *carried: Scalar
        ) -> tuple[list[Scalar], Scalar]:
            def by_stage(first: float, second: float, third: float) -> Scalar:
                return where(number == 0, first, where(number == 1, second, third))

            change = carried[:size]
            share = now.done + by_stage(0.0, 1.0, 0.5) * now.length
            at = self.packing.at(
                self.point, share, [x + y for x, y in zip(start, change, strict=True)]
            )
            step = replace(self.step, elapsed=share * self.step.time, on_surface=now.on_surface)
            found = self.rates(at, step)
            slopes = self.packing.pack(found.stress, found.variables)
            weight = by_stage(1.0, 1 / 4, 2 / 3)
            further = [weight * (x + now.length * y) for x, y in zip(change, slopes, strict=True)]
            flags = [sound & found.converged, yielding | found.yielding]
            return [number + 1, *flags, *further, *change], number == 2

        (_, sound, yielding, *changes), _ = loop(
            [0.0, True, False, *[0.0] * (2 * size)], stage, limit=3, differentiable=True
        )
        end = [x + y for x, y in zip(start, changes[:size], strict=True)]
        misses = [x - 2 * y for x, y in zip(changes[:size], changes[size:], strict=True)]
        squares = sum(
            _square(miss) / (np.maximum(_square(before), _square(after)) + _SMALL**2)
            for miss, before, after in zip(
                *map(self.packing.groups, (misses, start, end)), strict=True
            )
        )
        error = where(sound & np.isfinite(squares), np.sqrt(squares) / self.tolerance, np.inf)
        return _Trial(end, error, yielding)


def _square(components: Sequence[Scalar]) -> Scalar:
    """Of a scalar, or of a tensor's norm, which no choice of axes changes."""
    return sum(x * x * (1 if i < 3 else 2) for i, x in enumerate(components))
