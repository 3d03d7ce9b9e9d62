"""A user's DOLFINx function as a polynomial in each cell of the analysis's mesh."""

from dataclasses import dataclass
from typing import Any, Self

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.places import extent
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.mesh.borrowing import undeformed


@dataclass(frozen=True)
class Polynomials:
    """A copy of a function's values. It is NaN in cells that the function does not reach."""

    element: basix.finite_element.FiniteElement
    coefficients: Floats
    """By cell, shape function and component."""

    @classmethod
    def on_mesh(cls, mesh: Any, function: Any) -> Self:
        """From a function on this mesh, or on any other that covers it. Collective."""
        source = function.function_space.mesh
        if source.geometry.dim != mesh.geometry.dim or source.comm.size != mesh.comm.size:
            raise InputError(
                "a DOLFINx function lies on a mesh of another dimension, or on other ranks; "
                "make it on the case's mesh"
            )
        own = cls._on_its_own_mesh(function)
        if source is mesh:
            return own
        with undeformed(source):
            if _has_same_cells(source, mesh):
                return own
            is_continuous = function.ufl_element() in ufl.H1
            return own._carried_over(source, mesh, is_continuous)

    def at(self, cells: Indices, reference: Floats) -> Floats:
        """A row for each of the reference points in each cell, and a column for each component."""
        basis = self.element.tabulate(0, reference)[0, :, :, 0]
        return (basis @ self.coefficients[cells]).reshape(-1, self.coefficients.shape[2])

    @classmethod
    def _on_its_own_mesh(cls, function: Any) -> Self:
        space = function.function_space
        element = space.ufl_element()
        scalar = element.sub_elements[0] if element.block_size > 1 else element
        if not (scalar.is_quadrature or _is_lagrange(scalar)) or space.component():
            raise InputError(
                "a DOLFINx function must have Lagrange, discontinuous or quadrature elements, and "
                "a space of its own; interpolate it, or collapse it"
            )
        copy = function.copy()
        copy.x.scatter_forward()
        values = copy.x.array.reshape(-1, space.dofmap.bs)[space.dofmap.list].astype(float)
        if not scalar.is_quadrature:
            return cls(scalar.basix_element, values)
        points = space.element.interpolation_points
        candidates = (_discontinuous(space.mesh, degree) for degree in (2, 1, 0))
        fitted = next(x.basix_element for x in candidates if x.dim <= len(points))
        return cls(fitted, np.linalg.pinv(fitted.tabulate(0, points)[0, :, :, 0]) @ values)

    def _carried_over(self, source: Any, mesh: Any, is_continuous: bool) -> Self:
        width = self.coefficients.shape[2]
        degree = self.element.degree
        given = dolfinx.fem.Function(_space(source, _discontinuous(source, degree), width))
        nodes = given.function_space.element.interpolation_points
        given.x.array[:] = self.at(np.arange(len(self.coefficients), dtype=np.int32), nodes).ravel()
        # Where it may jump, it is read inside the cells.
        element = _discontinuous(mesh, degree, inside=not is_continuous)
        target = dolfinx.fem.Function(_space(mesh, element, width))
        cells = np.arange(len(mesh.geometry.dofmaps[0]), dtype=np.int32)
        located = dolfinx.fem.create_interpolation_data(
            target.function_space, given.function_space, cells, _slack(mesh)
        )
        target.interpolate_nonmatching(given, cells, located)
        values = target.x.array.reshape(len(cells), element.dim, width).copy()
        values[np.reshape(located.src_owner, values.shape[:2]) < 0] = np.nan
        return type(self)(element.basix_element, values)


def _is_lagrange(element: Any) -> bool:
    return element.element_family == basix.ElementFamily.P and not element.is_mixed


def _discontinuous(mesh: Any, degree: int, *, inside: bool = False) -> Any:
    variant = basix.LagrangeVariant.gl_warped if inside else basix.LagrangeVariant.gll_warped
    return basix.ufl.element(
        "Lagrange", mesh.basix_cell(), degree, lagrange_variant=variant, discontinuous=True
    )


def _space(mesh: Any, element: Any, width: int) -> Any:
    blocked = basix.ufl.blocked_element(element, (width,)) if width > 1 else element
    return dolfinx.fem.functionspace(mesh, blocked)


def _slack(mesh: Any) -> float:
    low, high = extent(mesh.comm, mesh.geometry.x)
    return 1e-9 * float(np.max(high - low))


def _has_same_cells(source: Any, mesh: Any) -> bool:
    """As a mesh that is loaded twice has."""
    slack = _slack(mesh)
    theirs, ours = (x.geometry.x[x.geometry.dofmaps[0]] for x in (source, mesh))
    is_same = theirs.shape == ours.shape and np.allclose(theirs, ours, rtol=0, atol=slack)
    return all(mesh.comm.allgather(is_same))
