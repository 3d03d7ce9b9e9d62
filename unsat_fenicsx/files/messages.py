"""Wording that suits a keyword, a key of a case file and, once translated, a command's flag."""

import contextlib
import logging
import re
from collections.abc import Iterator, Sequence

_logger = logging.getLogger("unsat_fenicsx")
warn = _logger.warning

_OPTION = re.compile(r'the option (\w+)(?: = "([^"]*)")?')


def option(name: str, example: str | None = None) -> str:
    """Name the option that settles a doubt."""
    return f"the option {name}" + (f' = "{example}"' if example else "")


def with_flags(message: str) -> str:
    """A message with its options spelled as on the command line."""

    def flag(found: re.Match[str]) -> str:
        value = found[2] or ""
        value = f"'{value}'" if re.search(r"[ ,^%]", value) else value
        return f"the option --{found[1].replace('_', '-')} {value}".rstrip()

    return _OPTION.sub(flag, message)


def name_lines(lines: Sequence[int]) -> str:
    """The first few of some line numbers, and how many more there are."""
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"


@contextlib.contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    """Send the package's warnings to a handler."""
    _logger.addHandler(handler)
    try:
        yield
    finally:
        _logger.removeHandler(handler)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep a copy of the package's warnings, which are still shown as they would be."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            messages.append(record.getMessage())
        return True

    _logger.addFilter(keep)  # a handler would silence logging's own last resort
    try:
        yield messages
    finally:
        _logger.removeFilter(keep)
