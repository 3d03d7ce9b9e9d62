"""The Barcelona model from tables: which parameters the data can determine, and their fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.lab.estimation import Array, Estimate, Unknown
from unsat_fenicsx.lab.mechanical_fit import lines as closed_forms
from unsat_fenicsx.lab.mechanical_fit.lines import ATMOSPHERE, CompressionCurve
from unsat_fenicsx.lab.mechanical_fit.measurements import Measurements, Reading, Source
from unsat_fenicsx.lab.mechanical_fit.observations import (
    Observations,
    fit_jointly,
    fixed_values,
    with_values,
)
from unsat_fenicsx.lab.mechanical_fit.result import MechanicalFit, conclude
from unsat_fenicsx.lab.parameters import numeric_fields
from unsat_fenicsx.laws import Barcelona, BarcelonaSwelling, Soil

_PLACEHOLDERS = {
    "lambda_0": 0.1,
    "kappa": 0.02,
    "critical_state_slope": 1.0,
    "poissons_ratio": 0.3,
    "r": 1.0,
    "beta": 0.01,
    "reference_pressure": ATMOSPHERE,
    "kappa_s": 0.0,
    "k": 0.0,
}
"""For parameters that neither the data nor the user give. With these, suction has no effect."""
_KAPPA_SHARE = 0.2
"""κ/λ(0), where κ is such a parameter."""

_UNKNOWNS = {
    each.name: each
    for each in [
        Unknown("lambda_0", (0.02, 0.4), (1e-4, 100), log=True),
        Unknown("kappa", (0.002, 0.05), (1e-6, 100), log=True),
        Unknown("reference_volume", (1.3, 2.8), (1e-3, 1000)),
        Unknown("r", (0.4, 2), (0.02, 50), log=True),
        Unknown("beta", (1e-3, 0.05), (1e-6, 10), log=True),
        Unknown("reference_pressure", (1, 1e4), (1e-4, 1e8), log=True),
        Unknown("kappa_s", (0, 0.04), (0, 100)),
        Unknown("preconsolidation", (10, 1000), (1e-3, 1e7), log=True),
        Unknown("critical_state_slope", (0.6, 1.6), (0.01, 2.99)),
        Unknown("k", (0, 1), (0, np.inf)),
    ]
}
"""The bounds lie beyond any real soil: a peat's λ can exceed 5, and its κ 1."""
_SUCTION_CHANGE = 0.1
"""The change of ln(s + p_atm) that sets two suctions apart, rather than scatter."""


def fit_barcelona(
    compression: Source | Sequence[Source] = (),
    *,
    lines: Source | None = None,
    yield_points: Source | None = None,
    critical_states: Source | None = None,
    soil: Soil | None = None,
    fix: Mapping[str, float | str] | None = None,
    void_ratio: float | None = None,
    **reading: Any,
) -> MechanicalFit:
    """Fit what the data determine. The rest comes from `fix`, from `soil`, or is a placeholder.

    `compression` holds stress, void ratio and suction in test order; `lines` suction, lambda and
    intercept; `yield_points` suction and yield stress; `critical_states` p, q and suction.
    With `void_ratio`, that at zero strain, `compression` holds nominal strains instead.
    `reading` holds the options for tables, such as `stress_unit` or `column={"q": 3}`.
    """
    options, warnings, soil = Reading.from_table(reading), list[str](), soil or Soil()
    if void_ratio is not None and not 0 < void_ratio < 30:
        raise InputError(f"{option('void_ratio')}: must lie between 0 and 30, not {void_ratio:g}")
    sources = [compression] if isinstance(compression, str | Path | Mapping) else compression
    read = [
        closed_forms.read_curves(Measurements(x, options), void_ratio, warnings) for x in sources
    ]
    curves = {f"yield_stress_{i}": x for i, x in enumerate((x for y in read for x in y), start=1)}
    if len(curves) == 1:
        curves = {"yield_stress": curves["yield_stress_1"]}
    volume = [closed_forms.compression(curves)] if curves else []
    if lines is not None:
        volume += closed_forms.compression_lines(Measurements(lines, options))
    if volume and isinstance(soil.mechanical, BarcelonaSwelling):
        raise InputError(
            "compression tables assume constant kappa and kappa_s, which 'barcelona-swelling' "
            f"does not have: fit its whole test curves with {option('test')}"
        )
    if yield_points is not None:
        if not volume and soil.mechanical is None:
            raise InputError(
                "yield points alone do not give the slopes that shape their curve: "
                f"add compression data, or start from a soil with {option('soil')}"
            )
        volume.append(closed_forms.yield_points(Measurements(yield_points, options)))
    strength = []
    if critical_states is not None:
        strength.append(closed_forms.critical_states(Measurements(critical_states, options)))
    if not volume + strength:
        raise InputError("there is nothing to fit: give at least one table of measurements")

    units = {key: Barcelona.unit_of(key) or "-" for key in numeric_fields(Barcelona)}
    units |= dict.fromkeys([*curves, *["preconsolidation"] * (yield_points is not None)], "kPa")
    fixed = fixed_values(fix, units)
    for name in fixed.keys() - Barcelona.model_fields.keys():
        if not 0 < fixed[name] < np.inf:
            raise InputError(f"cannot fix {name}: must be greater than 0, not {fixed[name]:g}")
    guess = _first_guess(volume, curves) | fixed
    law = _starting_law(soil, guess, fixed)
    estimates = []
    if volume:
        unknowns = [x for x in _volume_unknowns(volume, curves) if x.name not in fixed]
        found = fit_jointly(volume, law, unknowns, fixed, guess, starts=12)
        if _lacks_elastic_branch(found, curves):
            unknowns = [x for x in unknowns if x.name != "kappa"]
            found = fit_jointly(volume, law, unknowns, fixed, guess, starts=12)
        estimates.append(found)
    if strength:
        suctions = np.concatenate([x.inputs[:, 1] for x in strength[0].series])
        names = ["critical_state_slope", *["k"] * bool(suctions.any())]
        unknowns = [_UNKNOWNS[name] for name in names if name not in fixed]
        estimates.append(fit_jointly(strength, law, unknowns, fixed, {}, starts=1))
    settled = {*fixed, *(name for each in estimates for name in each.parameters)}
    settled |= {"poissons_ratio"} if "shear_modulus" in fixed else set()
    assumed = [] if soil.mechanical else [name for name in _PLACEHOLDERS if name not in settled]
    start = soil.replace(mechanical=law)
    return conclude(start, volume + strength, estimates, fixed, units, warnings, assumed)


def _starting_law(soil: Soil, guess: dict[str, float], fixed: dict[str, float]) -> Any:
    if soil.mechanical is None:
        slope = guess.get("lambda_0", max(0.1, guess.get("kappa", 0) / _KAPPA_SHARE))
        elastic = float(f"{_KAPPA_SHARE * slope:.1g}")
        base = Barcelona.from_table(_PLACEHOLDERS | {"lambda_0": slope, "kappa": elastic})
        return with_values(base, fixed)
    if not isinstance(soil.mechanical, Barcelona):
        raise InputError(
            "tables calibrate the model 'barcelona': start from a soil that has it, "
            "or fit this soil's law to whole test curves"
        )
    return with_values(soil.mechanical, fixed)


def _first_guess(
    volume: list[Observations], curves: dict[str, CompressionCurve]
) -> dict[str, float]:
    """One line through the wettest data, with no effect of suction."""
    measured = {each.name: each.series[0].measured for each in volume}
    if "lambda" in measured:
        slope, intercept = measured["lambda"][0], measured["intercept"][0]
    elif curves:
        curve = min(curves.values(), key=lambda curve: curve.path[:, 1].mean())
        stress = np.log(curve.path[:, 0] / ATMOSPHERE)
        peak = int(stress.argmax())
        earlier = int(np.abs(stress[: max(peak, 1)] - (stress[peak] - 1)).argmin())
        fall, span = curve.volumes[earlier] - curve.volumes[peak], stress[peak] - stress[earlier]
        if span > 0 and fall <= 0:
            raise InputError(
                f"the curve '{curve.label}' does not compress as its stress rises; check that "
                f"its rows are in test order, and choose columns with {option('column')}"
            )
        slope = fall / span if span > 0 else _PLACEHOLDERS["lambda_0"]
        intercept = curve.volumes[peak] + slope * stress[peak]
    else:
        return {}
    return {
        "lambda_0": slope,
        "kappa": _KAPPA_SHARE * slope,
        "reference_volume": intercept,
        "r": 1.0,
        "reference_pressure": ATMOSPHERE,
    }


def _levels(suctions: Array) -> int:
    """How many distinct suctions there are."""
    count, last = 0, -np.inf
    for level in np.sort(np.log(suctions + ATMOSPHERE)):
        if level > last + _SUCTION_CHANGE:
            count, last = count + 1, level
    return count


def _volume_unknowns(
    volume: list[Observations], curves: dict[str, CompressionCurve]
) -> list[Unknown]:
    kinds, names = {each.name for each in volume}, []
    if kinds != {"log_yield_stress"}:
        levels = _levels(np.concatenate([x.inputs[:, -1] for y in volume for x in y.series]))
        names += (
            ["lambda_0", "kappa", "reference_volume"]
            if curves
            else ["lambda_0", "reference_volume"]
        )
        names += ["r", "reference_pressure", "beta"][: {1: 0, 2: 2}.get(levels, 3)]
    if any(_levels(curve.path[:, 1]) > 1 for curve in curves.values()):
        names.append("kappa_s")
    if "log_yield_stress" in kinds:
        names.append("preconsolidation")
    unknowns = [_UNKNOWNS[name] for name in names]
    for key, curve in curves.items():
        first, greatest = curve.path[0, 0], curve.path[:, 0].max()
        unknowns.append(Unknown(key, (first, max(greatest, 2 * first)), (first, np.inf), log=True))
    return unknowns


def _lacks_elastic_branch(found: Estimate, curves: dict[str, CompressionCurve]) -> bool:
    """Straight lines that are never unloaded fit any κ, even one that passes for λ."""
    if "kappa" not in found.intervals or any(
        (np.diff(x.path[:, 0]) < 0).any() for x in curves.values()
    ):
        return False
    low, high = found.intervals["kappa"]
    never_yields = all(
        found.parameters.get(key, 0.0) >= curve.path[:, 0].max() for key, curve in curves.items()
    )
    if never_yields and found.intervals.get("lambda_0") == _UNKNOWNS["lambda_0"].bounds:
        return True
    return high > 10 * low or high > 0.7 * found.parameters["lambda_0"]
