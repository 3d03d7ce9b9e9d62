"""VTK's quadratic cells: their nodes, faces and shape functions."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Shape:
    """`layout` has the nodes' reference coordinates, doubled; `outlines` each face's corners."""

    vtk_type: int
    layout: str
    outlines: str

    @functools.cached_property
    def nodes(self) -> Floats:
        return np.array([[*node] for node in self.layout.split()], dtype=float) / 2

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def is_simplex(self) -> bool:
        return len(self.nodes) < 3**self.dimension

    @functools.cached_property
    def faces(self) -> Indices:
        """A row a face: corners and mid-side nodes in turn, and the centre of a quadrilateral."""
        corners = self.nodes[np.array([[*face] for face in self.outlines.split()], dtype=int)]
        middles = (corners + np.roll(corners, -1, axis=1)) / 2
        places = np.stack([corners, middles], axis=2).reshape(len(corners), -1, self.dimension)
        if not self.is_simplex:
            places = np.concatenate([places, corners.mean(axis=1, keepdims=True)], axis=1)
        return nearest(self.nodes, places)

    def basis(self, reference: Floats) -> Floats:
        """The shape functions at reference points, a row a point."""
        return self._monomials(reference) @ self._coefficients

    def excess(self, reference: Floats) -> Floats:
        """How far each reference point lies outside the cell; negative inside."""
        reach = reference.sum(axis=-1) if self.is_simplex else reference.max(axis=-1)
        return np.maximum(reach - 1, -reference.min(axis=-1))

    @functools.cached_property
    def _coefficients(self) -> Floats:
        return np.linalg.inv(self._monomials(self.nodes))

    def _monomials(self, reference: Floats) -> Floats:
        every = itertools.product(range(3), repeat=self.dimension)
        powers = np.array([x for x in every if sum(x) <= 2 or not self.is_simplex])
        return (reference[..., None, :] ** powers).prod(axis=-1)


SHAPES = {
    "triangle": Shape(22, "00 20 02 10 11 01", "012"),
    "quadrilateral": Shape(28, "00 20 22 02 10 21 12 01 11", "0123"),
    "tetrahedron": Shape(24, "000 200 020 002 100 110 010 001 101 011", "021 013 123 032"),
    "hexahedron": Shape(
        29,
        "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 "
        "001 201 221 021 011 211 101 121 110 112 111",
        "0321 4567 0154 1265 2376 3047",
    ),
}


def nearest(points: Floats, wanted: Floats) -> Indices:
    """For each wanted position, the number of the nearest point."""
    return np.linalg.norm(wanted[..., None, :] - points, axis=-1).argmin(axis=-1)
