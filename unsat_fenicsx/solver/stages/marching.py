"""Find the next step of a stage: solve it, relax it if that fails, and judge it."""

from dataclasses import dataclass, replace

from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.checks.diagnosis import Verdict, ground_failure, numerical_stop
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Outcome, Solution
from unsat_fenicsx.solver.discrete.regime import Regime, Span
from unsat_fenicsx.solver.nonlinear.mechanism import NEGLIGIBLE_SLIP, RUNAWAY, creeps, slip
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Relaxation
from unsat_fenicsx.solver.stages.prediction import Predictor
from unsat_fenicsx.solver.stages.steady import SteadyStep
from unsat_fenicsx.solver.stages.step_error import StepError
from unsat_fenicsx.solver.stages.stepping import Stepper

_NOT_STEADY = "no steady state was found; try a long stage without steady. On the way, "
_FAILURE_RESOLUTION = 1e-4
"""As a share of the time that the loads have grown: how closely a failure's moment is sought."""
_NOTABLE_SLIP = 0.02


@dataclass(frozen=True)
class Trial:
    """A step that has converged, and is not committed yet."""

    span: Span
    solution: Solution
    is_damped: bool
    """Whether Newton's method alone could not solve it."""


class _Attempt:
    """Newton's method, and relaxation if that fails. A steady step calls it many times."""

    def __init__(self, relaxation: Relaxation, cuts: int, *, may_relax: bool) -> None:
        self._relaxation = relaxation
        self._may_relax = may_relax
        # A snap takes as many iterations in a short step as in a long one.
        self._patience = 4 * 2 ** min(cuts, 3)
        self.has_relaxed = False

    def solve(self, loads: Loads) -> Outcome:
        newton = self._relaxation.newton
        guess = newton.residual.unknowns.values()
        outcome = newton.solve(loads)
        if isinstance(outcome, Solution) or not self._may_relax:
            return outcome
        newton.residual.unknowns.assign(guess)
        self.has_relaxed = True
        return self._relaxation.solve(loads, self._patience)


class March:
    """The steps of one stage. It moves the clock, and leaves committing to its caller."""

    def __init__(
        self, newton: Newton, predictor: Predictor, stepper: Stepper, loading: Loading
    ) -> None:
        self.problem = loading.problem
        self.newton = newton
        self.predictor = predictor
        self.stepper = stepper
        self.loading = loading
        self.stage = stepper.stage
        self.clock = stepper.clock
        self._relaxation = Relaxation(newton)
        self._steady = SteadyStep(newton)
        newton.jacobian.discard()  # it was for other soil, or other loads

    def find_step(self, until: float) -> Trial | Verdict:
        """Try ever shorter steps until one converges, stands, and is accurate enough.

        None passes `until`, which is on the stage's clock.
        """
        failure = Failure()
        cuts = 0
        while True:
            span = self.stepper.propose(until)
            found = self._solve(span, cuts)
            if isinstance(found, Trial):
                slipped = self._slip(found)
                if slipped > RUNAWAY:
                    found = Failure(self._movement())
                elif self._accept(found, slipped):
                    return found
                else:
                    continue
            failure = found.after(failure)
            cuts += 1
            if verdict := self._cut(span, failure):
                return verdict

    def sliding(self, trial: Trial) -> Verdict | None:
        """A mechanism that moved in the step just found, though too slowly or little to stop it."""
        problem = self.problem
        if not problem.displacement or self.stage.steady:
            return None
        movement = self._movement()
        if self.clock.slip > _NOTABLE_SLIP or creeps(problem, trial.solution.loads, movement):
            return ground_failure(problem, movement)
        return None

    def _solve(self, span: Span, cuts: int) -> Trial | Failure:
        problem = self.problem
        stage = self.stage
        start = self.loading.start
        # Only error control keeps steps short enough for a parabola to be trusted.
        behind = self.clock.smooth_steps[: 0 if stage.steady else 1 + self.stepper.adaptive]
        self.predictor.guess(span.size, behind)
        propped = 1 - span.end / stage.duration
        loads = self.loading.over(start + span.start, start + span.end, propped)
        problem.begin_step(Regime(self.clock.strength_factor).over(span))
        # The growing time steps of steady flow are a relaxation already.
        may_relax = bool(problem.displacement) or not stage.steady
        attempt = _Attempt(self._relaxation, cuts, may_relax=may_relax)
        outcome = self._solve_steady(span, loads, attempt) if stage.steady else attempt.solve(loads)
        if isinstance(outcome, Failure):
            return outcome
        return Trial(span, outcome, attempt.has_relaxed)

    def _solve_steady(self, span: Span, loads: Loads, attempt: _Attempt) -> Outcome:
        before = {field: field.values.copy() for field in self.problem.unknowns}
        # A stage's first step also takes whatever has jumped as it began.
        share = span.size / self.stage.duration if span.start else 1.0
        outcome = self._steady.solve(loads, share, attempt.solve)
        for field, values in before.items():
            field.past.increment[:] = field.values - values
        return outcome

    def _cut(self, span: Span, failure: Failure) -> Verdict | None:
        """Choose another size for a step that failed. If none is left to try, say why."""
        stepper = self.stepper
        is_steady = self.stage.steady
        self.problem.work.counts["step_cuts"] += not is_steady
        if failure.mechanism is not None:
            shortest = max(1e-6, _FAILURE_RESOLUTION * stepper.age / self.stage.duration)
            if is_steady or not stepper.cut(span, shortest):
                return ground_failure(self.problem, failure.mechanism)
        elif is_steady:
            verdict = numerical_stop(self.newton.residual)
            return replace(verdict, cause=_NOT_STEADY + verdict.cause)
        elif not stepper.retry(span):
            return numerical_stop(self.newton.residual)
        return None

    def _movement(self) -> Floats:
        """That of the trial step."""
        field = self.problem.fields["displacement"]
        return field.past.increment if self.stage.steady else field.values - field.past.value

    def _slip(self, trial: Trial) -> float:
        """How far a mechanism will have slid after the trial step."""
        if not self.problem.displacement:
            return 0.0
        least = 0.0 if self.clock.slip else NEGLIGIBLE_SLIP
        more = slip(self.problem, trial.solution.loads, self._movement(), least)
        return self.clock.slip + more if more else 0.0

    def _slump(self, trial: Trial) -> float:
        """How far yielding soil has moved in a snap, as a share of its displacement."""
        field = self.problem.displacement
        if not (field and (self.clock.stride or trial.is_damped) and self.problem.ground.yields()):
            return 0.0
        return largest(field.comm, self._movement()) / (largest(field.comm, field.values) or 1.0)

    def _accept(self, trial: Trial, slipped: float) -> bool:
        """Move the clock on, if the step is accurate enough."""
        stepper = self.stepper
        self.predictor.measure_gains()
        estimate = StepError(self.predictor, stepper, trial.span)
        error = None
        if stepper.adaptive:
            error = estimate.measure(trial.solution) / stepper.settings.step_tolerance
        if not stepper.accept(trial.span, error, snapped=trial.is_damped, slump=self._slump(trial)):
            return False
        self.clock.travel += estimate.travel
        self.clock.slip = slipped
        counts = self.problem.work.counts
        counts["damped_steps"] += trial.is_damped
        counts["steps_over_tolerance"] += error is not None and error > 2
        return True
