"""The equations of a model, built in or the user's, and the field of each."""

from collections.abc import Mapping
from typing import Any

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.forms.air import AIR
from unsat_fenicsx.forms.conserved import CONSERVED
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.forms.equilibrium import EQUILIBRIUM
from unsat_fenicsx.forms.heat import HEAT
from unsat_fenicsx.forms.vapour import air_diffusion, vapour_flow
from unsat_fenicsx.forms.water import WATER
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.solver.model import Model

PRESSURES = (WATER.field, AIR.field)
"""Every model has these fields, whether it solves for them or prescribes them."""


def equations_of(model: Model) -> tuple[dict[str, Equation], list[str]]:
    """By field, solved for or not; and the names of the fields that the user added."""
    built_in = [EQUILIBRIUM, WATER, AIR, *[HEAT] * model.physics.processes.thermal]
    equations = {x.field: x for x in (*built_in, *model.equations)}
    if model.physics.vapour:
        for field, term in ((WATER.field, vapour_flow), (AIR.field, air_diffusion)):
            if all(getattr(x, "__name__", "") != term.__name__ for x in equations[field].terms):
                equations[field] = equations[field].with_term(term)
    return equations, [*equations][len(built_in) :]


def fields_of(model: Model, domain: Domain, equations: Mapping[str, Equation]) -> dict[str, Field]:
    """By name. Rigid soil has no displacement."""
    fields = {}
    for name, equation in equations.items():
        role = _role(model, name)
        if role is Role.MOVEMENT and not model.physics.processes.deformation:
            continue
        element = _element(equation, domain.mesh.geometry.dim)
        conserved = None if role is Role.OTHER else CONSERVED.get(name)
        fields[name] = Field(domain, name, equation.unit, element, role, conserved)
    return fields


def _role(model: Model, name: str) -> Role:
    if name == EQUILIBRIUM.field:
        return Role.MOVEMENT
    if name in PRESSURES:
        return Role.PRESSURE
    return Role.TEMPERATURE if name == HEAT.field and model.physics.heat else Role.OTHER


def _element(equation: Equation, dimension: int) -> Any:
    """Displacement is a degree above the pressures, which keeps undrained soil stable."""
    return ("Lagrange", 2, (dimension,)) if equation.field == EQUILIBRIUM.field else ("Lagrange", 1)
