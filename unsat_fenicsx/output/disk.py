"""Names for results' files, and one message for a disk that refuses them."""

import contextlib
import re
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


def file_safe(name: str) -> str:
    """A user's name as part of a file's name. Different names stay different."""
    return re.sub(r"[^\w-]", lambda match: f"%{ord(match[0]):02X}", name)
