"""Choices of χ in Bishop's effective stress, σ' = σ − pa + χ s.

Equation numbers are those of Rocscience (2023), which quotes the authors named.
"""

from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import EffectiveStressLaw, OwnResidual, Point
from unsat_fenicsx.laws.retention import Masin
from unsat_fenicsx.laws.tables import WetnessTable
from unsat_fenicsx.spec import number


class Bishop(EffectiveStressLaw):
    """χ = Sr (Bishop 1959)."""

    tag = "bishop"

    def suction_stress(self, point: Point) -> Scalar:
        return point.saturation * point.suction


class Terzaghi(EffectiveStressLaw):
    """χ = 1, so that σ' = σ − pw at any suction."""

    tag = "terzaghi"

    def suction_stress(self, point: Point) -> Scalar:
        return point.suction


class TableChi(WetnessTable, EffectiveStressLaw):
    """`values` of χ against suction, saturation or effective saturation."""

    tag = "table"

    def _check(self) -> None:
        self._check_table(falls_on_drying=True)

    def suction_stress(self, point: Point) -> Scalar:
        return self._look_up(point, self.values) * point.suction


class Gudehus(EffectiveStressLaw):
    """χ = Sr (2 − Sr) (eq. 4)."""

    tag = "gudehus"

    def suction_stress(self, point: Point) -> Scalar:
        return point.saturation * (2 - point.saturation) * point.suction


class Khalili(EffectiveStressLaw):
    """χ = (se / s)^γ above the air-entry suction, and 1 below it (eq. 5)."""

    tag = "khalili"
    air_entry: float = number("kPa", "Suction at which air enters, se", gt=0, head=True)
    gamma: float = number("-", "Exponent, γ", 0.55, gt=0, le=1)

    def suction_stress(self, point: Point) -> Scalar:
        return _khalili(point.suction, self.air_entry, self.gamma)


def _khalili(suction: Scalar, air_entry: Scalar, gamma: Scalar) -> Scalar:
    return (air_entry / np.maximum(suction, air_entry)) ** gamma * suction


class Bolzon(OwnResidual, EffectiveStressLaw):
    """χ = Se (eq. 6)."""

    tag = "bolzon"

    def suction_stress(self, point: Point) -> Scalar:
        return self._effective(point) * point.suction


class Aitchison(EffectiveStressLaw):
    """χ = α se / s, at most 1; and 1 while the soil is saturated (eq. 7, corrected)."""

    tag = "aitchison"
    air_entry: float = number("kPa", "Suction at which air enters, se", gt=0, head=True)
    alpha: float = number("-", "Greatest χ s over se, α", gt=0)

    def check_partners(self, soil: Any) -> None:
        entry, greatest = getattr(soil.retention, "air_entry", 0.0), self.alpha * self.air_entry
        if entry > greatest:
            raise InputError(
                f"with 'aitchison', χ s would jump from {entry:g} to {greatest:g} kPa as air "
                "enters: make alpha × air_entry at least the retention law's air_entry, "
                "or use khalili"
            )

    def suction_stress(self, point: Point) -> Scalar:
        capped = np.minimum(point.suction, self.alpha * self.air_entry)
        return np.where(point.saturation < 1, capped, point.suction)


class Kohgo(EffectiveStressLaw):
    """χ s = se + (sc − se)(s − se) / (s − se + ae) above se, and s below it (eqs. 9 and 10)."""

    tag = "kohgo"
    air_entry: float = number("kPa", "Suction at which air enters, se", ge=0, head=True)
    critical_suction: float = number("kPa", "χ s at infinite suction, sc", gt=0, head=True)
    a_e: float = number("kPa", "s − se at which χ s is halfway from se to sc", gt=0, head=True)

    def _check(self) -> None:
        if self.critical_suction < self.air_entry:
            raise InputError(f"critical_suction must be at least air_entry = {self.air_entry:g}")

    def suction_stress(self, point: Point) -> Scalar:
        beyond = np.maximum(point.suction - self.air_entry, 0.0)
        gain = (self.critical_suction - self.air_entry) * beyond / (beyond + self.a_e)
        return point.suction - beyond + gain


class MasinChi(EffectiveStressLaw):
    """χ = Se^(γ/λp) (Mašín 2009, eq. 15).

    With his retention law, whose λp varies, this is (se / s)^γ at the present void ratio.
    """

    tag = "masin"
    pore_size_index: float | None = number("-", "λp; the retention law's if omitted", None, gt=0)
    gamma: float | None = number(
        "-", "γ; the retention law's if omitted, or 0.55", None, gt=0, le=1
    )

    def check_partners(self, soil: Any) -> None:
        if self.pore_size_index is None and not hasattr(soil.retention, "pore_size_index"):
            raise InputError(
                "the effective stress 'masin' needs pore_size_index "
                "unless retention is masin or brooks-corey"
            )

    def suction_stress(self, point: Point) -> Scalar:
        retention, index = point.retention, self.pore_size_index
        gamma = getattr(retention, "gamma", 0.55) if self.gamma is None else self.gamma
        if index is None:
            if isinstance(retention, Masin):
                return _khalili(point.suction, retention.air_entry_at(point.void_ratio), gamma)
            index = retention.pore_size_index
        return point.effective_saturation ** (gamma / index) * point.suction
