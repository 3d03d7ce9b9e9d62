"""The embankment demo: its balances, and how it changes with finer cells and steps."""

from collections.abc import Iterator

import numpy as np

import unsat_fenicsx as unsat
from verification.registry import Row, case
from verification.running import ROOT, demo


@case(slow=True)
def collapse_on_wetting() -> Iterator[Row]:
    standard = unsat.Case.read(ROOT / "demos" / "embankment.toml")
    result = unsat.run(standard)
    history, settlement = result.history, result.history["crest_settlement"][-1]
    for fluid in ("water", "air"):
        error = result.summary[f"{fluid}_balance_error"]
        yield Row(f"Embankment: {fluid} balance error", error, 0, "Conservation", absolute=1e-6)
    yield Row(
        "Embankment: final Sr at the crest",
        history["crest_saturation"][-1],
        1,
        "Ponded",
        absolute=1e-3,
    )
    # Equal steps at half of each stage's mean would not halve those that matter: halve each one.
    stages, start = [], 0.0
    for stage in standard.stages:
        times = (
            history["time"][
                (history["time"] >= start) & (history["time"] <= start + stage.duration)
            ]
            - start
        )
        halved = np.r_[times[1:], (times[1:] + times[:-1]) / 2]
        stages.append(
            stage.replace(steps=1, output_times=np.minimum(halved, stage.duration).tolist())
        )
        start += stage.duration
    finer = {
        "steps": unsat.run(standard.replace(stages=stages)),
        "cells": demo("embankment", {"mesh.parameters.refinement": 2}),
    }
    for name, other in finer.items():
        refined = other.history["crest_settlement"][-1]
        yield Row(
            f"Embankment: crest settlement (m), against {name} halved",
            settlement,
            refined,
            "The finer analysis",
            relative=0.03,
        )
