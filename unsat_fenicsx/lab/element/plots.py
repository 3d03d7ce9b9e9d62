"""The usual plots of an element test. Yield curves are contours of the law's own function."""

from typing import Any

import numpy as np

from unsat_fenicsx.kernels import Kernel, Parameters, variables
from unsat_fenicsx.lab.element.point import Vector
from unsat_fenicsx.lab.element.programme import Programme
from unsat_fenicsx.laws import Point
from unsat_fenicsx.laws.internal_variables import InternalVariables
from unsat_fenicsx.laws.tensors import from_components
from unsat_fenicsx.plotting import literal, logarithmic_across, new_figure

LABELS = {
    "p": "Mean net stress p [kPa]",
    "p_effective": "Mean effective stress p′ [kPa]",
    "q": "Deviator stress q [kPa]",
    "suction": "Suction s [kPa]",
    "specific_volume": "Specific volume v",
    "saturation": "Degree of saturation Sr",
    "axial_strain": "Axial strain",
    "volumetric_strain": "Volumetric strain",
    "water_pressure": "Water pressure [kPa]",
    "air_pressure": "Air pressure [kPa]",
    "axial_stress": "Axial stress [kPa]",
    "radial_stress": "Radial stress [kPa]",
    "radial_strain": "Radial strain",
    "void_ratio": "Void ratio e",
}
_GRID = 161


def yield_kernel(test: Programme) -> Kernel:
    """The law's yield function at triaxial states, with `p` the stress that the law uses."""
    parameters = Parameters()
    soil, fluids = parameters.lift([test.soil, test.fluids])
    law = soil.mechanical
    internal = InternalVariables(law, components=3)
    names = ["p", "q", "suction", "void_ratio", "saturation", *internal.units]
    at: dict[str, Any] = dict(zip(names, variables(len(names)), strict=True))
    radial = at["p"] - at["q"] / 3
    point = Point(
        suction=np.maximum(at["suction"], 0.0),
        void_ratio=at["void_ratio"],
        saturation=at["saturation"],
        stress=from_components([radial, radial + at["q"], radial]),
        variables=internal.from_rows(at),
        retention=soil.retention,
        fluids=fluids,
    )
    excess = law.yield_function(point.stress, point)
    return Kernel({name: [x] for name, x in at.items()}, {"excess": [excess]}, parameters)


def draw(test: Programme, history: dict[str, Vector]) -> Any:
    """Six panels, with a colour for each stage."""
    p = "p_effective" if "p_effective" in history else "p"
    history = history | {"suction": np.maximum(history["suction"], 0.0)}  # as the laws see it
    pairs = _choose_panels(history, p)
    figure, panels = new_figure(2, 3, size=(4.3, 3.4))
    ends = [0, *np.flatnonzero(np.diff(history["stage"], append=np.inf))[1:]]
    for axes, (x, y) in zip(panels, pairs, strict=True):
        # Rounding keeps the noise in a held quantity from filling a panel.
        across, up = (history[key].round(5 if "kPa" in LABELS[key] else 8) for key in (x, y))
        for i, stage in enumerate(test.stages[: len(ends) - 1]):
            rows = slice(ends[i], ends[i + 1] + 1)
            label = literal(f"{i + 1}. {stage.name or stage.path}")
            style = {"color": f"C{i}", "marker": "o", "markersize": 4, "markevery": [-1]}
            axes.plot(across[rows], up[rows], label=label, **style)
        axes.plot(across[0], up[0], "o", color="0.3", markerfacecolor="white", label="start")
        axes.set(xlabel=LABELS[x], ylabel=LABELS[y])
        axes.ticklabel_format(useOffset=False)
        if (
            x in (p, "suction")
            and y not in ("q", "suction")
            and 0 < 8 * across.min() < across.max()
        ):
            logarithmic_across(axes)
    kernel = yield_kernel(test)
    drawn = _yield_curves(panels[0], kernel, history, ends, p, "q")
    # In effective stress, a curve against suction would need Sr at every suction.
    if p == "p" and pairs[1] == ("p", "suction"):
        drawn |= _yield_curves(panels[1], kernel, history, ends, p, "suction")
    if drawn:
        panels[0].plot([], [], "--", color="0.3", linewidth=1, label="yield curve at each marker")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    if test.title:
        figure.suptitle(literal(test.title))
    return figure


def _choose_panels(history: dict[str, Vector], p: str) -> list[tuple[str, str]]:
    """The columns across and up each panel, leaving out what the test held."""
    suction = history["suction"]
    sheared, wetted = np.ptp(history["q"]) > 1e-3, np.ptp(suction) > 1e-3
    unsaturated = history["saturation"].min() < 1 - 1e-9
    compression = ("suction", "specific_volume") if wetted else ("volumetric_strain", p)
    return [
        (p, "q"),
        ("p", "suction") if suction.max() > 1e-3 else ("axial_strain", p),
        (p, "specific_volume"),
        ("axial_strain", "q") if sheared else ("specific_volume", "saturation"),
        ("axial_strain", "volumetric_strain") if sheared else compression,
        ("suction" if wetted else p, "saturation")
        if unsaturated
        else ("axial_strain", "water_pressure"),
    ]


def _yield_curves(
    axes: Any, kernel: Kernel, history: dict[str, Vector], rows: list[int], p: str, other: str
) -> bool:
    """Draw the curve of each row in the plane of p and q, or of p and suction at q = 0."""
    from contourpy import contour_generator

    reach = max(np.abs(history[p]).max(), np.abs(history["q"]).max(), 1.0)
    if other == "q":
        span = (-2 * reach if history["q"].min() < -1e-3 else 0.0, 2 * reach)
    else:
        span = (0.0, 1.25 * max(history["suction"].max(), 0.2 * reach))
    x, y = np.meshgrid(np.linspace(-reach, 3 * reach, _GRID), np.linspace(*span, _GRID))
    drawn = False
    for i, row in enumerate(rows):
        state = {name: history[name][row] for name in kernel.inputs}
        plane = {"q": 0.0, "p": x.ravel(), other: y.ravel()}
        excess = kernel(state | plane, x.size)["excess"].reshape(x.shape)
        for line in contour_generator(x, y, np.ma.masked_invalid(excess)).lines(0.0):
            axes.plot(*np.asarray(line).T, "--", color=f"C{i - 1}" if i else "0.3", linewidth=1)
            drawn = True
    return drawn
