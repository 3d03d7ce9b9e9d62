import os
import signal

import pytest

# Tests run in several processes, some under mpirun, so threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A shell starts a background job with Ctrl-C ignored, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def shared_folder(tmp_path):
    """The same on all ranks, for tests that also run under mpirun."""
    from mpi4py import MPI

    return MPI.COMM_WORLD.bcast(tmp_path)
