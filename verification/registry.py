"""What a case returns, and the list of all cases."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

DRIFT = 0.1
"""How far a known miss may move from its pin, as a share of the pin's own error."""


@dataclass(frozen=True)
class Miss:
    """A known disagreement: its cause, and the computed value at which it is pinned."""

    cause: str
    pin: float


@dataclass(frozen=True)
class Row:
    """One comparison. Give either tolerance: `relative`, or `absolute` in the quantity's unit."""

    quantity: str
    computed: float
    reference: float
    origin: str
    _: KW_ONLY
    relative: float | None = None
    absolute: float | None = None
    scale: float | None = None
    """What a relative error is a share of, if not of the reference."""
    published: str = ""
    """The source's own figure, which is shown but not judged."""
    known_miss: Miss | None = None

    def __post_init__(self) -> None:
        if (self.relative is None) == (self.absolute is None):
            raise ValueError(f"{self.quantity}: give either a relative or an absolute tolerance")

    @property
    def error(self) -> float:
        """In the same terms as `tolerance`."""
        divisor = 1.0 if self.relative is None else abs(self.scale or self.reference)
        return float(abs(self.computed - self.reference) / divisor)

    @property
    def tolerance(self) -> float:
        return self.relative or self.absolute or 0.0

    @property
    def met(self) -> bool:
        return self.error <= self.tolerance

    @property
    def as_expected(self) -> bool:
        """It meets its tolerance, or misses it by as much as is known. NaN does neither."""
        if not (miss := self.known_miss):
            return self.met
        is_pinned = abs(self.computed - miss.pin) <= DRIFT * abs(miss.pin - self.reference)
        return is_pinned and not self.met


type Function = Callable[[], Iterable[Row]]


@dataclass(frozen=True)
class Verification:
    """A case. The default test suite leaves out those that are `slow`."""

    function: Function
    slow: bool

    @property
    def name(self) -> str:
        return f"{self.function.__module__.rpartition('.')[2]}.{self.function.__name__}"


_CASES: dict[str, Verification] = {}


def case(*, slow: bool = False) -> Callable[[Function], Function]:
    """Register a function as the case `module.function`."""

    def register(function: Function) -> Function:
        entry = Verification(function, slow)
        _CASES[entry.name] = entry
        return function

    return register


def all_cases() -> dict[str, Verification]:
    """By name: modules in alphabetical order, and each module's cases as it defines them."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__package__}.{module.name}")
    return dict(sorted(_CASES.items(), key=lambda item: item[0].partition(".")[0]))
