"""The description of an element test, and its run."""

from pathlib import Path
from typing import Literal, Self

import numpy as np

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.files.toml import Overrides, load
from unsat_fenicsx.lab.element.driver import Driver, Stalled
from unsat_fenicsx.lab.element.point import ElementPoint, Vector
from unsat_fenicsx.lab.element.result import ElementFailure, ElementResult, tabulate
from unsat_fenicsx.lab.element.stages import ElementStage, control
from unsat_fenicsx.laws import Fluids, Soil
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.spec import Spec, number, option

ROW_LIMIT = 200_000


class Specimen(SoilHistory):
    """The state in which an element test begins."""

    net_stress: float | list[float] = number(
        "kPa", "Isotropic, or [x, y, z] with y axial; σ − pw where pw exceeds pa"
    )
    suction: float | None = number("kPa", "pa − pw; zero if omitted", None, head=True)
    water_pressure: float | None = number("kPa", "pw, in place of suction", None, head=True)
    air_pressure: float = number("kPa", "pa", 0.0)

    def _check(self) -> None:
        super()._check()
        if isinstance(self.net_stress, list) and len(self.net_stress) != 3:
            raise InputError("net_stress must be one number, or three: [radial, axial, radial]")
        if self.suction is not None and self.water_pressure is not None:
            raise InputError("suction and water_pressure each set the other: keep one")


class ElementTest(Spec):
    """A uniform specimen taken through stages."""

    format: Literal[1] = option("Version of the file format", 1)
    title: str | None = option("Heading of the plots", None)
    soil: Soil = option("The laws; permeability is not used")
    fluids: Fluids = option("Properties of the pore water and air", Fluids())
    initial: Specimen = option("The state at the start")
    stages: list[ElementStage] = option("What is done to the specimen, in order", min_length=1)
    adaptive: bool = option("Divide steps to meet the tolerance, not only where they fail", True)
    tolerance: float = number("-", "Relative error of one substep", 1e-5, ge=1e-9, le=0.1)

    def _check(self) -> None:
        if self.soil.mechanical is None:
            raise InputError("soil: needs a mechanical law; add [soil.mechanical] or a preset")
        rows = sum(s.steps * max(map(len, s.targets.values())) for s in self.stages)
        if rows > ROW_LIMIT:
            raise InputError(f"stages: {rows} steps exceed the limit of {ROW_LIMIT}; use fewer")
        pressures = [x for stage in self.stages for x in stage.targets.get("air_pressure", [])]
        if min([self.initial.air_pressure, *pressures]) <= -self.fluids.atmospheric_pressure:
            raise InputError("air_pressure is relative to the atmosphere, and must exceed a vacuum")

    @classmethod
    def read(cls, path: str | Path, overrides: Overrides = ()) -> Self:
        """Read a file. Overrides are "dotted.key=value" strings, or a mapping of such keys."""
        return load(cls, path, overrides)

    def run(self) -> ElementResult:
        """Run every stage. Raises `ElementFailure`, which holds the rows that converged."""
        point = ElementPoint(self.soil, self.fluids)
        driver = Driver(point, self._start(point), self.tolerance if self.adaptive else None)
        rows = [(0, 0.0, driver.state)]
        stalled = None
        for index, stage in enumerate(self.stages, start=1):
            try:
                for _ in driver.follow(*control(stage, driver.state), stage.steps, stage.duration):
                    rows.append((index, driver.time, driver.state))
            except Stalled:
                if driver.state is not rows[-1][2]:
                    rows.append((index, driver.time, driver.state))
                stalled = index
                break
        history, units = tabulate(point, *map(np.array, zip(*rows, strict=True)))
        status = self._explain(stalled, history) if stalled else "completed"
        result = ElementResult(self, history, units, status, driver.substeps, driver.iterations)
        if stalled:
            raise ElementFailure(result)
        return result

    def _start(self, point: ElementPoint) -> Vector:
        initial = self.initial
        history = SoilHistory.model_construct(
            **{key: getattr(initial, key) for key in SoilHistory.model_fields}
        )
        water_pressure = initial.water_pressure
        if water_pressure is None:
            water_pressure = initial.air_pressure - (initial.suction or 0.0)
        stress = np.full(3, initial.net_stress)
        with in_context("initial"):
            return point.start(history, stress, water_pressure, initial.air_pressure)

    def _explain(self, index: int, history: dict[str, Vector]) -> str:
        stage = self.stages[index - 1]
        reached = ", ".join(
            f"{key} = {history[key][-1].round(6) + 0.0:.5g} kPa" for key in ("p", "q", "suction")
        )
        if history["void_ratio"][-1] < 1e-3:
            cause = "No voids are left: lower the target"
        elif any(key.endswith("strain") for key in stage.targets):
            cause = (
                "The soil cannot carry the stresses that are held, or it softens faster than it "
                "unloads: check the stage's targets and the soil's parameters"
            )
        else:
            cause = (
                "The target lies beyond failure, or beyond a point where the soil collapses: "
                "lower it, or drive a strain instead"
            )
        nearly_saturated = history["suction"][-1] > 0 and 0.9 < history["saturation"][-1] < 1
        viscous = hasattr(self.soil.mechanical, "relaxation_time")
        if stage.drainage != "drained" and nearly_saturated and viscous:
            cause += (
                ". So near saturation, collapse on wetting may also feed itself: "
                "a relaxation_time in the mechanical law lets the test pass through"
            )
        return (
            f"stage {index} ({stage.name or stage.path}) stops at {reached} and an axial strain "
            f"of {history['axial_strain'][-1]:.3g}. {cause}"
        )
