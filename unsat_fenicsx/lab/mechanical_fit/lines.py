"""Closed forms of the Barcelona model for the data of Gallipoli (2000), chapter 3.

Equation numbers are that thesis's.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import name_lines, option
from unsat_fenicsx.lab.estimation import Array
from unsat_fenicsx.lab.mechanical_fit.measurements import Measurements
from unsat_fenicsx.lab.mechanical_fit.observations import Observations, Series, Values
from unsat_fenicsx.laws import Barcelona

ATMOSPHERE = 100.0
_VOLUME_SCATTER = 0.01
_SUCTION, _STRESS = "Suction s [kPa]", "Net or effective stress [kPa]"


def _exponent(law: Barcelona, suction: Array) -> Array:
    """p0 / pc = (p0* / pc)^exponent (eq. 2.26)."""
    return (law.lambda_0 - law.kappa) / (law.compression_slope(suction) - law.kappa)


def _swollen_volume(law: Barcelona, suction: Array) -> Array:
    """N(s), which is v on the normal compression line at pc (eq. 2.25)."""
    return (law.reference_volume or np.nan) - law.kappa_s * np.log1p(suction / ATMOSPHERE)


def _volume_along_path(key: str, law: Barcelona, values: Values, path: Array) -> Array:
    """v at each (p, s) in turn (eq. 2.28). The specimen first yields at `values[key]`."""
    p, suction = path.T
    stress, exponent = np.log(p / law.reference_pressure), _exponent(law, suction)
    initial = np.log(values[key] / law.reference_pressure) / exponent[0]
    hardening = np.maximum.accumulate(np.maximum(stress / exponent, initial))
    plastic = (law.lambda_0 - law.kappa) * hardening
    return _swollen_volume(law, suction) - plastic - law.kappa * stress


@dataclass(frozen=True)
class CompressionCurve:
    """One specimen's path, as rows of stress and suction, and its specific volumes."""

    label: str
    path: Array
    volumes: Array


def read_curves(
    data: Measurements, void_ratio: float | None, warnings: list[str]
) -> list[CompressionCurve]:
    """A curve for each specimen or, if the table names none, for each suction.

    With `void_ratio`, volumes come from nominal strains.
    """
    data.need("stress")
    if (
        void_ratio is None
        and not data.has("void_ratio", "specific_volume")
        and data.has("volumetric_strain", "axial_strain")
    ):
        raise InputError(
            f"{data.path}: has strains but no void ratios; give the void ratio at zero strain "
            f"with {option('void_ratio')}"
        )
    kinds = (
        ("volumetric_strain", "axial_strain") if void_ratio else ("void_ratio", "specific_volume")
    )
    volume = data.need(*kinds)
    unit = data.columns["stress"].unit or data.reading.stress_unit
    if data.from_file and not data.has("suction") and not unit:
        data.reading = data.reading.replace(stress_unit="kPa")
        warnings.append(
            f"{data.path}: {data.columns['stress'].label} has no unit and is read as kPa, which "
            f"does not affect lambda_0 or kappa; state it with {option('stress_unit')}"
        )
    if re.search(r"vert|axial|(sigma|σ)\W*_?v", data.columns["stress"].name, re.IGNORECASE):
        warnings.append(
            f"{data.path}: vertical stress stands in for mean stress, which underrates kappa; "
            f"to follow the horizontal stress too, fit the whole curve with {option('test')}"
        )
    data.has("suction")
    data.has("specimen")
    table = data.read()
    stress, loaded = table["stress"], table["stress"] > 0
    suction = table.get("suction", np.zeros_like(stress))
    volumes = table[volume] + (volume == "void_ratio")
    if void_ratio:
        volumes = (1 + void_ratio) * (1 - table[volume])
        data.columns[volume].require(volumes > 1, f"leaves no voids; check {option('void_ratio')}")
    if not loaded.all():
        lines = np.array(data.columns["stress"].lines)[~loaded].tolist()
        warnings.append(f"{data.path}: left out {name_lines(lines)}: zero stress has no logarithm")
    names = table.get("specimen", np.array([f"s = {s:g} kPa" for s in suction]))
    curves = []
    for name in dict.fromkeys(names):
        rows = loaded & (names == name)
        if rows.sum() < 3:
            raise InputError(
                f"{data.path}: the curve '{name}' needs at least 3 rows with a stress above zero. "
                "If suction changes during a test, add a column 'specimen' that names each test"
            )
        label = name if {"specimen", "suction"} & table.keys() else data.path.stem
        curves.append(CompressionCurve(label, np.c_[stress, suction][rows], volumes[rows]))
    return curves


def compression(curves: dict[str, CompressionCurve]) -> Observations:
    """Compression curves, by the name of the parameter that is each one's yield stress."""
    series = [
        Series(curve.label, curve.path, curve.volumes, functools.partial(_volume_along_path, key))
        for key, curve in curves.items()
    ]
    axes = (_STRESS, "Specific volume v")
    return Observations("specific_volume", "-", axes, series, _VOLUME_SCATTER, log_axis=True)


def _by_suction(data: Measurements, *quantities: str) -> Sequence[Array]:
    for name in ("suction", *quantities):
        data.need(name)
    table = data.read()
    order = np.argsort(table["suction"], kind="stable")
    return [table["suction"][order, None], *[table[x][order] for x in quantities]]


def compression_lines(data: Measurements) -> list[Observations]:
    """λ(s) (eq. 2.20), and v on each normal compression line at 100 kPa (eq. 3.1)."""
    suction, slopes, intercepts = _by_suction(data, "lambda", "intercept")

    def slope(law: Barcelona, _: Values, at: Array) -> Array:
        return law.compression_slope(at[:, 0])

    def intercept(law: Barcelona, values: Values, at: Array) -> Array:
        compressed = slope(law, values, at) * np.log(ATMOSPHERE / law.reference_pressure)
        return _swollen_volume(law, at[:, 0]) - compressed

    def observe(name: str, label: str, measured: Array, predict: Any) -> Observations:
        # Slopes and intercepts differ in size, so each is weighed by its own spread.
        scatter = max(0.1 * float(np.std(measured)), 1e-3)
        series = [Series("", suction, measured, predict)]
        return Observations(name, "-", (_SUCTION, label), series, scatter)

    return [
        observe("lambda", "Slope λ(s)", slopes, slope),
        observe("intercept", "v on the compression line at 100 kPa", intercepts, intercept),
    ]


def yield_points(data: Measurements) -> Observations:
    """Isotropic yield stresses on one loading-collapse curve (eq. 2.26)."""
    suction, stresses = _by_suction(data, "yield_stress")

    def stress(law: Barcelona, values: Values, at: Array) -> Array:
        ratio = values["preconsolidation"] / law.reference_pressure
        return law.reference_pressure * ratio ** _exponent(law, at[:, 0])

    axes, series = (_SUCTION, "Yield stress p0 [kPa]"), [Series("", suction, stresses, stress)]
    return Observations("log_yield_stress", "-", axes, series, 0.1, relative=True)


def critical_states(data: Measurements) -> Observations:
    """q = M (p + k s) (eq. 2.32), in triaxial compression."""
    p_key, _ = data.need("p", "p_effective"), data.need("q")
    data.has("suction")
    table = data.read()
    p, q = table[p_key], table["q"]
    data.columns["q"].require(q > 0, "must be positive: give states of triaxial compression")
    suction = table.get("suction", np.zeros_like(p))

    def strength(law: Barcelona, _: Values, at: Array) -> Array:
        return law.critical_state_slope * (at[:, 0] + law.k * at[:, 1] + law.tensile_strength)

    order, levels = np.argsort(p), np.unique(suction)
    groups = {f"s = {s:g} kPa": order[suction[order] == s] for s in levels}
    few = len(levels) <= 8
    series = [
        Series(label, np.c_[p, suction][rows], q[rows], strength)
        for label, rows in (groups if few else {"": order}).items()
    ]
    axes = ("Mean net stress p [kPa]", "q at the critical state [kPa]")
    return Observations("q", "kPa", axes, series, 1.0, continuous=few)
