"""Requests from a scheduler or a keyboard, which a run answers between steps."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

STOPS = ("SIGTERM", "SIGINT", "SIGUSR2")
"""Slurm's srun passes SIGUSR2 on to the ranks, but answers SIGTERM by killing them."""
SAVES = ("SIGUSR1",)


@contextlib.contextmanager
def listening() -> Iterator[set[str]]:
    """Collect the names of the signals that arrive. A second Ctrl-C acts at once.

    A request to stop that is left unanswered goes on to the usual handler afterwards.
    """
    received: set[str] = set()

    def note(number: int, frame: Any) -> None:
        received.add(signal.Signals(number).name)
        if number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)

    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for name in (*STOPS, *SAVES):
            number = signal.Signals[name]
            # A program that handles SIGUSR2 itself has its own use for it.
            if name != "SIGUSR2" or not callable(signal.getsignal(number)):
                earlier[number] = signal.signal(number, note)
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    for name in received.intersection(STOPS):
        signal.raise_signal(signal.Signals[name])
