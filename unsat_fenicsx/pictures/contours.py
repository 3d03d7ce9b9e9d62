"""A picture of a field, as a figure for a PNG file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.pictures.figures import Chart
from unsat_fenicsx.pictures.scene import Scene
from unsat_fenicsx.plotting import literal
from unsat_fenicsx.viewing.levels import colour_levels, palette
from unsat_fenicsx.viewing.markup import labelled
from unsat_fenicsx.viewing.skin import VIEW
from unsat_fenicsx.viewing.tables import file_safe

_INK, _GREY = "#1f5f8b", "#68737d"
_EDGE = (120, 120, 120, 255)
"""It shows on both ends of the colour scales."""
_SCALED = ("mechanism", "sliding", "misfit")
"""These run from 0 to 1, and their peak is what the picture is for."""


def contour(
    name: str, unit: str, picture: Floats, scene: Scene, mark: Sequence[float] = ()
) -> Chart:
    """Bands of colour in round steps, and a ring around the point `mark`."""
    from matplotlib import cm, colors

    by_soil = [picture[scene.soils == x] for x in np.unique(scene.soils) if x]
    levels = np.linspace(0, 1, 11) if name in _SCALED else colour_levels(by_soil)
    colours = palette(name)
    bands = cm.ScalarMappable(colors.BoundaryNorm(levels, colours.N, clip=True), colours)
    pixels = bands.to_rgba(np.ma.masked_invalid(picture), bytes=True)
    pixels[scene.edges] = _EDGE
    aspect = picture.shape[0] / picture.shape[1]
    figure, axes, room, side = _laid_out(aspect)
    placing = {"origin": "lower", "extent": scene.extent}
    axes.imshow(pixels, aspect="auto", interpolation="nearest", **placing)
    if name in ("water_pressure", "suction") and (picture < 0).any() and (picture > 0).any():
        axes.contour(picture, [0], colors="white", linewidths=1.2, **placing)
    if mark:
        ring = {"s": 260, "facecolors": "none", "edgecolors": _INK, "linewidths": 2}
        axes.autoscale(False)
        axes.scatter(*scene.project(mark), clip_on=False, zorder=5, **ring)
    axes.set(xlabel="x [m]", ylabel="y [m]")
    axes.spines[["top", "right"]].set_visible(False)
    axes.locator_params(axis="x", nbins=max(1, min(6, int(4 / aspect))))
    axes.locator_params(axis="y", nbins=max(2, min(7, int(12 * aspect))))
    if scene.solid:
        axes.set_axis_off()
        _draw_directions(axes)
    if np.isnan(picture).all():  # a colour bar would claim a value
        axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", color=_GREY)
        room.remove()
        return f"contour_{file_safe(name)}", figure
    is_even = np.allclose(np.diff(levels), levels[1] - levels[0], rtol=1e-3, atol=0)
    ticks = levels[:: 1 + is_even * (len(levels) > 6)] if len(levels) > 2 else [levels.mean()]
    style: Any = {"size": 9 if is_even else 7, "rotation": 35 * (side == "bottom" and not is_even)}
    bar = figure.colorbar(bands, room, location=side, label=literal(labelled(name, unit)))
    bar.set_ticks(ticks, labels=[f"{x:.6g}".replace("-", "−") for x in ticks], **style)
    bar.outline.set_visible(False)
    bar.minorticks_off()
    return f"contour_{file_safe(name)}", figure


def _laid_out(aspect: float) -> tuple[Any, Any, Any, str]:
    """A figure, the picture's axes, and the bar's axes and side. A layout engine is slow."""
    from matplotlib.figure import Figure

    if aspect > 0.46:
        width = min(2.9, 2.8 / aspect)
        size = (5.0, 3.6)
        left = 2.3 - width / 2
        side = "right"
        bar = (left + width + 0.2, 0.6, 0.12, 2.8)
        picture = (left, 2.0 - width * aspect / 2, width, width * aspect)
    else:
        size = (5.0, 3.0)
        side = "bottom"
        bottom = min(1.17 + (1.85 - 3.7 * aspect) / 2, 1.7)
        bar = (0.85, max(bottom - 0.7, 0.58), 3.7, 0.11)
        picture = (0.85, bottom + 0.03, 3.7, 3.7 * aspect)
    figure = Figure(figsize=size)
    axes, room = (figure.add_axes(tuple(np.divide(box, size * 2))) for box in (picture, bar))
    return figure, axes, room, side


def _draw_directions(axes: Any) -> None:
    for axis, direction in zip("xyz", VIEW[:2].T, strict=True):
        axes.annotate(
            axis,
            (-0.04, 0.0),
            24 * direction,
            "axes fraction",
            "offset points",
            arrowprops={"arrowstyle": "<-", "color": _GREY, "shrinkA": 0, "shrinkB": 0},
            color=_GREY,
            ha="center",
            va="center",
        )
