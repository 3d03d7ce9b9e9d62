"""Where the time goes."""

import time


class Stopwatch:
    """Adds the time within a `with` block to an activity's total."""

    def __init__(self, timings: dict[str, float], activity: str) -> None:
        self._timings, self._activity = timings, activity

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *error: object) -> None:
        self._timings[self._activity] += time.perf_counter() - self._started
