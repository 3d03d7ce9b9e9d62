"""So many runs in one process leave nothing behind. Run by test_communicators.py."""

import contextlib
import gc
import sys

from mpi4py import MPI
from petsc4py import PETSc
from small_cases import column

import unsat_fenicsx as unsat

WORLD = MPI.COMM_WORLD
LOAD = {"type": "pressure", "on": "top", "value": 50}


def free_communicators():
    """As many as MPI will still give, up to 4,000."""
    gc.collect()
    taken = []
    with contextlib.suppress(MPI.Exception):
        while len(taken) < 4000:
            taken.append(MPI.COMM_SELF.Dup())
    for comm in taken:
        comm.Free()
    return len(taken)


def held():
    return free_communicators(), len(PETSc.Options().getAll())


def stop(result):
    if len(result.history["time"]) > 1:
        raise unsat.AnalysisError("enough")


def on_a_communicator_of_its_own():
    comm = WORLD.Dup()
    unsat.run(column(LOAD), comm=comm)
    comm.Free()


def after_the_meshs_communicator_is_freed():
    comm = WORLD.Dup()
    domain = column().mesh.load(comm)
    comm.Free()
    unsat.run(column(LOAD, mesh=domain))


def stopped():
    with contextlib.suppress(unsat.AnalysisError):
        unsat.run(column(LOAD), on_step=stop)


KINDS = [
    lambda: unsat.run(column(LOAD)),
    lambda: unsat.run(column(LOAD, solver={"linear": "iterative"})),
    lambda: unsat.run(column(LOAD, physics={"gravity": True})),
    on_a_communicator_of_its_own,
    after_the_meshs_communicator_is_freed,
    stopped,
]

KINDS[0]()  # PETSc and mpi4py each keep a copy of the world's communicator
before = held()
for number in range(int(sys.argv[1])):
    KINDS[number % len(KINDS)]()
    unsat.check(column(LOAD))
assert held() == before, (before, held())
print("nothing is left")
