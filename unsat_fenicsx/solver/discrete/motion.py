"""Mesh updating: move the nodes with the soil, and turn its tensors with it."""

import numpy as np
import ufl

from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.fem.compiling import compile_expression
from unsat_fenicsx.fem.places import format_position, locate_largest
from unsat_fenicsx.fem.quadrature import geometry_element
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.laws.tensors import COMPONENTS
from unsat_fenicsx.solver.discrete.problem import Problem


class MeshMotion:
    """Applies each step's displacement to the mesh. Each point keeps its volume of solids."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.field = problem.fields["displacement"]
        self._basis = self.field.basis(geometry_element(problem.mesh).points)
        points = problem.ground.gauss.points
        self._orientation = np.sign(points.determinants)
        self._spin = compile_expression(
            ufl.skew(ufl.grad(problem.ground.movement)), points.reference, problem.mesh
        )

    def follow(self) -> None:
        """Call it once between steps."""
        problem = self.problem
        field = self.field
        geometry = self.problem.mesh.geometry
        self._rotate_tensors()
        nodes = geometry.dofmaps[0]
        dimension = problem.dimension
        movement = self._basis @ field.past.increment.reshape(-1, dimension)[field.cell_nodes]
        geometry.x[nodes, :dimension] = geometry.x[nodes, :dimension] + movement
        solids = [x.points.solids * x.points.volumes for x in problem.ground.point_sets]
        self.measure()
        for material_points, volume in zip(problem.ground.point_sets, solids, strict=True):
            material_points.points.solids[:] = volume / material_points.points.volumes

    def measure(self) -> None:
        """Renew all that depends on where the nodes are."""
        for points in self.problem.symbols.flow_points:
            points.measure_geometry()
        for field in self.problem.fields.values():
            vars(field).pop("coordinates", None)
        self.problem.symbols.measure_height()
        self.problem.measure_nodes()

    def check(self) -> None:
        """Raise `AnalysisError` if a cell has turned inside out."""
        gauss = self.problem.ground.gauss
        inverted = (gauss.points.determinants * self._orientation <= 0).ravel()[gauss.active]
        if self.problem.comm.allreduce(int(inverted.any())):
            _, where = locate_largest(
                self.problem.comm, inverted, gauss.points.positions[gauss.active]
            )
            raise AnalysisError(
                f"mesh updating has turned a cell inside out at {format_position(where)}; "
                "use larger cells there, or switch physics.update_mesh off"
            )

    def _rotate_tensors(self) -> None:
        """Hughes and Winget's rotation, (I − W/2)⁻¹ (I + W/2), which is exactly orthogonal."""
        problem = self.problem
        gauss = self.problem.ground.gauss
        dimension = self.problem.dimension
        problem.ground.movement.x.array[:] = self.field.past.increment
        spin = np.zeros((len(problem.active_mesh.cells) * gauss.points.per_cell, 3, 3))
        in_plane = self._spin.eval(problem.mesh, problem.active_mesh.cells)
        spin[:, :dimension, :dimension] = in_plane.reshape(-1, dimension, dimension)
        scale = 1 / (1 + (spin * spin).sum(axis=(1, 2), keepdims=True) / 8)
        rotation = np.eye(3) + scale * (spin + spin @ spin / 2)
        for name in ("stress", "constitutive_stress"):
            gauss.arrays[name][gauss.active] = _rotated(gauss.arrays[name][gauss.active], rotation)
        strain = problem.ground.records.strain
        strain[gauss.active] = _rotated(strain[gauss.active], rotation)
        gauss.arrays["old_constitutive_stress"][:] = gauss.arrays["constitutive_stress"]
        self._rotate_variables(rotation)

    def _rotate_variables(self, rotation: Floats) -> None:
        """The laws' tensor variables, by the rotation of each active point."""
        gauss = self.problem.ground.gauss
        arrays = gauss.arrays
        for zone in gauss.zones:
            for names in zone.material.internal.tensors.values():
                places = np.arange(gauss.points.count)[gauss.active].searchsorted(zone.points)
                components = np.hstack([arrays[name][zone.points] for name in names])
                for name, values in zip(
                    names, _rotated(components, rotation[places]).T, strict=True
                ):
                    arrays[name][zone.points, 0] = arrays[f"old_{name}"][zone.points, 0] = values


def refill_cells(problem: Problem) -> None:
    """On a fixed mesh, give each point the solids that its present specific volume implies."""
    for material_points in problem.ground.point_sets:
        points = material_points.points
        active = material_points.active
        fractions = 1 / (1 + material_points.arrays["old_void_ratio"][active, 0])
        for past in points.pasts.values():  # BDF2 remembers the last change of volume stored
            past.increment[active] *= points.solids[active] / fractions
        points.solids[active] = fractions


def _rotated(components: Floats, rotation: Floats) -> Floats:
    rows, columns = np.array([*COMPONENTS.values()][: components.shape[1]]).T
    tensors = np.zeros_like(rotation)
    tensors[:, rows, columns] = tensors[:, columns, rows] = components
    return (rotation @ tensors @ rotation.transpose(0, 2, 1))[:, rows, columns]
