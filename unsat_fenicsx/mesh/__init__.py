"""Gmsh in; a distributed DOLFINx mesh with named regions and boundaries out."""

from unsat_fenicsx.mesh.domain import Domain
from unsat_fenicsx.mesh.source import Mesh, geometry_path, shipped_geometries

__all__ = ["Domain", "Mesh", "geometry_path", "shipped_geometries"]
