"""A shared library that holds a UMAT, and the C that calls it."""

import ctypes
import enum
import functools
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from unsat_fenicsx.cache import c_library
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels.outside import Points, Table

ROUTES = (None, "argument", "temperature", "field", "strain", "state")
"""How suction reaches a routine, in the order of calling.c."""


class _Fault(enum.IntFlag):
    NOT_FINITE = 1
    SHORTER_STEP = 2
    STOPPED = 4
    OVERRUN = 8
    NO_TANGENT = 16


_WORDS = {
    _Fault.NOT_FINITE: "returned NaN",
    _Fault.SHORTER_STEP: "asked for a shorter step",
    _Fault.STOPPED: "called STOP or XIT",
    _Fault.OVERRUN: "writes beyond its state variables; raise state_size",
    _Fault.NO_TANGENT: "left DDSDDE at zero",
}


class _Settings(ctypes.Structure):
    _fields_ = [
        ("function", ctypes.c_void_p),
        ("state_size", ctypes.c_int),
        ("property_count", ctypes.c_int),
        ("route", ctypes.c_int),
        ("suction_place", ctypes.c_int),
        ("void_ratio_place", ctypes.c_int),
        ("gives_tangent", ctypes.c_int),
        ("name", ctypes.c_char * 81),
    ]


@functools.cache
def _host() -> ctypes.PyDLL:
    """As a `PyDLL` it keeps Python's lock, so no two threads are ever in a routine together."""
    files = [Path(__file__).with_name(x) for x in ("helpers.c", "linking.c", "calling.c")]
    source = "\n".join(["#define _GNU_SOURCE", *(x.read_text() for x in files)])
    host = ctypes.PyDLL(c_library(source)._name)
    address = ctypes.c_void_p
    host.open_library.argtypes = [ctypes.c_char_p, ctypes.c_char_p, ctypes.c_size_t]
    host.open_library.restype = address
    host.find_function.argtypes = [address, ctypes.c_char_p]
    host.find_function.restype = address
    host.update_points.argtypes = [address, ctypes.c_long, address, address, address]
    host.first_state.argtypes = [address, ctypes.c_int, address]
    return host


class Library:
    """Get one from `open_library`. It stays loaded until the process ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stamp = _stamp(path)
        message = ctypes.create_string_buffer(2000)
        self._handle = _host().open_library(bytes(path), message, len(message))
        text = message.value.decode(errors="replace")
        if not self._handle:
            remedy = "Build it for this machine, as in gfortran -shared -fPIC -O2 umat.f -o umat.so"
            if "undefined symbol" in text:
                remedy = "Compile that in too; if it is a utility of Abaqus, link with -Wl,-z,lazy"
            raise InputError(f"library: cannot be loaded: {text}. {remedy}")
        self.missing = text.split()
        """The functions that it calls, and that nothing provides."""

    def find(self, symbol: str) -> int | None:
        """The address of a function, however its compiler has spelt the name."""
        spellings = (symbol, f"{symbol.lower()}_", symbol.lower(), symbol.upper())
        addresses = (_host().find_function(self._handle, x.encode()) for x in spellings)
        return next(filter(None, addresses), None)

    def require(self, symbol: str) -> int:
        """As `find`, but the function must be there."""
        if address := self.find(symbol):
            return address
        raise InputError(
            f"symbol: {self.path.name} has no routine '{symbol}' or '{symbol.lower()}_'. "
            f'`nm -D --defined-only {self.path}` lists its names; in C++, declare it extern "C"'
        )

    def first_state(self, size: int) -> list[float]:
        """What its SDVINI sets; zeros if it has none."""
        state = np.zeros(size)
        sdvini = self.find("sdvini")
        if sdvini and (fault := _host().first_state(sdvini, size, state.ctypes.data)):
            raise InputError(
                f"SDVINI of {self.path.name} {_WORDS[fault]}. It is given no COORDS; "
                "initial_state takes its place"
            )
        return state.tolist()


_opened: dict[Path, Library] = {}


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def open_library(path: Path) -> Library:
    """Load it, unless that has been done."""
    path = path.expanduser().absolute()
    if path not in _opened:
        if not path.is_file():
            raise InputError(f"library: there is no file {path}; compile the routine first")
        _opened[path] = Library(path)
    library = _opened[path]
    if path.is_file() and _stamp(path) != library.stamp:
        raise InputError(
            f"library: {path} has changed since it was loaded, and the old code would still run; "
            "start Python again, or give the new library another name"
        )
    if library.missing:
        raise InputError(
            f"library: {path.name} calls {', '.join(library.missing)}, which it does not hold; "
            "compile them in. Of Abaqus's utilities, XIT, SINV, SPRINC, SPRIND and ROTSIG are given"
        )
    return library


class UmatRoutine:
    """A UMAT as a routine that a kernel can call. Its rows are the structures of calling.c."""

    def __init__(
        self,
        library: Library,
        symbol: str,
        *,
        name: str,
        state_size: int,
        property_count: int,
        route: str | None,
        suction_place: int | None,
        void_ratio_place: int | None,
        gives_tangent: bool,
    ) -> None:
        self.width = 7 + state_size + 36 * gives_tangent
        self._title = f"the routine '{symbol}' of {library.path.name}"
        self._settings = _Settings(
            library.require(symbol),
            state_size,
            property_count,
            ROUTES.index(route),
            suction_place or 0,
            void_ratio_place or 0,
            gives_tangent,
            name.upper().encode()[:80].ljust(80),
        )

    def bind(self, points: Points, arguments: Table, results: Table) -> Callable[[], Iterable[str]]:
        # Pointers made in this way keep their arrays alive.
        tables = [x.ctypes.data_as(ctypes.c_void_p) for x in (points, arguments, results)]
        settings = ctypes.byref(self._settings)
        update = functools.partial(_host().update_points, settings, len(points), *tables)

        def run() -> Iterable[str]:
            if not (faults := update()):
                return ()
            if faults & _Fault.OVERRUN:
                raise InputError(f"{self._title} {_WORDS[_Fault.OVERRUN]}")
            return [f"{self._title} {_WORDS[fault]}" for fault in _Fault(faults)]

        return run
