"""Curves from distributions of pore size: Kosugi's lognormal one, and Durner's of two modes."""

import abc

import numpy as np

from unsat_fenicsx.kernels import Scalar, erfc
from unsat_fenicsx.laws.base import Point, RetentionLaw
from unsat_fenicsx.spec import number

_DRIEST_SCORE = 11.5
"""Where Se is 1e-30. Further on, the permeability would round to zero."""


class PoreSizeCurve(RetentionLaw):
    """A curve whose Mualem integral, ∫ dSe / s, has a closed form in suction but none in Se."""

    @abc.abstractmethod
    def effective(self, suction: Scalar) -> Scalar:
        """Se."""

    @abc.abstractmethod
    def drained(self, suction: Scalar) -> Scalar:
        """1 − Se, in a form that keeps its accuracy near saturation."""

    @abc.abstractmethod
    def wet_share(self, suction: Scalar, smoothing: Scalar) -> Scalar:
        """Mualem's integral over the pores that hold water, divided by that over all pores."""


class Kosugi(PoreSizeCurve):
    """Sr = Sres + (1 − Sres) Q(z), with z = ln(s/sm) / σ and Q(z) = ½ erfc(z/√2) (Kosugi 1996)."""

    tag = "kosugi"
    median_suction: float = number("kPa", "Suction at which Se is ½, sm", gt=0, head=True)
    sigma: float = number("-", "Standard deviation of ln(pore radius), σ", gt=0, le=10)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def saturation(self, point: Point) -> Scalar:
        return 1 - (1 - self.residual_saturation) * (1 - self.effective(point.suction))

    def effective(self, suction: Scalar) -> Scalar:
        return _normal_tail(self._score(suction))

    def drained(self, suction: Scalar) -> Scalar:
        return _normal_tail(-self._score(suction))

    def wet_share(self, suction: Scalar, smoothing: Scalar) -> Scalar:
        """Q(z + σ).

        For a wide distribution, much of this is lost to pores that hold next to no water, at
        suctions too small to resolve. So where the density of pore sizes, exp(−z²/2), is below
        `smoothing` on the wet side, the loss may not exceed a parabola in s.
        """
        score = np.minimum(self._score(suction), _DRIEST_SCORE)
        exact = _normal_tail(score + self.sigma)
        joint = -np.sqrt(-2 * np.log(np.maximum(smoothing, 1e-100)))
        loss = _normal_tail(-joint - self.sigma)
        slope = np.exp(-((joint + self.sigma) ** 2) / 2) / (np.sqrt(2 * np.pi) * self.sigma * loss)
        ratio = np.exp(self.sigma * np.minimum(score - joint, 0.0))
        smoothed = 1 - loss * _parabola(ratio, np.minimum(slope, 1.0))
        return np.where(score < joint, np.maximum(exact, smoothed), exact)

    def _score(self, suction: Scalar) -> Scalar:
        return np.log(np.maximum(suction / self.median_suction, 1e-200)) / self.sigma


class Durner(PoreSizeCurve):
    """Sr = Sres + (1 − Sres) Σ wi [1 + (αi s)^ni]^(−mi), over two modes (Durner 1994).

    mi = 1 − 1/ni, and w1 = 1 − w2.
    """

    tag = "durner"
    alpha_1: float = number("1/kPa", "Van Genuchten's α of the first mode", gt=0, head=True)
    n_1: float = number("-", "Steepness of the first mode", gt=1)
    alpha_2: float = number("1/kPa", "Van Genuchten's α of the second mode", gt=0, head=True)
    n_2: float = number("-", "Steepness of the second mode", gt=1)
    weight_2: float = number("-", "The second mode's share of the pores, w2", ge=0, le=1)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def saturation(self, point: Point) -> Scalar:
        return 1 - (1 - self.residual_saturation) * (1 - self.effective(point.suction))

    def effective(self, suction: Scalar) -> Scalar:
        first, second = ((1 + x) ** -m for x, m in self._modes(suction))
        return _blend(first, second, self.weight_2)

    def drained(self, suction: Scalar) -> Scalar:
        first, second = (-np.expm1(-m * np.log1p(x)) for x, m in self._modes(suction))
        return _blend(first, second, self.weight_2)

    def wet_share(self, suction: Scalar, smoothing: Scalar) -> Scalar:
        """Σ wi αi (1 − yi^mi) / Σ wi αi, with yi = 1 − 1 / [1 + (αi s)^ni].

        Each mode is smoothed as van Genuchten's curve is, below yi = smoothing × (1 − 2 mi).
        """
        first, second = (_share_of_mode(x, m, smoothing) for x, m in self._modes(suction))
        whole = _blend(self.alpha_1, self.alpha_2, self.weight_2)
        return _blend(self.alpha_1 * first, self.alpha_2 * second, self.weight_2) / whole

    def _modes(self, suction: Scalar) -> list[tuple[Scalar, Scalar]]:
        """(α s)^n, kept from overflowing, and m."""
        return [
            (np.minimum(alpha * suction, 1e100 ** (1 / n)) ** n, 1 - 1 / n)
            for alpha, n in ((self.alpha_1, self.n_1), (self.alpha_2, self.n_2))
        ]


def _normal_tail(score: Scalar) -> Scalar:
    return erfc(score / np.sqrt(2)) / 2


def _blend(first: Scalar, second: Scalar, weight: Scalar) -> Scalar:
    return (1 - weight) * first + weight * second


def _parabola(ratio: Scalar, slope: Scalar) -> Scalar:
    """Through the origin, and through (1, 1) with the given slope."""
    return ratio * (2 - slope - (1 - slope) * ratio)


def _share_of_mode(x: Scalar, m: Scalar, smoothing: Scalar) -> Scalar:
    y, joint = x / (1 + x), np.maximum(smoothing * (1 - 2 * m), 1e-10)
    # 1 − y^m, in a form that does not round to zero in dry soil.
    exact = -np.expm1(-m * np.log1p(1 / np.maximum(x, joint)))
    return np.where(y < joint, 1 - joint**m * _parabola(y / joint, m), exact)
