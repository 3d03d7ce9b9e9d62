"""A cache of compiled code that concurrent, killed and mixed-CPU jobs can share.

An entry is built in a private folder and renamed into place, so no job sees half of a file.
Clusters purge scratch files one by one, so an entry counts only while it holds all that it needs.
Its key includes the instruction set, so no node loads code that it cannot run.
"""

import contextlib
import ctypes
import functools
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from unsat_fenicsx.errors import AnalysisError

notices = logging.getLogger("unsat_fenicsx.notices")
"""Says, at the level INFO, when a long wait begins."""

NO_COMPILER = "forms that are not in the cache need a C compiler: install gcc, or name one in CC"

_ABANDONED = 24 * 3600
"""The age, in seconds, at which a build's folder is taken to be a killed job's."""


def cache_folder() -> Path:
    """`UNSAT_CACHE`, or else the user's cache folder."""
    if chosen := os.environ.get("UNSAT_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "unsat-fenicsx"


def c_compiler() -> list[str] | None:
    """The command of the C compiler, if there is one."""
    for candidate in (os.environ.get("CC"), "cc", "gcc", "clang"):
        if candidate and shutil.which((command := shlex.split(candidate))[0]):
            return command
    return None


@functools.cache
def compiler_flags() -> tuple[str, ...]:
    """Optimisation flags, with AVX2 where this node has it."""
    flags = ("-O2", "-g0", "-fno-math-errno", "-fno-trapping-math")
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        features = next((line.split() for line in lines if line.startswith("flags")), [])
        if "avx2" in features and "fma" in features:
            return (*flags, "-mavx2", "-mfma")
    return flags


@contextlib.contextmanager
def _taking_turns(lock: Path) -> Iterator[None]:
    """Spare duplicate work. The system drops the lock with its process; nothing relies on it."""
    with open(lock, "a") as handle:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


@dataclass(frozen=True)
class Shelf:
    """The cache's entries of one kind. Each has a signature: all that decides its content."""

    kind: str
    needs: Sequence[str]
    """Patterns for the files that an entry must hold."""
    notice: str
    """What the user is told while waiting for one."""

    def holds(self, signature: str) -> bool:
        return self._is_whole(self._entry(signature))

    def fetch(self, signature: str, build: Callable[[Path], object]) -> Path:
        """The folder that `build` fills for this signature, built now if it is not whole."""
        entry = self._entry(signature)
        if self._is_whole(entry):
            return entry
        notices.info(self.notice)
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
            with _taking_turns(entry.with_suffix(".lock")):
                if not self._is_whole(entry):
                    _sweep(entry.parent)
                    self._build_then_publish(entry, build)
        except OSError as error:
            raise AnalysisError(
                f"cannot write the compiler cache {entry.parent}: {error.strerror or error}. "
                "Set UNSAT_CACHE to a writable folder with free space"
            ) from error
        return entry

    def _entry(self, signature: str) -> Path:
        target = (platform.machine(), platform.libc_ver(), sys.implementation.cache_tag)
        key = hashlib.sha256(repr((signature, compiler_flags(), target)).encode()).hexdigest()[:32]
        return cache_folder() / self.kind / key

    def _is_whole(self, entry: Path) -> bool:
        """A node that goes down can leave files empty."""
        try:
            return all(any(x.stat().st_size for x in entry.glob(need)) for need in self.needs)
        except OSError:
            return False

    def _build_then_publish(self, entry: Path, build: Callable[[Path], object]) -> None:
        with tempfile.TemporaryDirectory(dir=entry.parent, prefix="building-") as scratch:
            draft = Path(scratch) / "entry"
            draft.mkdir()
            build(draft)
            try:
                draft.rename(entry)
            except OSError:
                # Another job was first, or a purge left some files. Mend the folder in place,
                # since other jobs may be reading it.
                if not self._is_whole(entry):
                    for file in filter(Path.is_file, [*draft.iterdir()]):
                        file.replace(entry / file.name)


C_CODE = Shelf("laws", ["kernel.so"], "compiling laws, which later runs reuse")


@functools.cache
def c_library(source: str) -> ctypes.CDLL:
    """Compile some C, unless the cache has it, and load it."""

    def build(folder: Path) -> None:
        if not (compiler := c_compiler()):
            raise AnalysisError(NO_COMPILER)
        (folder / "kernel.c").write_text(source)
        command = [*compiler, *compiler_flags(), "-shared", "-fPIC"]
        command += ["kernel.c", "-o", "kernel.so", "-lm"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise AnalysisError(f"the C compiler failed:\n{done.stderr[-2000:]}")

    return ctypes.CDLL(str(C_CODE.fetch(source, build) / "kernel.so"))


def _sweep(folder: Path) -> None:
    for scratch in folder.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - scratch.stat().st_mtime > _ABANDONED:
                shutil.rmtree(scratch)
