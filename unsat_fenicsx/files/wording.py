"""Times and names as people read them."""

from typing import Any

_UNITS = (("years", 31_557_600.0), ("days", 86_400.0), ("h", 3600.0), ("min", 60.0))


def time_unit(seconds: float) -> tuple[str, float]:
    """The largest unit of which a time holds at least three, and its length in seconds."""
    return next((unit for unit in _UNITS if seconds >= 3 * unit[1]), ("s", 1.0))


def readable_time(seconds: float, figures: int = 4) -> str:
    """Such as "15 min"."""
    unit, scale = time_unit(seconds)
    return f"{seconds / scale:.{figures}g} {unit}"


def stage_name(model: Any, index: int) -> str:
    """Its own name, or else its number."""
    return model.stages[index].name or f"stage {index + 1}"


def counted(count: int, noun: str) -> str:
    """Such as "1 step" or "1,200 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
