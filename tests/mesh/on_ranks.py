"""Run by test_ranks.py under mpirun: every rank's part agrees with the mesh on one rank."""

import sys
from pathlib import Path

import numpy as np
import pytest
from mesh_measures import measures, midpoints
from mpi4py import MPI
from small_cases import SILT

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.mesh_mistakes import mesh_mistakes
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh import Domain, Mesh
from unsat_fenicsx.mesh.contact import unjoined_place

WORLD = MPI.COMM_WORLD


def cells_by_original_index(domain):
    mesh = domain.mesh
    nodes = mesh.geometry.x[mesh.geometry.dofmaps[0]].tolist()
    return dict(zip(mesh.topology.original_cell_index.tolist(), nodes, strict=True))


def places(points):
    return set(map(tuple, points.round(8).tolist()))


def assert_same(part, whole):
    from dolfinx.mesh import compute_midpoints

    assert list(part.regions) == list(whole.regions)
    assert list(part.boundaries) == list(whole.boundaries)
    assert measures(part) == pytest.approx(measures(whole))
    assert unjoined_place(part.mesh) is None
    dim = part.mesh.topology.dim - 1
    facets = part.mesh.topology.index_map(dim)
    every = np.arange(facets.size_local + facets.num_ghosts, dtype=np.int32)
    here = places(compute_midpoints(part.mesh, dim, every))
    for name in part.boundaries:
        assert places(midpoints(part, name)) == places(midpoints(whole, name)) & here
    for name in part.regions:
        assert places(midpoints(part, name)) <= places(midpoints(whole, name))


def check_files(folder):
    for index, source in enumerate(
        [
            Mesh(geometry="embankment", parameters={"length": 5, "refinement": 0.4}),
            Mesh(geometry="column", parameters={"cells_y": 2, "layers": 2}),  # fewer than the ranks
        ]
    ):
        source.convert(folder / f"{index}.xdmf")
        whole = source.load(MPI.COMM_SELF)
        for part in (source.load(WORLD), Mesh(file=folder / f"{index}.xdmf").load(WORLD)):
            assert_same(part, whole)
            assert cells_by_original_index(part).items() <= cells_by_original_index(whole).items()


def ghosted_square(comm):
    """Only owned entities are tagged, on a mesh with ghost cells."""
    from dolfinx import mesh as dm

    mesh = dm.create_unit_square(comm, 4, 4, ghost_mode=dm.GhostMode.shared_facet)
    tags = []
    for dim, marker in ((2, lambda x: x[1] < 0.51), (1, lambda x: np.isclose(x[1], 0.5))):
        mesh.topology.create_entities(dim)
        owned = np.arange(mesh.topology.index_map(dim).size_local, dtype=np.int32)
        marked = np.isin(owned, dm.locate_entities(mesh, dim, marker)).astype(np.int32)
        tags.append(dm.meshtags(mesh, dim, owned, marked))
    return Domain.from_dolfinx(mesh, *tags, {"clay": 1, "all": [0, 1]}, {"drain": 1})


def check_own_mesh():
    part = ghosted_square(WORLD)
    assert_same(part, ghosted_square(MPI.COMM_SELF))
    assert measures(part)["clay"] == pytest.approx(0.5)
    assert measures(part)["drain"] == pytest.approx(1)
    assert list(part.boundaries) == ["0", "drain"]
    assert len(part.regions["all"]) == part.mesh.topology.index_map(2).size_local
    with pytest.raises(InputError, match="cell_tags is not given"):
        Domain.from_dolfinx(part.mesh, region_names={"clay": 1})


CUBES = """
For k In {0 : 1}  // in mm, with y upward, and the second on the first but not joined to it
  Geometry.AutoCoherence = 0;
  corner = newp; Point(corner) = {0, 2000 * k, 0};
  edge[] = Extrude {2000, 0, 0} { Point{corner}; Layers{1}; };
  floor[] = Extrude {0, 0, 2000} { Curve{edge[1]}; Layers{1}; Recombine; };
  cube[] = Extrude {0, 2000, 0} { Surface{floor[1]}; Layers{1}; Recombine; };
  Physical Volume(Sprintf("cube_%g", k)) = {cube[1]};
EndFor
Physical Surface("top") = {cube[0]};
"""


def check_mistakes(folder):
    """There are fewer cells than three ranks, and the cubes need not share a rank."""
    if WORLD.rank == 0:
        (folder / "cubes.geo").write_text(CUBES)
    WORLD.barrier()
    case = Case(
        mesh={"file": folder / "cubes.geo"},
        physics={"gravity": True},
        soils={"all": SILT},
        stages=[{"duration": 1}],
    )
    unjoined, turned, scaled = mesh_mistakes(case, case.mesh.load(WORLD))
    assert "near (1000, 2000, 1000) m but are not joined" in unjoined
    assert "y upward: 'top'" in turned
    assert "millimetres" in scaled


def check_errors(folder):
    with pytest.raises(InputError, match="cells or more"):
        Mesh(geometry="block", parameters={"thickness": 10, "refinement": 1000}).load(WORLD)
    with pytest.raises(InputError, match="height must be above 0"):
        Mesh(geometry="sample", parameters={"height": -1}).load(WORLD)
    with pytest.raises(InputError, match="no such file"):
        Mesh(file=folder / "absent.xdmf").load(WORLD)
    with pytest.raises(InputError, match="--overwrite"):
        Mesh(geometry="sample").convert(folder / "0.xdmf")


if __name__ == "__main__":
    check_files(Path(sys.argv[1]))
    check_own_mesh()
    check_mistakes(Path(sys.argv[1]))
    check_errors(Path(sys.argv[1]))
    if WORLD.allreduce(1) == WORLD.size and WORLD.rank == 0:
        print(f"checked on {WORLD.size}")
