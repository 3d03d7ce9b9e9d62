"""A checkpoint holds any number of tables, and each is read back on any partition."""

import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from mpi_helper import run_script

import unsat_fenicsx as unsat
from unsat_fenicsx.output import checkpoint
from unsat_fenicsx.solver.discrete.memory import SOIL, Table, View

LINKS = "../links"
"""No file is named after a table."""


def tables(comm):
    """The nodes of two meshes' cells; and two records by keys alone, so a third rank has none."""
    found = {}
    for label, cells in (("wall", 3), (SOIL, 8)):
        mesh = unsat.Mesh(geometry="column", parameters={"cells_y": cells}).load(comm).mesh
        found[label] = Table.of_cells(mesh, {"x": View(mesh.geometry.x, mesh.geometry.dofmaps[0])})
    keys = np.array([7, 10**12])[comm.rank :: comm.size]
    slips = View(np.outer(keys, [0.5, -2.0]), np.arange(len(keys))[:, None])
    return found | {LINKS: Table(keys, len(keys), {"slip": slips})}


def write(folder, comm):
    checkpoint.save(folder, comm, 1, {"time": 2.0}, tables(comm))


def check(folder, comm):
    stored = checkpoint.Checkpoint(folder, comm)
    assert {name: x.count for name, x in stored.tables.items()} == {SOIL: 8, "wall": 3, LINKS: 2}
    for label, table in tables(comm).items():
        ((array, _),) = table.views.values()
        expected = array.copy()
        array[:] = np.nan
        stored.tables[label].fill(table)
        np.testing.assert_array_equal(array, expected)


def test_from_one_rank_to_three_and_back(tmp_path):
    write(tmp_path, MPI.COMM_SELF)
    run_script(3, __file__, tmp_path)
    assert len([*tmp_path.glob("checkpoint/step_*/*.bin")]) == 9
    check(tmp_path, MPI.COMM_SELF)


def test_damage_to_any_table_is_noticed(tmp_path):
    write(tmp_path, MPI.COMM_SELF)
    (part,) = tmp_path.glob("checkpoint/step_*/table_2_*.bin")
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(unsat.InputError, match=r"table_2_part_0\.bin: the checkpoint is damaged"):
        checkpoint.Checkpoint(tmp_path, MPI.COMM_SELF)


if __name__ == "__main__":
    check(Path(sys.argv[1]), MPI.COMM_WORLD)
    write(Path(sys.argv[1]), MPI.COMM_WORLD)
