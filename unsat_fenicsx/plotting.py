"""One look for every figure. Figures are made without pyplot, so no screen is needed."""

import contextlib
import io
import warnings
from typing import Any

MEASURED = {
    "label": "measured",
    "color": "k",
    "marker": "o",
    "ms": 4,
    "mfc": "w",
    "ls": "none",
    "zorder": 3,
}
"""The style of measured points."""


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.0, 3.6)) -> Any:
    """A figure and its flat list of axes; `size` is that of one panel, in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), dpi=120, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def logarithmic_across(axes: Any) -> None:
    """A logarithmic horizontal axis with plain numbers that do not collide."""
    from matplotlib.ticker import LogLocator

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def as_png(figure: Any) -> bytes:
    """The content of a figure's file."""
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def any_labels() -> contextlib.AbstractContextManager[Any]:
    """Measure or draw text with no warnings of long labels, or of letters that the font lacks."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def as_image(figure: Any, dpi: int, kind: str = "png") -> bytes:
    """Like `as_png` at some resolution, for a figure whose labels a user wrote."""
    image = io.BytesIO()
    quickly = {"pil_kwargs": {"compress_level": 1}} if kind == "png" else {}
    with any_labels():
        figure.savefig(image, format=kind, dpi=dpi, **quickly)
    return image.getvalue()


def literal(text: str) -> str:
    """A user's text as a label: Matplotlib would read what lies between dollar signs as TeX."""
    return text.replace("$", r"\$")
