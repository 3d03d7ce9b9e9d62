"""The state at time zero: pore pressures, stresses from weight, and equilibrium."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import ufl

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.fem.places import Box, format_position, locate_largest, sides_of
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.solver.checks.diagnosis import Stalled, ground_failure, numerical_stop
from unsat_fenicsx.solver.discrete.initial_state import InitialState
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.loads import Bounds, Failure, Loads
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.nonlinear.newton import Newton
from unsat_fenicsx.solver.nonlinear.relaxation import Creep
from unsat_fenicsx.solver.stages.continuation import equilibrate, relax
from unsat_fenicsx.solver.stages.safety import CANNOT_STAND, LOWEST, STRENGTHENING
from unsat_fenicsx.solver.stages.steady import find_steady_state, flow_solver

_NOTABLE_CHANGE = 0.02
"""Of K0 stresses, as a share of the greatest stress in the skeleton."""


def _uses_weight(problem: Problem, initial_state: InitialState) -> bool:
    """Whether some stresses are to be found from the soil's weight."""
    unstressed = any(state.net_stress is None for _, state, _ in initial_state.groups)
    return bool(problem.displacement) and problem.model.physics.gravity and unstressed


def _by_k0(problem: Problem, initial_state: InitialState) -> bool:
    method = problem.model.initial.stress
    return method == "k0" or (method is None and any(x.k0 for _, x, _ in initial_state.groups))


def check_initial(problem: Problem, initial_state: InitialState) -> None:
    """Raise `InputError` for the faults that show without solving."""
    if problem.boundaries.seepage and problem.fields["water_pressure"] not in problem.unknowns:
        raise InputError("initial.seepage: needs a mode in which water flows")
    if not _uses_weight(problem, initial_state):
        if not problem.boundaries.seepage:
            initial_state.check(stress_is_given=True)
    elif _by_k0(problem, initial_state):
        for key, state, _ in initial_state.groups:
            if state.k0 is None and state.net_stress is None:
                raise InputError(f'{key}.k0: is required; or set initial.stress = "gravity"')


def initialise(problem: Problem, initial_state: InitialState) -> tuple[float, list[str]]:
    """Solve for what the set fields and points leave open.

    Returns the strength factor at which the ground stands, and warnings.
    """
    strength_factor = 1.0
    warnings = []
    seepage = Seepage(problem, initial_state) if problem.boundaries.seepage else None
    if seepage:
        seepage.solve()
    if _uses_weight(problem, initial_state):
        loads = _standing_loads(problem)
        _load_by_weight(problem, initial_state, loads)
        if seepage:  # void ratios have changed, and with them perhaps the permeability
            seepage.solve()
            _load_by_weight(problem, initial_state, loads := _standing_loads(problem))
        initial_state.check(stress_is_given=False)
        given = problem.ground.gauss.arrays["stress"].copy()
        strength_factor = _settle(problem, loads)
        if strength_factor < 1:
            warnings.append(CANNOT_STAND)
        elif _by_k0(problem, initial_state):
            warnings += _redistributed(problem, given)
    elif seepage:
        initial_state.check(stress_is_given=True)
    return strength_factor, warnings


def _redistributed(problem: Problem, given: Floats) -> Iterator[str]:
    gauss = problem.ground.gauss
    changes = abs(gauss.arrays["stress"] - given).max(axis=1)[gauss.active]
    most, where = locate_largest(problem.comm, changes, gauss.points.positions[gauss.active])
    if most > _NOTABLE_CHANGE * largest(
        problem.comm, gauss.arrays["constitutive_stress"][gauss.active]
    ):
        yield (
            f"the K0 stresses were out of balance or beyond the soil's strength, and changed by up "
            f"to {most:.3g} kPa near {format_position(where)} as they settled. K0 suits level "
            'ground and layers; elsewhere, prefer initial.stress = "gravity"'
        )


class Seepage:
    """Steady flow of water and heat in the soil as it stands."""

    def __init__(self, problem: Problem, initial_state: InitialState) -> None:
        self.problem = problem
        self.initial_state = initial_state
        self.newton = flow_solver(problem, problem.boundaries.seepage_fields, "initial seepage")

    def solve(self) -> None:
        loads = Loading(self.problem, self.problem.boundaries.in_seepage()).over(0.0, 0.0)
        if isinstance(find_steady_state(self.newton, loads), Failure):
            verdict = numerical_stop(self.newton.residual)
            raise Stalled(
                verdict.status,
                "initial.seepage: no steady flow was found, least of all near "
                f"{format_position(verdict.position)}. Check that some boundary sets a water "
                "pressure, and that the soil can carry the prescribed fluxes",
                verdict,
            )
        self.initial_state.start_points()


def _standing_loads(problem: Problem) -> Loads:
    """The case's own conditions at time zero, and the first stage's supports and open water."""
    first = problem.boundaries.staged[0]
    loads = Loading(problem, problem.boundaries.in_stage(0)).over(0.0, 0.0)
    later = [form for x in first if not x.condition.standing for form in x.forms.values()]
    given = loads.bounds["displacement"]
    lower, upper = (np.where(given.held, 0.0, x) for x in (given.lower, given.upper))
    standing = tuple(form for form in loads.stage.forms if form not in later)
    return replace(
        loads,
        stage=replace(loads.stage, forms=standing),
        bounds={"displacement": Bounds(lower, upper, given.owner)},
    )


def _stiffnesses(problem: Problem, initial_state: InitialState, by_k0: bool) -> Floats:
    """For each cell, a matrix that turns strain into stress, in components."""
    size = 2 * problem.dimension
    vertical = problem.dimension - 1
    matrices = np.zeros((problem.ground.gauss.points.cells, size, size))
    gauss = problem.ground.gauss
    zones = [zone for zone in gauss.zones if zone.key.startswith("soils.")]
    moduli_are_known = all(hasattr(zone.soil.mechanical, "youngs_modulus") for zone in zones)
    for (_, state, group), zone in itertools.product(initial_state.groups, zones):
        cells = np.intersect1d(group, zone.cells)
        centres = problem.ground.data.centres(cells)
        k0 = centres.read(state.k0 or 1.0)
        if by_k0:
            # Only vertical stiffness, so that each point carries the column above it.
            matrices[cells] = np.diag([0.0] * 3 + [1e-6] * (size - 3))
            matrices[cells, :3, vertical] = k0[:, None]
            matrices[cells, vertical, vertical] = 1.0
            continue
        law: Any = zone.soil.mechanical
        ratio = getattr(law, "poissons_ratio", None)
        ratios = centres.read(0.3 if ratio is None else ratio)
        nu = (np.minimum(k0 / (1 + k0), 0.49) if state.k0 else ratios)[:, None, None]
        modulus = centres.read(law.youngs_modulus if moduli_are_known else 1.0)[:, None, None]
        own = np.tile(np.eye(size), (len(cells), 1, 1))
        own[:, :3, :3] += nu / (1 - 2 * nu)
        if problem.model.physics.section == "plane-stress":
            own -= own[:, :, 2:3] * own[:, 2:3] / own[:, 2:3, 2:3]
        matrices[cells] = own * (modulus / (1 + nu))
    return matrices * (1e5 / largest(problem.comm, matrices))


def _load_by_weight(problem: Problem, initial_state: InitialState, loads: Loads) -> None:
    """Add elastic stresses until they carry the weight, which itself depends on them."""
    state = problem.symbols
    gauss = problem.ground.gauss
    field = problem.fields["displacement"]
    by_k0 = _by_k0(problem, initial_state)
    matrices = _stiffnesses(problem, initial_state, by_k0)
    stiffness = state.cell_function(matrices.shape[1:])
    stiffness.x.array[:] = matrices.ravel()
    stress = stiffness * ufl.as_vector(state.strain_components(field.function))
    virtual = [x * (1 if i < 3 else 2) for i, x in enumerate(state.strain_components(field.test))]
    elastic = ResidualForm(state, field, ufl.dot(stress, ufl.as_vector(virtual)) * state.dx)
    elastic.restrict(problem.active_mesh.cells)
    weight = [form for form in problem.forms if form.field is field]
    newton = Newton(
        Residual(problem, [field], [elastic], inert=weight, evaluate=lambda: True),
        "initial stresses",
    )
    if by_k0:
        held = np.ones((len(field.values) // field.width, field.width), dtype=bool)
        active_mesh = problem.active_mesh
        base = active_mesh.nodes(field, sides_of(active_mesh.select(Box(facing="down"))))
        held[:, -1] = False
        held[field.nodes_among(base), -1] = True
        limit = np.where(held.ravel() | field.idle, 0.0, np.inf)
        supports = replace(loads.bounds[field.name], lower=-limit, upper=limit)
        loads = replace(loads, bounds={field.name: supports})
    open_cells = [cells for _, x, cells in initial_state.groups if x.net_stress is None]
    points = gauss.points.of_cells(np.concatenate(open_cells))
    target = np.zeros_like(initial_state.net_stress)
    added = np.zeros_like(initial_state.net_stress)
    for _ in range(20):
        target += added
        initial_state.net_stress[points] += (target - gauss.arrays["constitutive_stress"])[points]
        initial_state.start_points()
        previous = field.values.copy()
        field.values[:] = 0.0
        if isinstance(newton.solve(loads), Failure):
            raise AnalysisError(
                "initial: the stresses from weight could not be found; check the supports"
            )
        strain = problem.ground.strain_of(field.values).reshape(
            len(matrices), gauss.points.per_cell, matrices.shape[1]
        )
        added = (strain @ matrices.transpose(0, 2, 1)).reshape(target.shape)
        # Regions with a given stress keep it, so the same correction can recur.
        if min(
            largest(problem.comm, added),
            largest(problem.comm, field.values - previous) * 1e5 / problem.active_mesh.size,
        ) < 1e-7 * largest(problem.comm, target):
            break
    field.values[:] = 0.0


def _settle(problem: Problem, loads: Loads) -> float:
    """Let the real laws redistribute what elastic or K0 stresses leave unbalanced.

    Returns the strength factor: 1, unless ground whose safety is sought needs more strength.
    """
    newton = Newton(Residual(problem, problem.unknowns.moving), "settling")
    creep = Creep(newton)
    start = problem.memory.copy()
    asks_for_safety = problem.model.stages[0].safety
    strength_factor = 1.0
    while failure := equilibrate(creep, loads, strength_factor):
        if failure.mechanism is None or not (asks_for_safety and strength_factor > LOWEST):
            raise _cannot_settle(newton, failure)
        problem.memory.put_back(start)
        strength_factor /= STRENGTHENING
    # What the loose tolerance has left would move the soil in the first step.
    relax(Creep(newton, newton.settings.tolerance), loads, strength_factor)
    for field in problem.unknowns.moving:
        field.values[:] = field.past.value[:] = 0.0
    return strength_factor


def _cannot_settle(newton: Newton, failure: Failure) -> Stalled:
    if failure.mechanism is None:
        verdict = numerical_stop(newton.residual)
        return Stalled(verdict.status, f"under the soil's own weight, {verdict.cause}", verdict)
    verdict = ground_failure(newton.problem, failure.mechanism)
    return Stalled(
        verdict.status,
        f"the ground cannot stand under its own weight: {verdict.cause}. Check the strength, "
        'the water table and the supports; on a slope, prefer initial.stress = "gravity" to k0'
        ". With safety = true, the first stage gives its factor of safety instead",
        verdict,
    )
