"""Give a field other values between two steps, and bring the laws and the balances up to them."""

from typing import Any

import numpy as np

from unsat_fenicsx.errors import AnalysisError, InputError, in_context, unknown
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.laws.fluids import check_kelvin
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.problem import Problem
from unsat_fenicsx.solver.discrete.regime import Regime
from unsat_fenicsx.solver.discrete.sites import MeshData, field_sites, field_values
from unsat_fenicsx.solver.initial import RegionState

_PORTIONS = 50
"""Soil that remembers its path goes to the new values in so many equal parts."""


def set_field(problem: Problem, name: str, value: Any, strength_factor: float) -> None:
    """The soil takes no time over it, and does not strain. Collective."""
    field = _settable(problem, name)
    start = field.values.copy()
    with in_context(f"set('{name}')"):
        target = _target(problem, field, name, value)
    # The mesh has yet to follow the last step's movement.
    increments = {x: x.past.increment.copy() for x in problem.unknowns.moving}
    remembers = any(zone.material.variable_units for zone in problem.ground.gauss.zones)
    problem.begin_step(Regime(strength_factor))
    for share in np.linspace(0, 1, 1 + (_PORTIONS if remembers else 1))[1:]:
        field.values[:] = share * target + (1 - share) * start
        if not problem.evaluate():
            raise AnalysisError(f"set('{name}'): a law finds no admissible state at those values")
        problem.commit()
    for moving, increment in increments.items():
        moving.past.increment[:] = increment
    problem.ledger.book_placed()


def _settable(problem: Problem, name: str) -> Field:
    field = problem.fields.get("water_pressure" if name == "suction" else name)
    if field is None:
        names = [x.name for x in problem.fields.values() if x.role is not Role.MOVEMENT]
        raise InputError(f"set: {unknown('field', name, [*names, 'suction'])}")
    if field.role is Role.MOVEMENT:
        raise InputError(
            f"set: '{name}' follows from equilibrium; move the soil by a condition with a Control"
        )
    return field


def _target(problem: Problem, field: Field, name: str, value: Any) -> Floats:
    """All the field's entries. Those outside the active soil stay as they are."""
    with together(problem.comm):
        state = _as_state(problem, name, value)
    given = state.fields[name] if name in problem.added_fields else getattr(state, name)
    data = MeshData(problem.mesh, [state])
    nodes, sites = field_sites(data, field, field.cells, state)
    target = field.values.copy()
    with together(problem.comm):
        values = field_values(field, sites, given)
        if name == "suction":
            values = problem.fields["air_pressure"].values[nodes, None] - values
        if name == "air_pressure":
            problem.model.fluids.check_air_pressure(values)
        if name == "temperature" and problem.symbols.processes.thermal:
            check_kelvin(values, "temperature")
        target.reshape(-1, field.width)[nodes] = values
    return field.shared(target)


def _as_state(problem: Problem, name: str, value: Any) -> RegionState:
    """A field takes here what it takes in the initial state."""
    if value is None:
        raise InputError("needs a number, a function of position or a DOLFINx function")
    table = {"fields": {name: value}} if name in problem.added_fields else {name: value}
    return RegionState.from_table(table)
