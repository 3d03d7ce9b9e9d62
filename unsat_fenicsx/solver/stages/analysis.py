"""Run a model's stages, step by step."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unsat_fenicsx.fem.places import ActiveMesh
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.files.wording import readable_time
from unsat_fenicsx.forms.residual_form import imbalance_of
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.solver.checks.diagnosis import (
    GROUND_FAILURE,
    Stalled,
    Verdict,
    closed_pores,
    loads_carried,
    still_sliding,
)
from unsat_fenicsx.solver.checks.phases import changes_of_phase
from unsat_fenicsx.solver.checks.preflight import preflight
from unsat_fenicsx.solver.discrete.balance import Balance
from unsat_fenicsx.solver.discrete.carriage import Carriage
from unsat_fenicsx.solver.discrete.controls import Changes
from unsat_fenicsx.solver.discrete.initial_state import InitialState
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.discrete.memory import SOIL
from unsat_fenicsx.solver.discrete.motion import MeshMotion, refill_cells
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.regime import Regime, Span
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.failures import explaining_petsc
from unsat_fenicsx.solver.model import Model, Stage
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.stages.construction import enter_stage, plan_construction
from unsat_fenicsx.solver.stages.marching import March, Trial
from unsat_fenicsx.solver.stages.prediction import Predictor
from unsat_fenicsx.solver.stages.safety import (
    CANNOT_STAND,
    LOWEST,
    STRENGTHENING,
    Safety,
    StrengthReduction,
)
from unsat_fenicsx.solver.stages.setting import set_field
from unsat_fenicsx.solver.stages.stepping import SLACK, Clock, Stepper
from unsat_fenicsx.solver.stages.time_zero import check_initial, initialise


@dataclass(frozen=True)
class Step:
    """A converged step, or the initial state, which has no `span`."""

    time: float
    stage: int
    solution: Solution
    span: Span | None = None
    iterations: int = 0
    is_output: bool = True
    safety: Safety | None = None


@dataclass(frozen=True)
class SavedState:
    """All that one step hands to the next."""

    clock: Clock
    balances: dict[str, Balance]
    arrays: Floats
    """A copy of `Analysis.memory`."""
    controls: Changes


class Analysis:
    """`start` it, and `step` until it is `at_end`. All its methods are collective.

    Making one checks the whole model against its mesh, and solves nothing.
    """

    def __init__(self, model: Model, domain: Domain) -> None:
        self.model = model
        self.problem = problem = Problem(model, domain)
        self.masks = plan_construction(model, domain, problem.ground.gauss.points.cells)
        """The active cells at time zero, and then in each stage."""
        self.warnings = preflight(problem, self.masks)
        problem.activate(self.masks[0])
        self._initial_state = InitialState(problem, self.masks[0])
        self._initial_state.set_fields()
        self._initial_state.start_points()
        check_initial(problem, self._initial_state)
        self.clock = Clock()
        self.predictor = Predictor(problem)
        moves = model.physics.update_mesh and problem.displacement
        self._motion = MeshMotion(problem) if moves else None
        self._take_up(self._stage_loading())

    @property
    def time(self) -> float:
        return self.problem.boundaries.starts[self.clock.stage] + self.clock.elapsed

    @property
    def stage(self) -> Stage:
        """That of the last step, until the next has begun."""
        return self.model.stages[self.clock.stage]

    @property
    def at_end(self) -> bool:
        return self.clock.stage + 1 == len(self.model.stages) and self._stage_is_over

    def has_reached(self, time: float) -> bool:
        """But for rounding, which no step could cover."""
        ahead = self.model.stages[self.clock.stage : self.clock.stage + 1 + self._stage_is_over]
        return self.at_end or time <= self.time + 2 * SLACK * max(x.duration for x in ahead)

    @functools.cached_property
    def newton(self) -> Newton:
        """The solver of the steps. Making it checks the user's PETSc options."""
        with explaining_petsc(self.model.solver.petsc):
            return Newton(Residual(self.problem, self.problem.unknowns), "steps")

    def active_meshes(self) -> Iterator[ActiveMesh]:
        """The active soil at time zero, and then in each stage."""
        problem = self.problem
        return (ActiveMesh(problem.domain, x, problem.original_positions) for x in self.masks)

    def start(self) -> Step:
        """Find the state at time zero."""
        problem = self.problem
        with explaining_petsc(self.model.solver.petsc):
            self.clock.strength_factor, warnings = initialise(problem, self._initial_state)
        self.warnings += warnings
        problem.ground.records.begin(self.masks[0], problem.fields["water_pressure"])
        problem.ledger.open(problem.measures.volumes)
        self._take_up(self._stage_loading())
        return Step(0.0, 0, self._initial_exchange())

    def step(self, until: float = math.inf) -> Step:
        """Take the next step, which does not pass a time. If that raises, `restore` a state."""
        counts = self.problem.work.counts
        iterations_before = counts["newton_iterations"]
        with explaining_petsc(self.model.solver.petsc):
            trial = self._find_step(until)
            iterations = counts["newton_iterations"] - iterations_before
            self._warn_of_sliding(trial)
            self._commit(trial)
            self._warn_of_state()
            is_output = self._march.stepper.at_output
            safety = self._safety(trial) if is_output and self.stage.safety else None
        self._warn_of_unused_options()
        return Step(
            self.time, self.clock.stage, trial.solution, trial.span, iterations, is_output, safety
        )

    def set(self, name: str, value: Any) -> None:
        """Give a field other values between two steps. If that raises, `restore` a state."""
        set_field(self.problem, name, value, self.clock.strength_factor)
        self.clock.note_jump()

    def save(self) -> SavedState:
        """A copy of the state between two steps."""
        balances = {name: x.copy() for name, x in self.problem.ledger.balances.items()}
        return SavedState(
            self.clock.copy(), balances, self.memory.copy(), self.problem.controls.save()
        )

    def restore(self, state: SavedState) -> None:
        """Go back to a state, or on to that of a checkpoint."""
        problem = self.problem
        self.clock = state.clock.copy()
        problem.ledger.balances = {name: x.copy() for name, x in state.balances.items()}
        problem.controls.restore(state.controls)
        begun = self.clock.stage + 1 if self.clock.steps else 0
        problem.ground.use_soils(begun)
        problem.activate(self.masks[begun])
        self._take_up(self._stage_loading())
        self.memory.put_back(state.arrays)
        if self._motion:
            self._motion.measure()

    def release_solvers(self) -> None:
        """Free the matrices and factors. Another step would make them anew."""
        for name in ("_march", "_strength_reduction", "newton"):
            vars(self).pop(name, None)

    def _find_step(self, until: float) -> Trial:
        """Ground whose safety is sought, and that has never stood, is strengthened until it can."""
        while True:
            start = self.save() if self._may_be_strengthened else None
            self._follow_controls()
            self._follow_soil()
            self._begin_stage_if_due()
            if self._motion:
                self._motion.check()
            found = self._march.find_step(until - self.loading.start)
            if isinstance(found, Trial):
                return found
            if not (start and self.stage.safety and found.status == GROUND_FAILURE):
                raise self._stalled(found)
            self._restore_stronger(start)

    @property
    def _may_be_strengthened(self) -> bool:
        factor = self.clock.strength_factor
        has_never_stood = factor < 1 or not self.clock.steps
        return has_never_stood and factor > LOWEST and any(x.safety for x in self.model.stages)

    def _restore_stronger(self, state: SavedState) -> None:
        factor = state.clock.strength_factor / STRENGTHENING
        self.restore(replace(state, clock=replace(state.clock, strength_factor=factor)))
        if CANNOT_STAND not in self.warnings:
            self.warnings.append(CANNOT_STAND)

    def _follow_controls(self) -> None:
        if self.problem.controls.follow(self.time, self.clock.stage + self._stage_is_over):
            self.clock.note_jump()

    def _follow_soil(self) -> None:
        """Bring the mesh, or its solids, up to the last step's movement."""
        if not self.clock.steps:
            return
        if self._motion:
            self._motion.follow()
        elif self.model.physics.specific_volume == "current":
            refill_cells(self.problem)
            self.problem.ledger.book_placed()

    @property
    def _stage_is_over(self) -> bool:
        return self.clock.elapsed == self.stage.duration

    def _begin_stage_if_due(self) -> None:
        clock = self.clock
        if self._stage_is_over:
            clock.begin_next_stage()
        if not clock.elapsed:
            self._take_up(enter_stage(self.problem, clock.stage, self.masks[clock.stage + 1]))

    def _stage_loading(self) -> Loading:
        boundaries = self.problem.boundaries
        index = self.clock.stage
        return Loading(self.problem, boundaries.in_stage(index), boundaries.starts[index])

    def _take_up(self, loading: Loading) -> None:
        """Make these the present conditions, and renew all that holds them."""
        self.loading = loading
        self.memory = self.problem.memory.adding(SOIL, self.predictor.views() | loading.views())
        """Every array that one step hands to the next."""
        vars(self).pop("_march", None)

    @functools.cached_property
    def _march(self) -> March:
        breaks = self.loading.breaks()
        jumps = self.loading.breaks(jumps_only=True)
        stepper = Stepper(self.stage, self.model.solver, self.clock, breaks, jumps)
        return March(self.newton, self.predictor, stepper, self.loading)

    def _commit(self, trial: Trial) -> None:
        problem = self.problem
        if self.stage.steady:  # it has committed each portion on its way
            problem.ledger.book_placed()
            return
        self.predictor.before_commit()
        problem.commit()
        problem.ledger.book_step(trial.solution.supply, trial.span)

    @functools.cached_property
    def _strength_reduction(self) -> StrengthReduction:
        return StrengthReduction(self.problem)

    def _search(self, loads: Loads) -> Safety:
        return self._strength_reduction.search(loads, self.clock.strength_factor)

    def _safety(self, trial: Trial) -> Safety:
        safety = self._search(trial.solution.loads)
        if safety.doubt:
            self.warnings.append(f"the factor of safety at {self.time:.6g} s: {safety.doubt}")
        return safety

    def _warn_of_sliding(self, trial: Trial) -> None:
        if self._stage_is_over and (sliding := self._march.sliding(trial)):
            self.warnings.append(still_sliding(sliding, self._stage_name))

    def _warn_of_state(self) -> None:
        for warning in (closed_pores(self.problem), *changes_of_phase(self.problem)):
            if warning and not any(x.startswith(warning[:30]) for x in self.warnings):
                self.warnings.append(warning)

    def _warn_of_unused_options(self) -> None:
        for key in self.newton.options.unused() if self.at_end else ():
            self.warnings.append(f"solver.petsc.{key} had no effect; check its spelling")

    def _initial_exchange(self) -> Solution:
        """The reactions and flows that hold the initial state, for the first row of results."""
        problem = self.problem
        loads = self.loading.over(0.0, 0.0)
        loads.impose(problem)
        problem.begin_step(Regime(self.clock.strength_factor))
        problem.withdraw()
        forms = (*problem.forms, *loads.stage.forms)
        reactions = {}
        for field in problem.unknowns:
            bounds = loads.bounds[field.name]
            held = bounds.held | (field.values >= bounds.upper)
            reactions[field.name] = np.where(held, imbalance_of(field, forms), 0.0)
        supplies = {x: x.assemble() for x in forms if x.supplies}
        carried = {
            x: Carriage(x, loads, reactions["water_pressure"][: x.owned], supplies).amounts()
            for x in problem.terms.carried
        }
        return Solution(loads, reactions, supplies, carried)

    @property
    def _stage_name(self) -> str:
        return f"'{self.stage.name}'" if self.stage.name else str(self.clock.stage + 1)

    def _stalled(self, verdict: Verdict) -> Stalled:
        elapsed = self.clock.elapsed
        cause = verdict.cause
        if verdict.status == GROUND_FAILURE:
            carried = loads_carried(self.loading, elapsed, self.stage.duration)
            cause = f"the ground fails: {cause}. {carried}"
            if self.stage.safety and self.model.physics.mode == "drained":
                end = self.loading.start + self.stage.duration
                factor = self._search(self.loading.over(end, end)).factor
                cause += f". Under all of the stage's loads, its factor of safety is {factor:.2f}"
        when = f"at {self.time:.6g} s, {readable_time(elapsed)} into stage {self._stage_name}"
        return Stalled(verdict.status, f"{when}, {cause}", verdict)
