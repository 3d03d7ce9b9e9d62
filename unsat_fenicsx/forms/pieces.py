"""Split the sum of some terms into forms that each have one support and one test function."""

import collections
from collections.abc import Iterator
from typing import Any

import ufl
from ufl.algorithms import extract_arguments, extract_coefficients

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.quadrature import SUBDOMAIN, Named
from unsat_fenicsx.fem.supports import CELLS, FACES, INNER_FACETS, Support
from unsat_fenicsx.forms.state import State


def pieces(state: State, field: Field, form: ufl.Form) -> Iterator[tuple[ufl.Form, Support]]:
    """That over all the cells comes first. In each, the measure has the package's own id."""
    groups: dict[tuple[Support, Any], list[ufl.Integral]] = collections.defaultdict(list)
    for integral in form.integrals():
        _check_mesh(state, integral)
        kind = integral.integral_type()
        relabelled = ufl.Integral(
            integral.integrand(), kind, integral.ufl_domain(), SUBDOMAIN, integral.metadata(), None
        )
        groups[_support(state, integral), _test(field, integral)].append(relabelled)
    for (support, _), integrals in sorted(groups.items(), key=lambda x: x[0][0] != Support()):
        if (piece := ufl.Form(integrals)).arguments():
            yield piece, support


def _support(state: State, integral: ufl.Integral) -> Support:
    kind = integral.integral_type()
    data = integral.subdomain_data()
    number = integral.subdomain_id()
    if kind not in (CELLS, FACES, INNER_FACETS):
        raise InputError(f"a term has an integral of the kind '{kind}'; use dx, ds or dS")
    if isinstance(data, Named):
        return Support(kind, name=data.name)
    is_ours = number == SUBDOMAIN and data is None and "quadrature_rule" in integral.metadata()
    if is_ours or number == "everywhere":
        return Support(kind)
    if not hasattr(data, "find"):
        raise InputError(
            f"a term's measure has the id {number}, but no tags; give it MeshTags as its "
            "subdomain_data, or name a group of the mesh, as in s.dx('clay')"
        )
    if data.dim != state.dimension - (kind != CELLS):
        raise InputError("a term's measure has the wrong tags: dx needs cells, ds and dS facets")
    return Support(kind, tags=data, value=number)


def _test(field: Field, integral: ufl.Integral) -> Any:
    found = extract_arguments(integral.integrand())
    if isinstance(integral.integrand(), ufl.classes.Zero):
        return field.test
    tests = (field.test, field.corners.test) if field.corners else (field.test,)
    if len(found) != 1 or found[0] not in tests:
        raise InputError(
            "a term must be linear in the test function that it is given, and have no other"
        )
    return found[0]


def _check_mesh(state: State, integral: ufl.Integral) -> None:
    coefficients = extract_coefficients(integral.integrand())
    domains = {integral.ufl_domain(), *(x.ufl_function_space().ufl_domain() for x in coefficients)}
    if domains != {state.mesh.ufl_domain()}:
        raise InputError("a term has a function or a measure of another mesh; make it on s.mesh")
    if integral.integral_type() == CELLS:
        return
    at_gauss_points = {"solid_fraction": state.solid_fraction} | state.gauss_points.functions
    for name, function in at_gauss_points.items():
        if function in coefficients:
            raise InputError(
                f"a term on facets reads '{name}' at the Gauss points, which lie within the cells; "
                "read the flow's laws at the vertices, as in s.vertices.water_permeability, "
                "or project it onto a field"
            )
