"""Find the next step of a stage: solve it, relax it if that fails, and judge it."""

from dataclasses import replace

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.solver.checks.diagnosis import Verdict, ground_failure, numerical_stop
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.span import Span
from unsat_fenicsx.solver.nonlinear.mechanism import NEGLIGIBLE_SLIP, RUNAWAY, creeps, slip
from unsat_fenicsx.solver.nonlinear.relaxation import Relaxation
from unsat_fenicsx.solver.stages.prediction import Predictor
from unsat_fenicsx.solver.stages.steady import SteadyStep
from unsat_fenicsx.solver.stages.step_error import StepError
from unsat_fenicsx.solver.stages.stepping import Stepper

_NOT_STEADY = "no steady state was found; try a long stage without steady. On the way, "
_FAILURE_RESOLUTION = 1e-4
"""As a share of the time that the loads have grown: how closely a failure's moment is sought."""
_NOTABLE_SLIP = 0.02


class March:
    """The steps of one stage. It moves the clock, and leaves committing to its caller."""

    def __init__(
        self, relaxation: Relaxation, predictor: Predictor, stepper: Stepper, loading: Loading
    ) -> None:
        self.relaxation, self.newton, self.problem = relaxation, relaxation.newton, loading.problem
        self.predictor, self.stepper, self.loading = predictor, stepper, loading
        self.stage, self.clock = stepper.stage, stepper.clock
        self._cuts, self._has_relaxed = 0, False
        self._steady = SteadyStep(self.newton, self._solve)

    def find_step(self) -> tuple[Span, Solution] | Verdict:
        """Try ever shorter steps until one converges, stands, and is accurate enough."""
        stepper, problem, self._cuts = self.stepper, self.problem, 0
        relaxation = self.relaxation
        relaxation.mechanism = None
        while True:
            span = stepper.propose()
            if solution := self._solve_span(span):
                slipped, movement = self._slip(solution.loads)
                if slipped <= RUNAWAY:
                    if self._accept(span, solution):
                        self.clock.slip = slipped
                        return span, solution
                    continue
                relaxation.mechanism = movement
            self._cuts += 1
            problem.counts["step_cuts"] += not self.stage.steady
            if relaxation.mechanism is not None:
                shortest = max(1e-6, _FAILURE_RESOLUTION * stepper.age / self.stage.duration)
                if self.stage.steady or not stepper.cut(span, shortest):
                    return ground_failure(problem, relaxation.mechanism)
            elif self.stage.steady:
                verdict = numerical_stop(self.newton.residual)
                return replace(verdict, cause=_NOT_STEADY + verdict.cause)
            elif not stepper.retry(span):
                return numerical_stop(self.newton.residual)

    def _solve_span(self, span: Span) -> Solution | None:
        problem, loading, stage = self.problem, self.loading, self.stage
        # Only error control keeps steps short enough for a parabola to be trusted.
        behind = self.clock.smooth_steps[: 0 if stage.steady else 1 + self.stepper.adaptive]
        self.predictor.guess(span.size, behind)
        propped = 1 - span.end / stage.duration
        loads = loading.over(loading.start + span.start, loading.start + span.end, propped)
        self._has_relaxed = False
        if not stage.steady:
            problem.begin_step(span.size, 1 / span.weight, span.memory)
            return self._solve(loads)
        before = [field.values.copy() for field in problem.unknowns]
        # A stage's first step also takes whatever has jumped as it began.
        solution = self._steady.solve(loads, span.size / stage.duration if span.start else 1.0)
        for field, values in zip(problem.unknowns, before, strict=True):
            field.past.increment[:] = field.values - values
        return solution

    def _solve(self, loads: Loads) -> Solution | None:
        guess = self.newton.residual.values()
        if solution := self.newton.solve(loads):
            return solution
        if self.stage.steady and not self.problem.displacement:
            return None  # its growing time steps are a relaxation already
        self.newton.residual.assign(guess)
        self._has_relaxed = True
        # A snap takes as many iterations in a short step as in a long one.
        return self.relaxation.solve(loads, patience=4 * 2 ** min(self._cuts, 3))

    def _movement(self) -> Floats:
        field = self.problem.fields["displacement"]
        return field.past.increment if self.stage.steady else field.values - field.past.value

    def sliding(self, loads: Loads) -> Verdict | None:
        """A mechanism that moved in the step just found, though too slowly or little to stop it."""
        problem = self.problem
        if not problem.displacement or self.stage.steady:
            return None
        if self.clock.slip > _NOTABLE_SLIP or creeps(problem, loads, self._movement()):
            return ground_failure(problem, self._movement())
        return None

    def _slip(self, loads: Loads) -> tuple[float, Floats | None]:
        """How far a mechanism will have slid after the trial step, and that step's movement."""
        if not self.problem.displacement:
            return 0.0, None
        movement = self._movement()
        more = slip(self.problem, loads, movement, 0.0 if self.clock.slip else NEGLIGIBLE_SLIP)
        return self.clock.slip + more if more else 0.0, movement

    def _slump(self) -> float:
        problem, field = self.problem, self.problem.displacement
        if not (field and (self.clock.stride or self._has_relaxed) and problem.yields()):
            return 0.0
        return problem.largest(self._movement()) / (problem.largest(field.values) or 1.0)

    def _accept(self, span: Span, solution: Solution) -> bool:
        stepper, counts = self.stepper, self.problem.counts
        self.predictor.measure_gains()
        estimate, error = StepError(self.predictor, stepper, span), None
        if stepper.adaptive:
            error = estimate.measure(solution) / stepper.settings.step_tolerance
        if not stepper.accept(span, error, snapped=self._has_relaxed, slump=self._slump()):
            return False
        self.clock.travel += estimate.travel
        counts["damped_steps"] += self._has_relaxed
        counts["steps_over_tolerance"] += error is not None and error > 2
        return True
