"""Take a specimen through its programme."""

from pathlib import Path
from typing import Self

import numpy as np

from unsat_fenicsx.errors import in_context
from unsat_fenicsx.files.toml import Overrides, load
from unsat_fenicsx.lab.element.driver import Driver, Stalled
from unsat_fenicsx.lab.element.point import ElementPoint, Vector
from unsat_fenicsx.lab.element.programme import Programme
from unsat_fenicsx.lab.element.result import ElementFailure, ElementResult, tabulate
from unsat_fenicsx.lab.element.stages import control
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.outside.advice import explain_stop


class ElementTest(Programme):
    """A uniform specimen taken through stages."""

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
        status = self._explain(stalled, history, point.faults) if stalled else "completed"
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

    def _explain(self, index: int, history: dict[str, Vector], faults: set[str]) -> str:
        stage = self.stages[index - 1]
        reached = ", ".join(
            f"{key} = {history[key][-1].round(6) + 0.0:.5g} kPa" for key in ("p", "q", "suction")
        )
        if history["void_ratio"][-1] < 1e-3:
            cause = "No voids are left: lower the target"
        elif faults:
            cause = "The law gives no state beyond this one: check its parameters and its range"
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
        cause += explain_stop(faults)
        return (
            f"stage {index} ({stage.name or stage.path}) stops at {reached} and an axial strain "
            f"of {history['axial_strain'][-1]:.3g}. {cause}"
        )
