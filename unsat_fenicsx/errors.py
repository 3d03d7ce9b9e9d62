"""The two ways in which the package fails, and help with mistyped names."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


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


@contextlib.contextmanager
def in_context(place: str) -> Iterator[None]:
    """Prefix an `InputError` with the file or key that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
