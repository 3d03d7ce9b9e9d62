"""Every retention law fitted to the same measurements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.fit_result import Result
from unsat_fenicsx.lab.hydraulic.data import RetentionData
from unsat_fenicsx.lab.hydraulic.plots import retention_figure
from unsat_fenicsx.lab.hydraulic.retention import RetentionFit, fit_retention
from unsat_fenicsx.laws import RetentionLaw
from unsat_fenicsx.spec import load_plugins


@dataclass(frozen=True)
class Ranking(Result):
    """Fits in order of Akaike's criterion. Its files are the best one's, with the others added."""

    fits: list[RetentionFit]
    left_out: dict[str, str]
    """Why each of the other laws could not be fitted."""

    def to_table(self) -> dict[str, Any]:
        ranking = [
            fit.to_table() | {"aicc": aicc if math.isfinite(aicc := fit.estimate.aicc) else None}
            for fit in self.fits
        ]
        return ranking[0] | {"ranking": ranking, "left_out": self.left_out}

    def columns(self) -> Mapping[str, Array]:
        measured = {k: x for k, x in self.fits[0].columns().items() if k != "fitted [-]"}
        return measured | {f"{fit.law.tag} [-]": fit.columns()["fitted [-]"] for fit in self.fits}

    def soil_file(self) -> str:
        return self.fits[0].soil_file()

    def figure(self) -> Any:
        return retention_figure(self.fits[:4])


def rank_retention(data: RetentionData) -> Ranking:
    """Fit every law that the data allow, those of plugins included."""
    load_plugins()
    steps, fits, left_out = np.diff(data.suction), [], {}
    for model, kind in list(RetentionLaw.members.items()):
        if model == "table" or not kind.model_fields:  # neither is a model of the curve's shape
            continue
        if model == "hysteretic" and not steps.min() < 0 < steps.max():
            left_out[model] = "the test does not both dry and wet"
            continue
        try:
            fits.append(fit_retention(data, model))
        except (InputError, AnalysisError) as error:
            left_out[model] = str(error)
    if not fits:
        raise InputError(f"no law can be fitted: {left_out['van-genuchten']}")
    return Ranking(sorted(fits, key=lambda fit: (fit.estimate.aicc, fit.rmse)), left_out)
