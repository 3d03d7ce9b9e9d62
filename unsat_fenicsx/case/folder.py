"""A run's folder of results: what it owns there, and who else may be writing."""

import contextlib
import fcntl
import os
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.writing import claim_folder
from unsat_fenicsx.output.checkpoint import MANIFEST, PARTS
from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.output.fields import SERIES
from unsat_fenicsx.parallel import on_root
from unsat_fenicsx.pictures.report import FIGURES, REPORT
from unsat_fenicsx.viewing.tables import HISTORY, SUMMARY

_RESULTS = (
    HISTORY,
    SUMMARY,
    REPORT,
    "line_*.csv",
    *FIGURES,
    *(f"{name}{rest}" for name in SERIES for rest in (".pvd", "/step_[0-9]*vtu")),
)


class Folder:
    """Rank 0 does the work, and all ranks learn the outcome. Close it when the run ends."""

    def __init__(self, path: Path, comm: Any) -> None:
        self.path = path
        self._comm = comm
        self._handle: int | None = None

    def inspect(self, *, overwrite: bool, resume: bool) -> bool:
        """Refuse a folder that cannot be used, changing nothing. True if there is a checkpoint."""

        def look() -> bool:
            if not os.path.exists(self.path):
                return False
            claim_folder(self.path, False, ())
            self._lock()
            if resume and (self.path / MANIFEST).exists():
                return True
            if resume and any(any(self.path.glob(pattern)) for pattern in _RESULTS):
                raise InputError(
                    f"{self.path}: holds results but no {MANIFEST} to resume from; "
                    "choose another folder with --out, or start again with --overwrite"
                )
            if not overwrite and (self.path / MANIFEST).exists():
                raise InputError(
                    f"{self.path}: already holds results; choose another folder with --out, "
                    "continue them with --resume, or replace them with --overwrite"
                )
            if not overwrite:
                claim_folder(self.path, False, (*_RESULTS, MANIFEST))
            return False

        return on_root(self._comm, look)

    def claim(self, *, overwrite: bool) -> None:
        """Create the folder, or empty it of earlier results."""

        def take() -> None:
            claim_folder(self.path, False, ())
            self._lock()
            claim_folder(self.path, overwrite, (*_RESULTS, MANIFEST))
            claim_folder(self.path, True, (PARTS,))

        on_root(self._comm, take)

    def reopen(self) -> None:
        """Remove the verdict of the run before, and whatever it left half written."""

        def tidy() -> None:
            with writing(self.path):
                for pattern in (SUMMARY, REPORT, ".*.partial", "*/.*.partial"):
                    for path in self.path.glob(pattern):
                        path.unlink()

        on_root(self._comm, tidy)

    def close(self) -> None:
        if self._handle is not None:
            os.close(self._handle)

    def _lock(self) -> None:
        """The system drops the lock with its process. Some network file systems have no locks."""
        with contextlib.suppress(OSError):
            if self._handle is None:
                self._handle = os.open(self.path, os.O_RDONLY)
            try:
                fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{self.path}: another run is writing there; "
                    "wait for it, or choose another folder with --out"
                ) from None
