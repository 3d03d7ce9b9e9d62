"""report.html, and the figures of a run's last state as PNG files."""

import functools
from collections.abc import Iterator
from itertools import chain, starmap
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import in_context
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.output.fields import FieldFiles
from unsat_fenicsx.output.nodal import NodalMesh
from unsat_fenicsx.output.settings import Output, Window
from unsat_fenicsx.parallel import together
from unsat_fenicsx.pictures import figures
from unsat_fenicsx.pictures.contours import contour
from unsat_fenicsx.pictures.layout import sketch
from unsat_fenicsx.pictures.scene import Scene, limits_of
from unsat_fenicsx.plotting import as_image
from unsat_fenicsx.probes.history import History
from unsat_fenicsx.solver.checks.diagnosis import GROUND_FAILURE, Verdict
from unsat_fenicsx.solver.stages.analysis import Analysis
from unsat_fenicsx.viewing.explorer import Source
from unsat_fenicsx.viewing.frame import Frame, read_frame
from unsat_fenicsx.viewing.page import page
from unsat_fenicsx.viewing.sketch import Sketch, draw
from unsat_fenicsx.viewing.tables import Tables

REPORT = "report.html"
FIGURES = tuple(f"figures/{kind}_*.png" for kind in ("probe", "plot", "line", "contour"))
_HEADINGS = {
    "contour_sliding": "Where the ground fails",
    "contour_misfit": "Where the solver does not converge",
    "contour_mechanism": "The latest failure mechanism",
}
"""Of the figures that the report holds. It draws the others itself."""
_TELLING = ("excess_pore_pressure", "water_flux", "shear_strain", "mobilised_strength")


class Report:
    """Making one checks its settings against the analysis."""

    def __init__(
        self, settings: Output, analysis: Analysis, fields: FieldFiles, history: History
    ) -> None:
        self.settings = settings
        self.analysis = analysis
        self.fields = fields
        self.quantities = fields.quantities
        self.history = history
        with in_context("output.window"):
            limits_of(settings.window, analysis.problem)
        with in_context("output.contours"):
            for name in settings.contours or ():
                self._components(name)

    def write(
        self,
        folder: Path,
        summary: dict[str, Any],
        mechanism: Floats | None,
        verdict: Verdict | None = None,
    ) -> None:
        """Collective. Rank 0 draws."""
        history = self.history
        contours = []
        frames = []
        if verdict:
            name = "sliding" if verdict.status == GROUND_FAILURE else "misfit"
            contours.append(self._stop(name, verdict))
        if history.rows:
            contours += self._contours(mechanism)
            frames = self._frames(folder, None if summary["message"] else mechanism)
        probes = {name: gauge.probe for name, gauge in history.gauges.items()}
        model = sketch(self.analysis, self.quantities, probes)
        line_units = {name: gauge.unit for name, gauge in history.lines.items()}
        run = Tables(summary, history.table(), history.units(), history.line_tables(), line_units)
        with together(history.comm):
            if model:
                self._draw(folder, run, model, contours, frames)

    def _components(self, name: str) -> list[str]:
        """Those of a vector, or the quantity itself. It must exist."""
        if components := self.quantities.vectors.get(name):
            return components
        self.quantities[name]
        return [name]

    def _frames(self, folder: Path, mechanism: Floats | None) -> list[Source]:
        """Those on disk; and the last state, if it is not among them."""
        listed = self.fields.frames["fields"]
        time = self.history.rows[-1][0]
        frames: list[Source] = [functools.partial(read_frame, x, folder / y) for x, y in listed]
        if not listed or listed[-1][0] != time:
            piece = self.fields.at_nodes(mechanism)
            pieces = self.history.comm.gather(piece.arrays() if len(piece.cells) else None)
            frames.append(functools.partial(Frame, time, [*filter(None, pieces or ())]))
        return frames

    def _stop(self, name: str, verdict: Verdict) -> tuple[Any, ...]:
        """The whole mesh, since the place may lie outside the window."""
        mesh = NodalMesh(self.quantities, verdict.cells)
        scene = Scene(mesh, Window())
        sizes = mesh.interpolate(verdict.field, verdict.sizes)
        return name, "-", np.clip(scene.picture(sizes), 0, 1), scene, verdict.position

    def _contours(self, mechanism: Floats | None) -> list[tuple[str, str, Floats, Scene]]:
        mesh = NodalMesh(self.quantities)
        chosen = self.settings.contours
        scene = Scene(mesh, self.settings.window)
        found = []
        if mechanism is not None:
            sizes = scene.picture(np.linalg.norm(mesh.vectors(mechanism), axis=1))
            if greatest := np.nan_to_num(sizes).max():  # ground that never failed has none
                found.append(("mechanism", "-", sizes / greatest, scene))
        for index, name in enumerate(self._main_quantities() if chosen is None else chosen):
            columns = mesh.values(self._components(name))
            unit = self.quantities.units[name]
            is_vector = columns.shape[1] > 1
            picture = scene.picture(np.linalg.norm(columns, axis=1) if is_vector else columns[:, 0])
            known = picture[np.isfinite(picture)]
            if chosen or not index or (len(known) and np.ptp(known) > 1e-5 * abs(known).max()):
                found.append((name, unit, picture, scene))
        return found

    def _main_quantities(self) -> Iterator[str]:
        problem = self.analysis.problem
        vectors = self.quantities.vectors
        names = [
            name
            for field in problem.unknowns
            for name in ([field.name] if field.name in vectors else field.component_names)
        ]
        if "air_pressure" in names:
            names[names.index("water_pressure")] = "suction"
        yield from (*names, "saturation")
        yield from ("void_ratio", "p", "q", "yielding") if problem.displacement else ("head",)

    def _draw(
        self, folder: Path, run: Tables, model: Sketch, contours: list[Any], frames: list[Source]
    ) -> None:
        with writing(folder / "figures"):
            for path in (path for pattern in FIGURES for path in folder.glob(pattern)):
                path.unlink()
            if contours or self.history.rows:
                (folder / "figures").mkdir(exist_ok=True)
        charts = [starmap(contour, contours), figures.profiles(run)]
        charts += [figures.curves(run, self.settings.plots)] if self.history.rows else []
        pictures = {"Model": as_image(draw(model), 100)}
        for name, figure in chain(*charts):
            image = as_image(figure, 150)
            write_atomically(folder / "figures" / f"{name}.png", image)
            if name in _HEADINGS:
                pictures[_HEADINGS[name]] = image
        main = [*(self.settings.contours or ()), *self._main_quantities(), *_TELLING]
        write_atomically(folder / REPORT, page(run, pictures, frames, main, self.quantities.units))
