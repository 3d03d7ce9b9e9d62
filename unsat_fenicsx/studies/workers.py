"""Processes that solve one run after another.

Unlike in a pool of `multiprocessing`, a process that dies takes only its own run with it, and
the user's script is not imported again.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from unsat_fenicsx.studies.records import CRASHED, Record, attempt

_LAUNCHER_VARIABLES = (
    "PMI_",
    "PMIX_",
    "OMPI_COMM_",
    "OMPI_MCA_ess",
    "OMPI_MCA_orte",
    "MV2_COMM_",
    "SLURM_STEP_NUM_TASKS",
)
"""With these, a worker would try to join its parent's MPI job."""


class _Worker:
    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None

    def solve(self, path: Path, table: dict[str, Any]) -> Record:
        if self.process is None:
            settings = {
                k: x for k, x in os.environ.items() if not k.startswith(_LAUNCHER_VARIABLES)
            }
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OMP_NUM_THREADS": "1"} | settings,
            )
        process = self.process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, ValueError):
            pickle.dump((table, path), process.stdin)
            process.stdin.flush()
            if record := Record.from_json(process.stdout.readline()):
                return record
        self.stop()
        return Record(CRASHED, f"its process ended with status {process.returncode}")

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            process.kill()
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    stream.close()


def solve_in_workers(
    path: Path, runs: Mapping[str, dict[str, Any]], jobs: int
) -> Iterator[tuple[str, Record]]:
    """Solve each named variant of the case file at `path`, and give the records as they come."""
    workers = [_Worker() for _ in range(min(jobs, len(runs)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def work(name: str) -> tuple[str, Record]:
        worker = idle.get()
        try:
            return name, worker.solve(path, runs[name])
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(jobs)
    try:
        for finished in as_completed([threads.submit(work, name) for name in runs]):
            yield finished.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()


def _serve() -> None:
    """Answer each table with a record, until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    with os.fdopen(os.dup(1), "w") as answers, contextlib.suppress(EOFError):
        os.dup2(2, 1)  # what libraries print must not mix with the answers
        while True:
            record = attempt(*pickle.load(sys.stdin.buffer))
            print(record.to_json(), end="", file=answers, flush=True)


if __name__ == "__main__":
    _serve()
