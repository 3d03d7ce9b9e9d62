"""Keep MPI ranks in step when something fails on only some of them."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from unsat_fenicsx.errors import AnalysisError, InputError


@contextlib.contextmanager
def together(comm: Any) -> Iterator[None]:
    """Run a block that does not communicate; if it raises on any rank, raise on all."""
    error: Exception | None = None
    try:
        yield
    except Exception as raised:
        error = raised
    if comm.allreduce(int(error is not None)):
        expected = isinstance(error, InputError | AnalysisError)
        fault = error and (isinstance(error, InputError), str(error) if expected else repr(error))
        is_input, message = next(filter(None, comm.allgather(fault)))
        if comm.size == 1 and error is not None:
            raise error
        raise (InputError if is_input else AnalysisError)(message) from error


def on_root[T](comm: Any, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone, and share its result or its error."""
    with together(comm):
        result = work() if comm.rank == 0 else None
    return comm.bcast(result)
