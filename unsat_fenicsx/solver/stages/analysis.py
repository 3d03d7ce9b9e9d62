"""Run a model's stages, step by step."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from unsat_fenicsx.solver.discrete.balance import Balance, Total
from unsat_fenicsx.solver.discrete.initial_state import InitialState
from unsat_fenicsx.solver.discrete.loading import Loading, Timed
from unsat_fenicsx.solver.discrete.loads import Solution
from unsat_fenicsx.solver.discrete.memory import Memory, nodal_view
from unsat_fenicsx.solver.discrete.motion import MeshMotion, refill_cells
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.discrete.span import Span
from unsat_fenicsx.solver.model import Model
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Relaxation
from unsat_fenicsx.solver.stages.construction import enter_stage, plan_construction
from unsat_fenicsx.solver.stages.marching import March
from unsat_fenicsx.solver.stages.prediction import Predictor
from unsat_fenicsx.solver.stages.safety import (
    CANNOT_STAND,
    LOWEST,
    STRENGTHENING,
    Safety,
    StrengthReduction,
)
from unsat_fenicsx.solver.stages.stepping import Clock, Stepper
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


def _copies(clock: Clock, balances: dict[str, Balance]) -> tuple[Clock, dict[str, Balance]]:
    return clock.copy(), {fluid: x.copy() for fluid, x in balances.items()}


class Analysis:
    """Making one checks the whole model against its mesh, and solves nothing."""

    def __init__(self, model: Model, domain: Domain) -> None:
        self.model, self.problem = model, Problem(model, domain)
        problem = self.problem
        self.starts = [
            *itertools.accumulate((stage.duration for stage in model.stages), initial=0.0)
        ]
        self.masks = plan_construction(model, domain, problem.gauss.points.cells)
        """The active cells at time zero, and then in each stage."""
        self.warnings = preflight(problem, self.masks)
        problem.activate(self.masks[0])
        self._initial_state = InitialState(problem, self.masks[0])
        self._initial_state.set_fields()
        self._initial_state.start_points()
        check_initial(problem, self._initial_state)
        self.clock, self.predictor = Clock(), Predictor(problem)
        self.motion = (
            MeshMotion(problem) if model.physics.update_mesh and problem.displacement else None
        )
        self.loading = self._load_stage()
        """The conditions of the present stage."""
        self._saved: SavedState | None = None
        self._memory: tuple[Loading, Memory] | None = None

    @property
    def balances(self) -> dict[str, Balance]:
        return self.problem.balances

    @property
    def time(self) -> float:
        return self.starts[self.clock.stage] + self.clock.elapsed

    @functools.cached_property
    def newton(self) -> Newton:
        return Newton(Residual(self.problem, self.problem.unknowns, self.problem.forms))

    @functools.cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.newton)

    @functools.cached_property
    def _strength_reduction(self) -> StrengthReduction:
        return StrengthReduction(self.problem)

    def active_meshes(self) -> Iterator[ActiveMesh]:
        """The active soil at time zero, and then in each stage."""
        return (
            ActiveMesh(self.problem.domain, x, self.problem.original_positions) for x in self.masks
        )

    def start(self) -> Step:
        """Find the state at time zero."""
        problem = self.problem
        self.warnings += initialise(problem, self._initial_state)
        problem.records.begin(self.masks[0], problem.fields["water_pressure"])
        self.clock.strength_factor = problem.strength_factor
        for field in problem.unknowns:
            if quantity := problem.conserved.get(field.name):
                stored, least = problem.stored(quantity.name), problem.least_store(quantity)
                self.balances[quantity.name] = Balance(stored, stored, Total(), greatest=least)
        self.loading = self._load_stage()
        self._saved = None
        return Step(0.0, 0, self._initial_exchange())

    @property
    def at_end(self) -> bool:
        clock, stages = self.clock, self.model.stages
        return clock.stage + 1 == len(stages) and clock.elapsed == stages[-1].duration

    def steps(self) -> Iterator[Step]:
        """Go on from the clock to the end of the last stage."""
        stages, march = self.model.stages, None
        while not self.at_end:
            clock, converged, self._saved = self.clock, self.state(), None
            if clock.steps:
                self._follow_soil()
            if clock.elapsed == stages[clock.stage].duration:
                clock.begin_next_stage()
            stage = stages[clock.stage]
            if not clock.elapsed:
                active, timed = self.masks[clock.stage + 1], self._timed()
                self.loading = enter_stage(self.problem, clock.stage, active, timed, self.time)
            if march is None or not clock.elapsed:
                breaks = self.loading.breaks(), self.loading.breaks(jumps_only=True)
                stepper = Stepper(stage, self.model.solver, clock, *breaks)
                march = March(self._relaxation, self.predictor, stepper, self.loading)
            if self.motion:
                self.motion.check()
            iterations = self.problem.counts["newton_iterations"]
            if isinstance(found := march.find_step(), Verdict):
                if self._strengthens(found, converged):
                    march = None
                    continue
                stalled = self._stalled(found)
                self.restore(converged)
                raise stalled
            if clock.elapsed == stage.duration and (sliding := march.sliding(found[1].loads)):
                self.warnings.append(still_sliding(sliding, self._stage_name))
            del converged  # on a large mesh, room for the next
            yield self._commit(*found, iterations, stepper.at_output)
        for key in self.newton.unused_options():
            self.warnings.append(f"solver.petsc.{key} had no effect; check its spelling")

    def _strengthens(self, verdict: Verdict, converged: SavedState) -> bool:
        """Go back with stronger soil, if ground whose safety is sought has never stood."""
        factor, stage = self.clock.strength_factor, self.model.stages[self.clock.stage]
        never_stood = factor < 1 or not self.clock.steps
        if not (
            verdict.status == GROUND_FAILURE and stage.safety and never_stood and factor > LOWEST
        ):
            return False
        clock = replace(converged.clock, strength_factor=factor / STRENGTHENING)
        self.restore(replace(converged, clock=clock))
        if CANNOT_STAND not in self.warnings:
            self.warnings.append(CANNOT_STAND)
        return True

    @property
    def memory(self) -> Memory:
        """`Problem.memory`, and the arrays that time stepping adds."""
        if self._memory is None or self._memory[0] is not self.loading:
            views = self.problem.memory.views | self.predictor.views()
            if field := self.problem.displacement:
                views["anchor"] = nodal_view(field, self.loading.anchor)
                views["release"] = nodal_view(field, self.loading.imbalance)
            self._memory = self.loading, Memory(views)
        return self._memory[1]

    def state(self) -> SavedState:
        """The state between two steps. All who ask for it there share one copy."""
        if self._saved is None:
            self._saved = SavedState(*_copies(self.clock, self.balances), self.memory.copy())
        return self._saved

    def restore(self, state: SavedState) -> None:
        """Go back to a state, or on to that of a checkpoint. Collective."""
        self.clock, self.problem.balances = _copies(state.clock, state.balances)
        begun = self.clock.stage + 1 if self.clock.steps else 0
        self.problem.use_soils(begun)
        self.problem.activate(self.masks[begun])
        self.loading, self._saved = self._load_stage(), state
        self.problem.strength_factor = self.clock.strength_factor
        self.memory.put_back(state.arrays)
        if self.motion:
            self.motion.measure()

    def _follow_soil(self) -> None:
        if self.motion:
            self.motion.follow()
        elif self.model.physics.specific_volume == "current":
            refill_cells(self.problem)
            self.problem.book_placed()

    def _timed(self) -> Timed:
        problem, stage = self.problem, self.clock.stage
        lasting = [(x, 0.0) for x in problem.lasting]
        return lasting + [(x, self.starts[stage]) for x in problem.staged[stage]]

    def _load_stage(self) -> Loading:
        return Loading(self.problem, self._timed(), self.starts[self.clock.stage])

    def _initial_exchange(self) -> Solution:
        """The reactions and flows that hold the initial state, for the first row of results."""
        problem, loads = self.problem, self.loading.over(0.0, 0.0)
        loads.impose(problem)
        problem.begin_step(0.0, 0.0, 0.0)
        problem.withdraw()
        forms, reactions = (*problem.forms, *loads.forms), {}
        for field in problem.unknowns:
            bounds = loads.bounds[field.name]
            held = bounds.held | (field.values >= bounds.upper)
            reactions[field.name] = np.where(held, imbalance_of(field, forms), 0.0)
        return Solution(loads, reactions, {x: x.assemble() for x in forms if x.supplies})

    def _commit(self, span: Span, solution: Solution, iterations: int, is_output: bool) -> Step:
        """`iterations` is the count before the step."""
        problem, stage = self.problem, self.model.stages[self.clock.stage]
        if stage.steady:
            problem.book_placed()
        else:
            self.predictor.before_commit()
            problem.commit()
            for name, quantity in problem.conserved.items():
                if balance := self.balances.get(quantity.name):
                    field = problem.fields[name]
                    balance.supplied.add(field.total(solution.supply(field))[0], span)
                    balance.record(problem.stored(quantity.name))
        for warning in (closed_pores(problem), *changes_of_phase(problem)):
            if warning and not any(x.startswith(warning[:30]) for x in self.warnings):
                self.warnings.append(warning)
        iterations, safety = problem.counts["newton_iterations"] - iterations, None
        if stage.safety and is_output:
            safety = self._strength_reduction.search(solution.loads)
            if safety.doubt:
                self.warnings.append(f"the factor of safety at {self.time:.6g} s: {safety.doubt}")
        return Step(self.time, self.clock.stage, solution, span, iterations, is_output, safety)

    @property
    def _stage_name(self) -> str:
        name = self.model.stages[self.clock.stage].name
        return f"'{name}'" if name else str(self.clock.stage + 1)

    def _stalled(self, verdict: Verdict) -> Stalled:
        clock, cause = self.clock, verdict.cause
        stage = self.model.stages[clock.stage]
        if verdict.status == GROUND_FAILURE:
            carried = loads_carried(self.loading, clock.elapsed, stage.duration)
            cause = f"the ground fails: {cause}. {carried}"
            if stage.safety and self.model.physics.mode == "drained":
                end = self.starts[clock.stage + 1]
                factor = self._strength_reduction.search(self.loading.over(end, end)).factor
                cause += f". Under all of the stage's loads, its factor of safety is {factor:.2f}"
        when = f"at {self.time:.6g} s, {readable_time(clock.elapsed)} into stage {self._stage_name}"
        return Stalled(verdict.status, f"{when}, {cause}", verdict)
