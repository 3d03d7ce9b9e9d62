"""What a run's solvers have done, for its summary. No result depends on it."""

import collections
import time
from dataclasses import dataclass, field


class Stopwatch:
    """Adds up the time within its `with` blocks."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self.seconds += time.perf_counter() - self._started


@dataclass
class Work:
    """It includes the work of failed steps, and of searches for the factor of safety."""

    timing: dict[str, Stopwatch] = field(default_factory=lambda: collections.defaultdict(Stopwatch))
    """By activity."""
    counts: dict[str, int] = field(default_factory=collections.Counter)
    methods: dict[str, list[str]] = field(default_factory=dict)
    """For each kind of solve, the preconditioners that it has used, in order."""
    fallbacks: list[dict[str, str]] = field(default_factory=list)
    """Each fast method that had to give way to a slower one."""

    @property
    def seconds(self) -> dict[str, float]:
        """The time spent so far on each activity."""
        return {activity: watch.seconds for activity, watch in self.timing.items()}

    def note_method(self, solve: str, method: str) -> None:
        used = self.methods.setdefault(solve, [])
        if method not in used:
            used.append(method)

    def note_fallback(self, solve: str, method: str, replacement: str, reason: str) -> None:
        entry = {"solve": solve, "method": method, "replacement": replacement, "reason": reason}
        if entry not in self.fallbacks:
            self.fallbacks.append(entry)
