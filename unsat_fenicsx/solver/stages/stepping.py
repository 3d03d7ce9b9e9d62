"""The choice of time steps: fixed or error-controlled, always landing on the output times."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from unsat_fenicsx.solver.discrete.regime import Span
from unsat_fenicsx.solver.model import Solver, Stage

SLACK = 1e-11
"""As a share of the stage: times that lie closer count as one."""
_SHORTEST = 1e-9
"""As a share of the stage: steps are not cut further."""
_CRAWL = 40
"""So many cuts with next to no progress end an analysis too."""
_LEAPS = (1e-6, 1e-3)
"""As shares of the stage: the range of the steps that try to get across what cuts could not."""
_FINEST = 1e-8
"""As a share of the stage: error control asks for no shorter steps."""
_STRIDE = 0.1
"""A step across snaps may stay at √(this × tolerance) of `Stepper.age`, so 1% by default."""


@dataclass
class Clock:
    """Where a run stands. It is plain data, for checkpoints."""

    stage: int = 0
    elapsed: float = 0.0
    """Since the stage began."""
    proposal: float = 0.0
    """The next step's size, before it is fitted to the stops."""
    smooth_steps: list[float] = field(default_factory=list)
    """The sizes of the last two steps, latest first, as far back as nothing jumped or turned."""
    after_jump: bool = True
    """Whether the next step begins with conditions that may have jumped."""
    changed_at: float = 0.0
    """When in this stage the user's script last changed a load or a field."""
    steps: int = 0
    last_step: float = 0.0
    """Its size, whatever has jumped since."""
    stride: float = 0.0
    """The shortest step that error control may ask for, while soil keeps snapping."""
    leap: float = 0.0
    """The size of the last step that was lengthened, as cuts had not helped."""
    leap_from: float = -1.0
    """Its start, or negative."""
    travel: float = 0.0
    """The sum, over this stage's steps, of the greatest change of a pore pressure."""
    slip: float = 0.0
    """How far a mechanism has slid without a halt, over its size."""
    strength_factor: float = 1.0
    """Below 1 if ground that cannot stand has been made stronger, to follow its safety."""

    def copy(self) -> "Clock":
        copy = Clock(**vars(self))
        copy.smooth_steps = [*self.smooth_steps]
        return copy

    def begin_next_stage(self) -> None:
        self.stage = self.stage + 1
        self.elapsed = self.proposal = self.stride = self.travel = self.leap = 0.0
        self.leap_from = -1.0
        self.note_jump()

    def note_jump(self) -> None:
        """The steps so far say nothing of the next."""
        self.changed_at = self.elapsed
        self.smooth_steps = []
        self.after_jump = True


class Stepper:
    """Proposes the steps of one stage, in its own time.

    At `breaks` some condition turns or jumps, and `jumps` are those of the second kind.
    """

    def __init__(
        self,
        stage: Stage,
        settings: Solver,
        clock: Clock,
        breaks: Sequence[float],
        jumps: Sequence[float] = (),
    ) -> None:
        self.stage = stage
        self.settings = settings
        self.clock = clock
        duration = stage.duration
        self._slack = SLACK * stage.duration
        count = stage.steps or (1 if stage.steady else None)
        self.adaptive = count is None
        self._is_bdf2 = self.adaptive if settings.scheme == "auto" else settings.scheme == "bdf2"
        regular = np.linspace(0, duration, stage.outputs + 1)[1:].tolist()
        self.outputs = sorted([*regular, *stage.output_times])
        self._breaks = sorted({0.0, *(float(time) for time in breaks if 0 < time < duration)})
        self._jumps = sorted(map(float, jumps))
        grid = self._breaks if count is None else np.linspace(0, duration, count + 1)
        stops = np.r_[self.outputs, grid]
        self._stops = np.unique(np.r_[stops[stops < duration - 2 * self._slack], duration]).tolist()
        self._cut_times: list[float] = []
        self.longest = duration / count if count else stage.max_step or duration / 10
        if not clock.proposal:
            clock.proposal = (
                self.longest if count else stage.first_step or min(1e-4 * duration, self.longest)
            )

    @property
    def at_output(self) -> bool:
        return self._is_among(self.outputs)

    def _is_among(self, times: Sequence[float]) -> bool:
        """`times` are in order."""
        index = bisect.bisect_left(times, self.clock.elapsed - self._slack)
        return index < len(times) and times[index] <= self.clock.elapsed + self._slack

    def _last_break(self, time: float) -> float:
        return self._breaks[max(bisect.bisect_right(self._breaks, time) - 1, 0)]

    @property
    def age(self) -> float:
        """The time since the stage began, or a condition last turned or jumped."""
        clock = self.clock
        age = clock.elapsed - max(self._last_break(clock.elapsed + self._slack), clock.changed_at)
        return age if age > self._slack else 0.0

    def _holds_break(self, start: float, end: float) -> bool:
        """Only fixed steps can."""
        return self._last_break(end - self._slack) > start + self._slack

    def order(self, span: Span) -> int:
        """Of a step's error estimate. BDF2 needs one step behind it, and its estimate two."""
        return 2 if span.memory and len(self.clock.smooth_steps) == 2 else 1

    def propose(self, until: float = math.inf) -> Span:
        """The next step. It does not pass `until`."""
        clock = self.clock
        stop = self._stops[bisect.bisect_left(self._stops, clock.elapsed + self._slack)]
        if until < stop - self._slack:
            stop = until
        count = math.ceil((stop - clock.elapsed) / clock.proposal * (1 - 1e-9))
        end = float(stop if count == 1 else clock.elapsed + (stop - clock.elapsed) / count)
        size = end - clock.elapsed
        ratio = 0.0
        if self._is_bdf2 and clock.smooth_steps and not self._holds_break(clock.elapsed, end):
            ratio = size / clock.smooth_steps[0]
        if ratio > 4:  # after a very short step BDF2 would amplify its errors
            ratio = 0.0
        weight = (1 + ratio) / (1 + 2 * ratio)
        return Span(clock.elapsed, end, size * weight, ratio**2 / (1 + 2 * ratio))

    def cut(self, span: Span, shortest: float = _SHORTEST) -> bool:
        """Shorten a step that failed; False if it cannot be shortened."""
        self.clock.proposal = span.size / 4
        self.clock.stride = 0.0
        self._cut_times = [*self._cut_times[-_CRAWL:], span.start]
        crawls = (
            len(self._cut_times) > _CRAWL and np.ptp(self._cut_times) < 1e-5 * self.stage.duration
        )
        return self.clock.proposal > shortest * self.stage.duration and not crawls

    def retry(self, span: Span) -> bool:
        """Choose another size for a step that did not converge; False if none is left to try."""
        clock = self.clock
        duration = self.stage.duration
        if span.start != clock.leap_from and self.cut(span):
            return True
        # A very short step leaves the pores no time to drain, which can be the harder problem.
        is_same_trouble = span.start - clock.leap_from < 100 * clock.leap
        clock.leap = 10 * clock.leap if is_same_trouble else _LEAPS[0] * duration
        clock.proposal = clock.stride = clock.leap
        clock.leap_from = span.start
        return clock.leap < 2 * _LEAPS[1] * duration

    def accept(
        self, span: Span, error: float | None, *, snapped: bool = False, slump: float = 0.0
    ) -> bool:
        """Move on, unless the error, relative to the tolerance, asks for a shorter step.

        `slump` is how far yielding soil moved in the step, as a share of its displacement.
        """
        clock = self.clock
        duration = self.stage.duration
        share = math.sqrt(_STRIDE * self.settings.step_tolerance)  # errors go as size²
        finest = max(_FINEST * duration, clock.stride)
        if error is not None and error > 2 and span.size > 1.5 * finest:
            clock.proposal = max(self._resized(span, error, order=1 if self.age else 0), finest)
            return False
        size = self._resized(span, error or 0.0, self.order(span))
        if snapped and self.adaptive:
            # Soil can snap to and fro without end. Longer steps see only the mean, which is smooth.
            stride = max(2 * clock.stride, span.size / 2)
            clock.stride = min(stride, share * max(self.age, 0.1 * duration))
        else:
            clock.stride *= 0.85
        if slump:  # a collapse that is over in moments has no slow mean to follow
            clock.stride = min(clock.stride, span.size * share / slump)
        finest = max(min(_FINEST * duration, 2 * span.size), clock.stride)
        clock.proposal = min(max(size, finest), self.longest)
        clock.elapsed = span.end
        clock.steps = clock.steps + 1
        clock.last_step = span.size
        is_rough = snapped or clock.after_jump or self._holds_break(span.start, span.end)
        is_rough = is_rough or not self.age
        clock.smooth_steps = [] if is_rough else [span.size, *clock.smooth_steps[:1]]
        clock.after_jump = self._is_among(self._jumps)
        return True

    def _resized(self, span: Span, error: float, order: int) -> float:
        """The step that would bring the error to just below the tolerance."""
        factor = min(max(0.9 * max(error, 1e-9) ** (-1 / (order + 1)), 0.02), 2.0)
        size = span.size * factor
        duration = self.stage.duration
        if self.adaptive:
            # Sizes come from a ladder, so that rounding, as on other ranks, seldom changes them.
            size = duration * 2 ** (round(4 * math.log2(size / duration)) / 4)
        # A stop may have shortened this step.
        return max(size, self.clock.proposal) if factor == 2.0 else size
