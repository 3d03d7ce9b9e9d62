"""A cache of compiled code that concurrent, killed and mixed-CPU jobs can share.

An entry is built in a private folder and renamed into place, so it is whole or absent.
Its key includes the instruction set, so no node loads code that it cannot run.
"""

import contextlib
import functools
import hashlib
import os
import platform
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from unsat_fenicsx.errors import AnalysisError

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


def cached(kind: str, signature: str, build: Callable[[Path], object]) -> Path:
    """The folder that `build` fills for this signature, built now if it is missing."""
    target = (platform.machine(), platform.libc_ver(), sys.implementation.cache_tag)
    key = hashlib.sha256(repr((signature, compiler_flags(), target)).encode()).hexdigest()[:32]
    entry = cache_folder() / kind / key
    if entry.is_dir():
        return entry
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with _taking_turns(entry.with_suffix(".lock")):
            if not entry.is_dir():
                _sweep(entry.parent)
                _build_then_publish(entry, build)
    except OSError as error:
        raise AnalysisError(
            f"cannot write the compiler cache {entry.parent}: {error.strerror or error}. "
            "Set UNSAT_CACHE to a writable folder with free space"
        ) from error
    return entry


def _sweep(folder: Path) -> None:
    for scratch in folder.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - scratch.stat().st_mtime > _ABANDONED:
                shutil.rmtree(scratch)


def _build_then_publish(entry: Path, build: Callable[[Path], object]) -> None:
    with tempfile.TemporaryDirectory(dir=entry.parent, prefix="building-") as scratch:
        draft = Path(scratch) / "entry"
        draft.mkdir()
        build(draft)
        try:
            draft.rename(entry)
        except OSError:
            if not entry.is_dir():  # otherwise another job was first
                raise
