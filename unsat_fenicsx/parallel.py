"""Keep MPI ranks in step when something fails on only some of them."""

import contextlib
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, cast

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.memory import OUT_OF_MEMORY, is_out_of_memory

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
PATIENCE = 10.0
"""The seconds that a rank with an exception waits for the others to raise too."""
_ALONE = contextlib.nullcontext()


def message_of(error: Exception) -> str:
    """What to tell the other ranks, or a file, of an error."""
    if isinstance(error, InputError | AnalysisError):
        return str(error)
    return OUT_OF_MEMORY if is_out_of_memory(error) else repr(error)


def summed(comm: Any, value: Any) -> Any:
    """The sum over all ranks. One rank is spared the pickling, which small models would feel."""
    return value if comm.size == 1 else comm.allreduce(value)


def together(comm: Any) -> contextlib.AbstractContextManager[None]:
    """Run a block that does not communicate; if it raises on any rank, raise on all."""
    return _ALONE if comm.size == 1 else _sharing_errors(comm)


@contextlib.contextmanager
def _sharing_errors(comm: Any) -> Iterator[None]:
    error: Exception | None = None
    try:
        yield
    except Exception as raised:
        error = raised
    if comm.allreduce(int(error is not None)):
        fault = error and (isinstance(error, InputError), message_of(error))
        is_input, message = next(filter(None, comm.allgather(fault)))
        raise (InputError if is_input else AnalysisError)(message) from error


def on_root[T](comm: Any, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone, and share its result or its error."""
    with together(comm):
        result = work() if comm.rank == 0 else None
    return cast(T, result) if comm.size == 1 else comm.bcast(result)


@contextlib.contextmanager
def all_or_abort(comm: Any) -> Iterator[None]:
    """Run a block that communicates. An exception passes if all ranks raise one.

    Otherwise the rest are waiting for this rank, and only ending the job can free them.
    """
    if comm.size == 1:
        yield
        return
    meeting = comm.Dup()
    try:
        yield
    except BaseException as error:
        arrival, deadline = meeting.Ibarrier(), time.monotonic() + PATIENCE
        while not arrival.Test():
            if time.monotonic() > deadline:
                print(_last_words(comm.rank, error), file=sys.stderr, flush=True)
                time.sleep(0.2)  # or the launcher may drop the message
                comm.Abort(1)
            time.sleep(0.002)
        raise
    finally:
        meeting.Free()


def _last_words(rank: int, error: BaseException) -> str:
    if is_out_of_memory(error):
        return f"error: rank {rank} is {OUT_OF_MEMORY}"
    if isinstance(error, InputError | AnalysisError):
        return f"error: {error}. Rank {rank} failed alone, so the job is aborted"
    return f"{traceback.format_exc()}error: rank {rank} failed alone, so the job is aborted"


def one_thread_a_rank(comm: Any) -> contextlib.AbstractContextManager[Any]:
    """Keep the BLAS and OpenMP threads of several ranks off each other's cores, unless set."""
    if comm.size == 1 or any(name in os.environ for name in THREAD_VARIABLES):
        return contextlib.nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
