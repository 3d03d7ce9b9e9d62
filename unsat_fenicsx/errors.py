"""The two ways in which the package fails, and help with mistyped names."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class AnalysisError(RuntimeError):
    """Valid input, but the work cannot go on. All that converged is kept."""


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and suggest the nearest choice."""
    options = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), options, n=1)
    if nearest:
        return f"unknown {what} '{name}'; did you mean '{options[nearest[0]]}'?"
    if not options:
        return f"unknown {what} '{name}'; none is defined"
    return f"unknown {what} '{name}'; choose from {', '.join(sorted(options.values()))}"


class in_context:
    """Prefix an `InputError` with the file or key that it concerns.

    It is a class because every step enters several, and a generator is slower to enter.
    """

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._place}: {error}") from None
