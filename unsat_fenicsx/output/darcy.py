"""The flux of a fluid or of conducted heat in each cell, as its balance carries it."""

import dolfinx
import numpy as np

from unsat_fenicsx.fem.quadrature import geometry_element
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.solver.discrete.problem import Problem

FLUXES = {"water_pressure": "water", "air_pressure": "air", "temperature": "heat"}
"""What flows down the gradient of each field."""


def mean_flux(problem: Problem, name: str, cells: Indices) -> Floats:
    """The mean of −k ∇h or of −λ ∇T over each cell, a row a cell, for one of `FLUXES`.

    Across a wetting front, k at one point times the cell's gradient is far from what flows.
    """
    field = problem.fields[name]
    fluid = FLUXES[name]
    geometry = problem.mesh.geometry
    nodes = geometry.x[geometry.dofmaps[0][cells], : problem.dimension]
    heads = field.values[field.cell_nodes[cells]]
    if fluid == "water":
        for solute, suction, efficiency in problem.symbols.processes.osmosis:
            heads -= efficiency * suction * problem.fields[solute].values[field.cell_nodes[cells]]
    heads /= getattr(problem.model.fluids, f"{fluid}_unit_weight", 1.0)
    if fluid == "water" and problem.model.physics.gravity:
        heights = nodes[:, : heads.shape[1], -1]  # the vertices come first
        if problem.symbols.processes.thermal:
            densities = problem.ground.nodal_fluids().water_density[field.cell_nodes[cells]]
            heights = heights * densities.mean(axis=1, keepdims=True)
        heads += heights
    flux = np.zeros((len(cells), problem.dimension))
    for material_points in problem.ground.point_sets:
        points = material_points.points
        conductances, volumes = (
            x.reshape(points.cells, points.per_cell)[cells]
            for x in (material_points.arrays[f"{fluid}_conductance"], points.volumes)
        )
        if conductances.any():
            shapes = field.space.element.basix_element.tabulate(1, points.reference)[1:, ..., 0]
            maps = geometry_element(problem.mesh).tabulate(1, points.reference)[1:, ..., 0]
            jacobians = np.array([[nodes[..., x] @ y.T for x in range(len(maps))] for y in maps])
            gradients = _solved(jacobians, np.array([heads @ slope.T for slope in shapes]))
            weights = conductances * volumes / volumes.sum(axis=1, keepdims=True)
            flux -= np.einsum("cp,icp->ci", weights, gradients)
    if fluid != "heat" and isinstance(layers := problem.symbols.anisotropy, dolfinx.fem.Function):
        tensors = layers.x.array.reshape(-1, problem.dimension, problem.dimension)
        flux = np.einsum("cij,cj->ci", tensors[cells], flux)
    return flux


def _solved(rows: Floats, values: Floats) -> Floats:
    """Cramer's rule, for many small systems along the last axes; LAPACK takes them one by one."""
    if len(rows) == 2:
        (a, b), (c, d) = rows
        cofactors = np.array([[d, -c], [-b, a]])
    else:
        cofactors = np.array([np.cross(rows[i - 2], rows[i - 1], axis=0) for i in range(3)])
    return np.einsum("i...,ij...->j...", values, cofactors) / (rows[0] * cofactors[0]).sum(axis=0)
