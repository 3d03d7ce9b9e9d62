"""Unit squares and cubes whose nodes are moved at random, while their faces stay flat."""

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

import unsat_fenicsx as unsat

KINDS = [
    ("triangle", "plane-strain"),
    ("quadrilateral", "plane-strain"),
    ("triangle", "axisymmetric"),
    ("quadrilateral", "axisymmetric"),
    ("tetrahedron", None),
    ("hexahedron", None),
]


def distorted(shape, seed=0, *, degree=1, comm=MPI.COMM_WORLD):
    """With `degree` 2 the cells are curved."""
    import dolfinx

    cell = getattr(dolfinx.mesh.CellType, shape)
    dimension = dolfinx.mesh.cell_dim(cell)
    count = 4 if dimension == 2 else 3
    create = dolfinx.mesh.create_unit_square if dimension == 2 else dolfinx.mesh.create_unit_cube
    regular = create(MPI.COMM_SELF, *[count] * dimension, cell)
    space = dolfinx.fem.functionspace(regular, ("Lagrange", degree))
    points = space.tabulate_dof_coordinates()[:, :dimension].round(12)
    shifts = np.random.default_rng(seed).uniform(-0.2, 0.2, points.shape) / count / degree**2
    points += shifts * ((points > 0) & (points < 1))
    element = ufl.Mesh(basix.ufl.element("Lagrange", shape, degree, shape=(dimension,)))
    share = slice(None) if comm.rank == 0 else slice(0)
    cells = space.dofmap.list.astype(np.int64)
    mesh = dolfinx.mesh.create_mesh(comm, cells[share], element, points[share])
    return unsat.Domain.from_dolfinx(mesh)


class Cube:
    """The places of such a mesh, and runs on it."""

    def __init__(self, shape, section, seed=0, **options):
        self.domain, self.section = distorted(shape, seed, **options), section
        self.dimension = 2 if section else 3
        self.up = "xyz"[self.dimension - 1]
        self.top, self.bottom = {self.up: 1}, {self.up: 0}
        self.area = np.pi if section == "axisymmetric" else 1.0
        """Of the top, and so the volume too."""
        self.diagonal = [[0.0] * self.dimension, [1.0] * self.dimension]

    def run(self, mode, soil, conditions, probes, *, gravity=False, stage=None, **more):
        return unsat.run(
            unsat.Case(
                mesh=self.domain,
                physics={"mode": mode, "section": self.section, "gravity": gravity},
                soils={"all": soil},
                stages=[{"duration": 1, "steps": 1, "conditions": conditions} | (stage or {})],
                probes=probes,
                **more,
            )
        )
