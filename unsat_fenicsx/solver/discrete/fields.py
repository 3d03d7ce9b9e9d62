"""The equations of a model, built in or the user's, and the field of each."""

from collections.abc import Mapping

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.elements import Element
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.roles import Conserved, Role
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
_FOR_ADDED_FIELDS = ("element", "store", "carried", "osmotic_suction")


def equations_of(model: Model) -> tuple[dict[str, Equation], list[str]]:
    """By field, solved for or not; and the names of the fields that the user added."""
    built_in = [EQUILIBRIUM, WATER, AIR, *[HEAT] * model.physics.processes.thermal]
    equations = {x.field: x for x in (*built_in, *model.all_equations)}
    if model.physics.vapour:
        for field, term in ((WATER.field, vapour_flow), (AIR.field, air_diffusion)):
            if all(getattr(x, "__name__", "") != term.__name__ for x in equations[field].terms):
                equations[field] = equations[field].with_term(term)
    added = [*equations][len(built_in) :]
    for name, equation in equations.items():
        with in_context(f"the equation of {name}"):
            _check(model, equation, is_added=name in added)
    return equations, added


def _check(model: Model, equation: Equation, *, is_added: bool) -> None:
    given = [key for key in _FOR_ADDED_FIELDS if getattr(equation, key)]
    if given and not is_added:
        raise InputError(f"{given[0]} is for added fields; remove it")
    element = equation.element or Element()
    if (equation.carried or equation.osmotic_suction) and element != Element():
        raise InputError("a dissolved field is linear and scalar; remove its element")
    if equation.store and element.shape:
        raise InputError("only a scalar field has a balance; remove its store")
    if equation.store and equation.field in (x.name for x in CONSERVED.values()):
        raise InputError("a built-in balance has that name; choose another")
    if equation.carried and not model.physics.processes.water:
        raise InputError("needs a mode in which water flows; change physics.mode")


def fields_of(model: Model, domain: Domain, equations: Mapping[str, Equation]) -> dict[str, Field]:
    """By name. Rigid soil has no displacement."""
    fields = {}
    for name, equation in equations.items():
        role = _role(model, name)
        if role is Role.MOVEMENT and not model.physics.processes.deformation:
            continue
        element = _element(equation, domain.mesh.geometry.dim)
        conserved = _conserved(equation) if role is Role.OTHER else CONSERVED.get(name)
        fields[name] = Field(domain, name, equation.unit, element, role, conserved)
    return fields


def _conserved(equation: Equation) -> Conserved | None:
    """Nothing is known of its scale, nor of the work that it does."""
    if not equation.store:
        return None
    unit = equation.store_unit
    return Conserved(equation.field, unit, f"{unit}/s", content=0.0, work=0.0)


def _role(model: Model, name: str) -> Role:
    if name == EQUILIBRIUM.field:
        return Role.MOVEMENT
    if name in PRESSURES:
        return Role.PRESSURE
    return Role.TEMPERATURE if name == HEAT.field and model.physics.heat else Role.OTHER


def _element(equation: Equation, dimension: int) -> Element:
    """Displacement is a degree above the pressures, which keeps undrained soil stable."""
    if equation.field == EQUILIBRIUM.field:
        return Element("Lagrange", 2, (dimension,))
    return equation.element or Element()
