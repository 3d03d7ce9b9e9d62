"""One message for a disk that refuses results."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from unsat_fenicsx.errors import AnalysisError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an `AnalysisError`."""
    try:
        yield
    except OSError as error:
        raise AnalysisError(
            f"{path}: cannot be written: {error.strerror}; check the folder and the free space"
        ) from None
