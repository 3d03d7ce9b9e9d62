"""Ranks with different pasts solve one case together. Run by test_communicators.py."""

import pytest
from mpi4py import MPI
from small_cases import DEMOS

import unsat_fenicsx as unsat

WORLD, PATH = MPI.COMM_WORLD, DEMOS / "terzaghi.toml"
DRAINED = {"stages.0.steps": 3, "stages.0.duration": 1e9, "stages.0.output_times": []}


def check(case, comm):
    """Once the layer has drained, its settlement is q H / M."""
    settlement = unsat.run(case, comm=comm).history["settlement"][-1]
    assert settlement == pytest.approx(100 / 120_000, rel=1e-3)


case = unsat.Case.read(PATH, DRAINED)
if WORLD.rank == WORLD.size - 1:
    check(case, MPI.COMM_SELF)
check(case, WORLD)

# Rank 0 alone gets the sweep's only run, and with it the forms of another section.
ring = unsat.Vary(key="physics.section", values=["axisymmetric"])
assert not unsat.sweep(unsat.Sweep(case=PATH, set=DRAINED, vary=[ring])).failures
check(unsat.Case.read(PATH, DRAINED | {"physics.section": "axisymmetric"}), WORLD)
print("checked")
