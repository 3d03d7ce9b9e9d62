"""The `[output]` table of a case."""

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.spec import Spec, number, option


class Plot(Spec):
    """One probe against another, in the report."""

    x: str = option("The probe on the horizontal axis")
    y: str = option("The probe on the vertical axis")


class Window(Spec):
    """The part of the undeformed mesh that contour plots show. In 3-D the rest is cut away."""

    x: tuple[float, float] | None = number("m", "The range [low, high] of x", None)
    y: tuple[float, float] | None = number("m", "The range of y", None)
    z: tuple[float, float] | None = number("m", "The range of z", None)

    def _check(self) -> None:
        for axis, limits in self:
            if limits and limits[0] >= limits[1]:
                raise InputError(f"{axis} must be [low, high], with low below high")


class Output(Spec):
    """What is written besides the probes' tables and the summary."""

    fields: bool = option("Write a time series for ParaView", True)
    gauss_points: bool = option("Also write the values at the Gauss points", False)
    report: bool = option("Write report.html and its figures", True)
    plots: tuple[Plot, ...] = option("Probes to plot against each other", ())
    contours: tuple[str, ...] | None = option(
        "Quantities to draw, and to list first; the main ones if omitted", None
    )
    window: Window = option("The part of the mesh that contours show", Window())
    checkpoints: bool = option("Keep the state, so that the run can be resumed or extended", True)
    checkpoint_interval: float = number("s", "Wall-clock time between checkpoints", 600.0, ge=0)
