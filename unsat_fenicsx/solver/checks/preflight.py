"""Walk through the stages without solving, so that bad input is refused before any work."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from unsat_fenicsx.conditions import Climate, FreeDrainage
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import numbers_in
from unsat_fenicsx.conditions.phreatic import lowest
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.extents import ranged_boxes
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import extent, sides_of
from unsat_fenicsx.fem.types import Mask
from unsat_fenicsx.solver.checks.reach import Reach
from unsat_fenicsx.solver.checks.supports import check_supports
from unsat_fenicsx.solver.discrete.boundaries import Timed
from unsat_fenicsx.solver.discrete.initial_state import InitialState
from unsat_fenicsx.solver.discrete.loading import Loading
from unsat_fenicsx.solver.discrete.problem import Problem

_ANCHORS = {
    "water_pressure": "water-pressure, water-table, reservoir or seepage-face",
    "temperature": "temperature or convection",
}


def preflight(problem: Problem, masks: Sequence[Mask]) -> list[str]:
    """Raise `InputError` for the first fault. Returns warnings."""
    everything = [*problem.boundaries]
    acting: set[Boundary] = set()
    reach = Reach()

    def locate(timed: Timed, start: float, duration: float) -> Loading:
        loading = Loading(problem, timed, start)
        reach.watch(loading, duration)
        for boundary in loading.boundaries:
            sides = boundary.sides if boundary.forms else sides_of(boundary.extent.whole)
            size = len(sides if boundary.volume is None else boundary.volume)
            if problem.comm.allreduce(size):
                acting.add(boundary)
                _check_laws_at_vertices(problem, boundary)
        return loading

    problem.activate(masks[0])
    locate(problem.boundaries.in_seepage(), 0.0, 0.0)
    if problem.boundaries.seepage:
        seeping = [x for x in problem.boundaries.seepage_fields if x in problem.unknowns]
        _check_steady(problem, problem.boundaries.seepage, seeping, "initial.seepage")
    loose: list[InputError] = []
    slurries: set[str] = set()
    for index, stage in enumerate(problem.model.stages):
        if stage.activate or stage.deactivate or stage.soils:
            problem.ground.use_soils(index + 1)
            problem.activate(masks[index + 1])
            fill = InitialState(problem, masks[index + 1] & ~masks[index])
            fill.start_points(as_compacted=True)
            fill.check(stress_is_given=True)
            slurries |= fill.without_hardening()
        start = problem.boundaries.starts[index]
        loading = locate(problem.boundaries.in_stage(index), start, stage.duration)
        for boundary in problem.boundaries.staged[index]:
            _require(boundary, acting)
        if stage.steady:
            _check_steady(problem, loading.boundaries, problem.unknowns, f"stages[{index}].steady")
        if problem.displacement:
            try:
                check_supports(loading, f"stages[{index}].conditions")
            except InputError as error:  # a support that missed its place is the better message
                loose.append(error)
    problem.ground.use_soils(0)
    placed = (np.diff(masks, axis=0) & masks[1:]).any(axis=0)
    for at in problem.ground.point_sets:  # of the fill that was tried
        at.clear(np.flatnonzero(placed).astype(np.int32))
    for boundary in everything:
        _require(boundary, acting)
    if loose:
        raise loose[0]
    warnings = [*(_ignored(problem, boundary) for boundary in everything), _unreduced(problem)]
    warnings += [_flooded(problem, everything), *reach.warnings()]
    warnings += [
        f"the soil of '{name}' starts with no stress, so it is as soft as a slurry; give it a "
        "net_stress and a preconsolidation under [initial], or switch physics.gravity on"
        for name in InitialState(problem, masks[0]).without_stress()
    ]
    warnings += [
        f"the fill '{name}' is placed normally consolidated, so it is as soft as a slurry; "
        f"give its compaction in initial.regions.{name}, as preconsolidation or preload"
        for name in sorted(slurries)
    ]
    return [*filter(None, warnings), *_unlikely_units(problem, everything)]


def _check_steady(
    problem: Problem, boundaries: Sequence[Boundary], fields: Iterable[Field], key: str
) -> None:
    """With fixed fluxes alone, any amount of water or heat would be a steady state."""
    outputs = [x for at in problem.symbols.flow_points for x in at.functions.values()]
    for field in (x for x in fields if x.name in _ANCHORS):
        forms = [form for x in boundaries for form in x.forms.values()]
        if field.name == "water_pressure":
            forms += problem.forms
        elif any(x.field == field.name for x in problem.model.equations):
            continue  # the user's own equation may hold it
        responds = any(
            form.supplies
            and form.field is field
            and not {field.function, *outputs}.isdisjoint(form.ufl_form.coefficients())
            for form in forms
        )
        if not (responds or any(limit.field is field for x in boundaries for limit in x.limits)):
            raise InputError(
                f"{key}: a steady state needs a boundary that sets the "
                f"{field.name.replace('_', ' ')}; add a {_ANCHORS[field.name]}"
            )


def _unlikely_units(problem: Problem, boundaries: Sequence[Boundary]) -> Iterator[str]:
    """Numbers that were probably meant in mm/day or MPa."""
    for boundary in boundaries:
        for key in ("rain", "evaporation") if isinstance(boundary.condition, Climate) else ():
            if (most := numbers_in(getattr(boundary.condition, key)).max(initial=0.0)) > 2e-4:
                yield f"{boundary.key}.{key} reaches {most:g} m/s; check its unit"
    for name, soil in problem.model.all_soils.items():
        for key in ("youngs_modulus", "shear_modulus"):
            given = getattr(soil.mechanical, key, None)
            modulus = max(getattr(given, "values", [given]))
            if isinstance(modulus, float) and modulus < 200:
                yield f"{name}.mechanical.{key} is only {modulus:g} kPa; check its unit"


def _flooded(problem: Problem, boundaries: Sequence[Boundary]) -> str | None:
    level = lowest(problem.model.initial.water_table)
    top = extent(problem.comm, problem.original_positions)[1][-1]
    if (
        level is None
        or level <= top + 1e-6 * problem.active_mesh.size
        or any(x.condition.standing for x in boundaries)
    ):
        return None
    return (
        f"initial.water_table is a height, and {level:g} m is above all the soil, "
        "yet no reservoir presses on it"
    )


def _unreduced(problem: Problem) -> str | None:
    soils = [(zone.name, zone.soil) for zone in problem.ground.gauss.zones]
    names = [f"'{name}'" for name, x in soils if x.mechanical and not x.mechanical.reducible]
    if not names or not any(stage.safety for stage in problem.model.stages):
        return None
    return (
        f"{', '.join(names)} will keep full strength, as the law has none that can be reduced; "
        "so the factor of safety is too high if the slip passes through there"
    )


def _require(boundary: Boundary, acting: set[Boundary]) -> None:
    if boundary not in acting:
        hint = (
            ", or set buried = true for faces inside the soil"
            if boundary.condition.fills_regions
            else ""
        )
        wholly = " wholly" if any(ranged_boxes(boundary.condition.on)) else ""
        raise InputError(
            f"{boundary.key}.on: no exposed face of the soil lies{wholly} there; "
            f"check the place{hint}"
        )


def _check_laws_at_vertices(problem: Problem, boundary: Boundary) -> None:
    used = {x for form in boundary.forms.values() for x in form.ufl_form.coefficients()}
    vertex_outputs = problem.symbols.vertices.functions.values()
    if used.isdisjoint(vertex_outputs) and not isinstance(boundary.condition, FreeDrainage):
        return
    for zone in problem.ground.gauss.zones:
        touches = problem.comm.allreduce(int(boundary.mask[zone.cells].sum()))
        if touches and zone.soil.retention.reads_stress:
            raise InputError(
                f"{boundary.key}: needs the permeability on the boundary, which the "
                f"stress-dependent retention law of '{zone.name}' does not give; change either"
            )


def _ignored(problem: Problem, boundary: Boundary) -> str | None:
    fields = [x.field for x in boundary.forms.values()] + [x.field for x in boundary.limits]
    if any(field in problem.unknowns for field in fields):
        return None
    if boundary.limits and boundary.volume is not None:
        return None
    advice = '; to prescribe a pressure, put it on a region or on "all"' if boundary.limits else ""
    if all(field.name == "temperature" for field in fields) and fields:
        return f'{boundary.key} has no effect without physics.heat; put it on a region or on "all"'
    return f"{boundary.key} has no effect in the mode '{problem.model.physics.mode}'{advice}"
