"""Resume the embankment in FOLDER while something befalls the last rank: FOLDER EVENT NUMBER."""

import os
import random
import resource
import signal
import sys
import threading

from mpi4py import MPI
from result_files import EMBANKMENT

import unsat_fenicsx as uf
from unsat_fenicsx import parallel

folder, event, number = sys.argv[1], sys.argv[2], int(sys.argv[3])
victim = MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1
parallel.PATIENCE = 0.5
changes = 0


def kill_while_writing(action, arguments):
    """Die at the NUMBERth use of the folder, or within the two milliseconds after it."""
    global changes
    if action.startswith(("open", "os.", "shutil.")) and folder in str(arguments):
        changes += 1
        if changes == number and number % 2:
            os.kill(os.getpid(), signal.SIGKILL)
        elif changes == number:
            delay = random.Random(number).uniform(0, 0.002)
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()


def disturb(result):
    if victim and len(result.history["time"]) == number + 1:
        if event.startswith("SIG"):
            signal.raise_signal(signal.Signals[event])
        elif event == "exception":
            raise ZeroDivisionError("on one rank only")
        elif event == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))


if event == "kill" and MPI.COMM_WORLD.rank == number // 2 % MPI.COMM_WORLD.size:
    sys.setswitchinterval(1e-4)
    sys.addaudithook(kill_while_writing)
interval = 0 if event in ("kill", "full") else 600
case = uf.Case.read(EMBANKMENT, {"output.checkpoint_interval": interval})
try:
    uf.run(case, folder, resume=True, on_step=disturb)
except uf.AnalysisError as error:
    sys.exit(f"stopped: {error}")
