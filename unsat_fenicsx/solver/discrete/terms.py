"""The terms of a model's equations, as forms on its mesh."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import ActiveMesh
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.supports import INNER_FACETS, facet_pairs
from unsat_fenicsx.forms.equation import Equation, Term
from unsat_fenicsx.forms.pieces import pieces
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.laws import Saturated
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.material_points import Zone


class Terms:
    """Those of the fields that are solved for. Collective."""

    def __init__(
        self, symbols: State, equations: Mapping[Field, Equation], vertices: Sequence[Zone]
    ) -> None:
        self._symbols = symbols
        self._desaturates = any(
            zone.scheme["lumped"] and not isinstance(zone.soil.retention, Saturated)
            for zone in vertices
        )
        """Whether some soil keeps its changing water at the vertices."""
        self.forms: list[ResidualForm] = []
        """The terms and the sources."""
        self.stores: dict[Field, list[ResidualForm]] = {}
        """The amounts that added fields conserve."""
        self.of_users: dict[Field, list[ufl.Form]] = {}
        """The forms of the terms that are not the package's own."""
        self.carried = [symbols.fields[name] for name in symbols.carried_fields]
        for field, equation in equations.items():
            with in_context(f"the equation of {field.name}"):
                self._add(field, equation)
        for form in self.forms:
            if form.support.kind == INNER_FACETS:
                self._join_cells(form)

    def restrict(self, active_mesh: ActiveMesh) -> None:
        """Integrate over the active soil."""
        for form in (*self.forms, *(x for forms in self.stores.values() for x in forms)):
            with in_context(f"the equation of {form.field.name}"):
                form.restrict(form.support.entities(active_mesh))

    def _add(self, field: Field, equation: Equation) -> None:
        if getattr(self._symbols, field.name) is not field.function:
            raise InputError(f"terms know s.{field.name} as something else; choose another name")
        own = self._forms_of(field, equation.terms)
        if field.role is Role.OTHER:
            self._check_transport(field, own)
        self.forms += own + self._forms_of(field, equation.sources, supplies=True)
        if equation.store:
            self.stores[field] = self._forms_of(field, [equation.store])

    def _forms_of(
        self, field: Field, terms: Sequence[Term], *, supplies: bool = False
    ) -> list[ResidualForm]:
        symbols = self._symbols
        with together(field.comm):
            whole = ufl.Form([])
            for term in terms:
                form = _evaluated(term, symbols, field)
                whole += form
                if not str(getattr(term, "__module__", "")).startswith("unsat_fenicsx."):
                    self.of_users.setdefault(field, []).append(form)
            return [
                ResidualForm(symbols, field, form, support, supplies=supplies)
                for form, support in pieces(symbols, field, whole)
            ]

    def _join_cells(self, form: ResidualForm) -> None:
        """Tell the fields of a form on interior facets that it joins neighbouring cells."""
        symbols = self._symbols
        with in_context(f"the equation of {form.field.name}"):
            pairs = facet_pairs(symbols.mesh, np.ones(symbols.vertices.cells, dtype=bool))
        used = set(form.ufl_form.coefficients())
        reads_laws = not used.isdisjoint(symbols.vertices.functions.values())
        for field in symbols.fields.values():
            is_read_by_laws = reads_laws and field.role is not Role.MOVEMENT
            if field is form.field or field.function in used or is_read_by_laws:
                field.neighbours = pairs[:, [0, 2]]

    def _check_transport(self, field: Field, forms: Iterable[ResidualForm]) -> None:
        """Refuse D(θ c)/Dt + div (c qw) from the Gauss points' values, where those are wrong."""
        symbols = self._symbols
        gauss = symbols.gauss_points
        storing = {gauss.pasts[x].base for x in ("water", "saturation") if x in gauss.pasts}
        permeability = gauss.functions.get("water_permeability")
        if not (storing and permeability and self._desaturates):
            return
        uniform = {field.function: symbols.constant(np.ones(field.function.ufl_shape))}
        remains = (expand_derivatives(ufl.replace(x.ufl_form, uniform)) for x in forms)
        left = {coefficient for form in remains for coefficient in form.coefficients()}
        if permeability in left and storing & left:
            raise InputError(
                "it carries the field with s.water_flux and the rate of s.water. In unsaturated "
                "soil those are not the flux and the store that the water's equation conserves, so "
                f"a uniform {field.name} would not stay so. Use s.advect(s.{field.name}, test)"
            )


def _evaluated(term: Term, symbols: State, field: Field) -> ufl.Form:
    form = term(symbols, field.test)
    if isinstance(form, ufl.Form):
        return form
    if isinstance(form, int) and not form:  # an empty sum
        return ufl.Form([])
    name = getattr(term, "__name__", "given")
    raise InputError(f"the term '{name}' must return a form: end it with * s.dx, s.ds or s.dS")
