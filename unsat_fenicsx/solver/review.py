"""Walk through the stages without solving, so that bad input is refused before any work."""

from collections.abc import Sequence
from typing import Any

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.forms.boundary import Boundary
from unsat_fenicsx.forms.conditions import FreeDrainage
from unsat_fenicsx.solver.loading import Loading
from unsat_fenicsx.solver.placing import Placement
from unsat_fenicsx.solver.problem import Problem
from unsat_fenicsx.solver.supports import check_supports


def review(problem: Problem, masks: Sequence[Any]) -> list[str]:
    """Raise `InputError` for the first fault. Returns warnings."""
    everything = [
        *problem.lasting,
        *problem.seepage,
        *(x for stage in problem.staged for x in stage),
    ]
    acting: set[Boundary] = set()

    def locate(boundaries: Sequence[Boundary]) -> Loading:
        loading = Loading(problem, [(x, 0.0) for x in boundaries])
        for boundary in boundaries:
            size = len(boundary.sides if boundary.volume is None else boundary.volume)
            if problem.comm.allreduce(size):
                acting.add(boundary)
                _check_laws_at_vertices(problem, boundary)
        return loading

    problem.activate(masks[0])
    locate(problem.seepage)
    loose = []
    for index, stage in enumerate(problem.model.stages):
        if stage.activate or stage.deactivate:
            problem.activate(masks[index + 1])
            fill = Placement(problem, masks[index + 1] & ~masks[index])
            fill.start_points(as_compacted=True)
            fill.check(stress_is_given=True)
        loading = locate([*problem.lasting, *problem.staged[index]])
        for boundary in problem.staged[index]:
            _require(boundary, acting)
        if problem.displacement:
            try:
                check_supports(loading, f"stages[{index}].conditions")
            except InputError as error:  # a support that missed its place is the better message
                loose.append(error)
    for boundary in everything:
        _require(boundary, acting)
    if loose:
        raise loose[0]
    return [warning for boundary in everything if (warning := _ignored(problem, boundary))]


def _require(boundary: Boundary, acting: set[Boundary]) -> None:
    if boundary not in acting:
        hint = (
            ", or set buried = true for faces inside the soil"
            if boundary.condition.fills_regions
            else ""
        )
        raise InputError(
            f"{boundary.key}.on: no exposed face of the soil lies there; check the place{hint}"
        )


def _check_laws_at_vertices(problem: Problem, boundary: Boundary) -> None:
    used = {x for part in boundary.parts.values() for x in part.form.coefficients()}
    vertex_outputs = problem.state.vertices.functions.values()
    if used.isdisjoint(vertex_outputs) and not isinstance(boundary.condition, FreeDrainage):
        return
    for zone in problem.gauss.zones:
        touches = problem.comm.allreduce(int(boundary.mask[zone.cells].sum()))
        if touches and problem.model.soils[zone.name].retention.reads_stress:
            raise InputError(
                f"{boundary.key}: needs the permeability on the boundary, which the "
                f"stress-dependent retention law of '{zone.name}' does not give; change either"
            )


def _ignored(problem: Problem, boundary: Boundary) -> str | None:
    fields = [x.field for x in boundary.parts.values()] + [x.field for x in boundary.limits]
    if any(field in problem.unknowns for field in fields):
        return None
    if boundary.limits and boundary.volume is not None:
        return None
    advice = '; to prescribe a pressure, put it on a region or on "all"' if boundary.limits else ""
    return f"{boundary.key} has no effect in the mode '{problem.model.physics.mode}'{advice}"
