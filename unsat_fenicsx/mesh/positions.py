"""Coordinates as messages give them."""

from collections.abc import Iterable


def format_coordinate(value: float) -> str:
    """Three decimals, which tell places on a map grid apart; below 1, four figures."""
    return f"{value + 0.0:.4g}" if abs(value) < 1 else f"{round(float(value), 3):.13g}"


def format_point(point: Iterable[float]) -> str:
    return f"({', '.join(map(format_coordinate, point))})"


def format_span(low: float, high: float) -> str:
    return f"{format_coordinate(low)} to {format_coordinate(high)}"
