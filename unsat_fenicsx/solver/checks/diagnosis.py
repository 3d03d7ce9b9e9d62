"""Say where and why an analysis cannot go on."""

from dataclasses import dataclass, replace

import numpy as np

from unsat_fenicsx.conditions import Pressure, Reservoir
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import format_position, locate_largest
from unsat_fenicsx.fem.reductions import anywhere, largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.laws.material import CLOSED_PORES, Status
from unsat_fenicsx.laws.mechanical.critical_state import DENSE
from unsat_fenicsx.laws.outside.advice import explain_stop
from unsat_fenicsx.mesh.positions import format_coordinate
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.residual import Residual

GROUND_FAILURE, NUMERICAL_STOP = "ground failure", "not converged"
_NUMERICAL = "the solver does not converge. This is a numerical stop, with no mechanism found:"


@dataclass(frozen=True)
class Verdict:
    """Why no step could be solved, and where."""

    status: str
    cause: str
    position: tuple[float, ...]
    field: Field
    sizes: Floats
    """Of the mechanism or the fault, from 0 to 1, at the nodes of `field`."""
    cells: Indices
    """Those that were active in the attempt, which may have begun a stage."""


class Stalled(AnalysisError):
    """An analysis has stopped. It holds its last converged state."""

    def __init__(self, status: str, message: str, verdict: Verdict | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.verdict = verdict


def _verdict(problem: Problem, status: str, cause: str, field: Field, values: Floats) -> Verdict:
    """It lies where a nodal array is largest, and `cause` has a gap for that place."""
    sizes = np.linalg.norm(np.nan_to_num(values).reshape(-1, field.width), axis=1)
    most, position = locate_largest(field.comm, sizes, field.coordinates)
    cause = cause.replace("{}", format_position(position))
    sizes = sizes / (most or 1.0)
    return Verdict(status, cause, position, field, sizes, problem.active_mesh.cells)


def ground_failure(problem: Problem, mechanism: Floats) -> Verdict:
    """The verdict on a movement that has run away."""
    cause = "a mechanism slides with no stiffness left, most near {}"
    return _verdict(problem, GROUND_FAILURE, cause, problem.fields["displacement"], mechanism)


def numerical_stop(residual: Residual) -> Verdict:
    """The verdict on any other failure, from the state in which the last attempt gave up."""
    zones = residual.problem.ground.gauss.zones
    own = [fault for x in zones for fault in x.response.faults | x.tangents.faults]
    faults = [fault for listed in residual.problem.comm.allgather(own) for fault in listed]
    verdict = _likeliest_cause(residual)
    more = explain_stop(faults, [zone.material.law for zone in zones])
    return replace(verdict, cause=verdict.cause + more)


def _likeliest_cause(residual: Residual) -> Verdict:
    problem = residual.problem
    gauss = residual.problem.ground.gauss
    failed = np.zeros(gauss.points.count)
    failed[gauss.active] = gauss.arrays["status"][gauss.active, 0] == Status.FAILED
    voids = np.where(failed > 0, gauss.arrays["void_ratio"][:, 0], np.inf)
    voids = np.minimum(voids, gauss.arrays["old_void_ratio"][:, 0])[gauss.active]
    closed = np.zeros_like(failed)
    closed[gauss.active] = voids < 0.1 * CLOSED_PORES
    for points, fault, remedy in (
        (closed, "no voids are left", "Check the stiffness, the load and their units"),
        (failed, "a law finds no admissible state", "Check its parameters, and ramp sudden loads"),
    ):
        if largest(problem.comm, points):
            cause = f"{_NUMERICAL} {fault} near {{}}. {remedy}"
            field = problem.fields["water_pressure"]
            values = problem.ground.share_out({gauss.points: points})
            return _verdict(problem, NUMERICAL_STOP, cause, field, values)
    scaled = residual.rows.scaled()
    rows = residual.unknowns.rows
    field = max(rows, key=lambda x: largest(problem.comm, scaled[rows[x]]))
    remedy = (
        "Check the soil there: it may be on the brink of failure, or need a little cohesion where "
        "it has no stress"
        if field.role is Role.MOVEMENT
        else "Check the conditions there: a flux that the soil cannot carry, or sealed saturated "
        "soil that is forced to change volume"
    )
    if field.name == "water_pressure" and problem.symbols.processes.thermal:
        remedy += ", as by heat while fluids.water_compressibility is zero"
    if field.name == "temperature":
        remedy = "Check the heat that is supplied or drawn there, and its unit"
    cause = f"{_NUMERICAL} the equation of {field.name} does not converge near {{}}. {remedy}"
    return _verdict(problem, NUMERICAL_STOP, cause, field, residual.unknowns.spread(field, scaled))


def loads_carried(loading: Loading, elapsed: float, duration: float) -> str:
    """In words, the loads at some time after the stage began."""
    if not elapsed:
        return (
            "It carries none of this stage's changes; to find how much it can, ramp sudden loads, "
            "and give a steady stage several steps"
        )
    problem = loading.problem
    time = loading.start + elapsed
    loading.over(time - 1e-12 * time, time).impose(problem)
    loads = [_load_of(x, time - origin) for x, origin in loading.timed if "displacement" in x.forms]
    if largest(problem.comm, loading.imbalance):
        loads.append(f"{elapsed / duration:.1%} of this stage's placing and digging")
    if problem.model.physics.gravity:
        loads.append("its own weight")
    return f"The last load that it carried: {'; '.join(loads) or 'none'}"


def _load_of(boundary: Boundary, time: float) -> str:
    """The forms must hold the values of that time, which is on the condition's own clock."""
    condition = boundary.condition
    state = boundary.state
    if isinstance(condition, Pressure | Reservoir) and not boundary.schedules[0].function:
        value = boundary.schedules[0].over(time - 1e-12 * time, time)
        if isinstance(condition, Pressure):
            return f"a pressure of {value:.4g} kPa ({boundary.key})"
        return f"water up to {format_coordinate(value)} m ({boundary.key})"
    form = boundary.forms["displacement"]
    force = np.linalg.norm(form.field.total(form.assemble()))
    unit = "kN" if state.dimension == 3 or state.axisymmetric else "kN/m"
    return f"a force of {force:.4g} {unit} ({boundary.key})"


def still_sliding(verdict: Verdict, stage: str) -> str:
    """The warning for a stage that ends on the way to a failure."""
    return (
        f"the ground is at failure as stage {stage} ends: {verdict.cause}. It has not run away, "
        "but it has no strength to spare, or only slow drainage or a relaxation_time holds it back"
    )


def closed_pores(problem: Problem) -> str | None:
    """A warning, if soil has been squeezed to where its law must give way to its grains."""
    gauss = problem.ground.gauss
    first = gauss.arrays["first_void_ratio"][gauss.active, 0]
    closed = gauss.arrays["void_ratio"][gauss.active, 0] < np.minimum(DENSE, 0.5 * first)
    if not anywhere(problem.comm, np.count_nonzero(closed) > 0):
        return None
    where = locate_largest(problem.comm, closed * 1.0, gauss.points.positions[gauss.active])[1]
    return (
        f"the pores have all but closed near {format_position(where)}. The soil's law is too "
        "soft for the stress or suction there, so the strains are not realistic: check the "
        "stiffness, the load and max_suction, or give soil near the surface a preload"
    )
