"""Measure the groups of a `Domain` from its coordinates, without compiling a form."""

import basix
import numpy as np


def _sizes(mesh, dim, entities):
    from dolfinx.mesh import entities_to_geometry

    if not len(entities):
        return np.zeros(0)
    mesh.topology.create_connectivity(dim, mesh.topology.dim)
    shape = basix.cell.subentity_types(mesh.basix_cell())[dim][0]
    element = basix.create_element(
        basix.ElementFamily.P,
        shape,
        mesh.geometry.cmaps[0].degree,
        basix.LagrangeVariant.equispaced,
    )
    points, weights = basix.make_quadrature(shape, 6)
    nodes = mesh.geometry.x[entities_to_geometry(mesh, dim, entities)]
    tangents = np.einsum("dqn,enx->eqdx", element.tabulate(1, points)[1:, :, :, 0], nodes)
    return np.sqrt(np.linalg.det(tangents @ tangents.swapaxes(-1, -2))) @ weights


def measures(domain):
    """The length, area or volume of each region and boundary, over all ranks."""
    mesh, found = domain.mesh, {}
    for codim, groups in enumerate([domain.regions, domain.boundaries]):
        dim = mesh.topology.dim - codim
        owned = mesh.topology.index_map(dim).size_local
        for name, entities in groups.items():
            assert entities.dtype == np.int32 and (np.diff(entities) > 0).all()
            found[name] = mesh.comm.allreduce(_sizes(mesh, dim, entities[entities < owned]).sum())
    return found


def midpoints(domain, name):
    """The middle of each local cell or facet of a group."""
    from dolfinx.mesh import compute_midpoints

    dim = domain.mesh.topology.dim - (name in domain.boundaries)
    return compute_midpoints(domain.mesh, dim, (domain.regions | domain.boundaries)[name])
