"""What Cam clay laws share: pressure-dependent elasticity and the return to an ellipse."""

import abc
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor, find_root, implicit, newton
from unsat_fenicsx.laws.base import MechanicalLaw, Point, StressUpdate
from unsat_fenicsx.laws.tensors import IDENTITY, deviator, lode_sine, mean, trace
from unsat_fenicsx.spec import number


class Ellipse(NamedTuple):
    """The yield curve at one suction: ((p − centre) / half_width)² + (q / height)² = 1."""

    centre: Scalar
    half_width: Scalar
    height: Scalar


@dataclass(frozen=True)
class _Trial:
    """The state that a step would end in with a given plastic decrease of specific volume."""

    p: Scalar
    shear: Tensor
    q: Scalar
    shear_modulus: Scalar
    ellipse: Ellipse

    @property
    def radius_squared(self) -> Scalar:
        """1 on the yield curve."""
        centre, half_width, height = self.ellipse
        return ((self.p - centre) / half_width) ** 2 + (self.q / height) ** 2


class CriticalStateLaw(MechanicalLaw):
    """Elliptical yield curves that harden with plastic compaction.

    Changes of specific volume are integrated exactly, so compression lines are met at any step
    size. Elasticity: dv = −κ dp/p, but never softer than `minimum_bulk_modulus`.
    """

    kappa: float = number("-", "Slope of unloading lines in v against ln p, κ", gt=0)
    shear_modulus: float | None = number("kPa", "Constant G; or give poissons_ratio", None, gt=0)
    poissons_ratio: float | None = number(
        "-", "Constant ν; or give shear_modulus", None, gt=-1, lt=0.5
    )
    minimum_bulk_modulus: float = number("kPa", "Floor of K = v p / κ", 200.0, gt=0)
    flow_factor: float = number("-", "α, which scales plastic shear; 1 is associated", 1.0, gt=0)
    extension_ratio: float | None = number(
        "-",
        "M in extension over M in compression; no Lode dependence if omitted",
        None,
        ge=0.6,
        le=1,
    )
    relaxation_time: float | None = number(
        "s", "Time in which stress outside the yield surface decays; none if omitted", None, ge=0
    )
    fixed_specific_volume: float | None = number(
        "-", "v in dε = −dv/v; the current v if omitted", None, gt=1
    )

    def _check(self) -> None:
        if (self.shear_modulus is None) == (self.poissons_ratio is None):
            raise InputError("give either shear_modulus or poissons_ratio, and not both")

    @abc.abstractmethod
    def ellipse(
        self, point: Point, variables: Mapping[str, Scalar], compaction: Scalar = 0.0
    ) -> Ellipse:
        """The yield curve in compression, after a further plastic decrease of specific volume."""

    @abc.abstractmethod
    def harden(self, point: Point, compaction: Scalar) -> Mapping[str, Scalar]:
        """The internal variables after a step's plastic decrease of specific volume."""

    def suction_shrinkage(self, point: Point) -> Scalar:
        """The elastic decrease of specific volume that the step's change of suction causes."""
        return 0.0

    def suction_compaction(self, point: Point) -> Scalar:
        """The least plastic decrease of specific volume that the step's drying demands."""
        return None

    def lode_factor(self, shear: Tensor, q: Scalar) -> Scalar:
        """M(θ)/M = [2c⁴ / (1 + c⁴ − (1 − c⁴) sin 3θ)]^¼, with c the extension ratio."""
        if self.extension_ratio is None:
            return 1.0
        c4 = self.extension_ratio**4
        return np.sqrt(np.sqrt(2 * c4 / (1 + c4 - (1 - c4) * lode_sine(shear, q))))

    def _trial(self, p: Scalar, shear: Tensor, modulus: Scalar, ellipse: Ellipse) -> _Trial:
        # Never quite zero, so that the deviator has a direction and the tangent a limit.
        q = np.sqrt(1.5 * (shear * shear).sum() + (1e-9 * ellipse.height) ** 2)
        height = ellipse.height * self.lode_factor(shear, q)
        return _Trial(p, shear, q, modulus, ellipse._replace(height=height))

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        ellipse = self.ellipse(point, point.variables)
        return (
            np.sqrt(self._trial(mean(stress), deviator(stress), None, ellipse).radius_squared) - 1
        )

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        return _Step(self, strain, point).finish()


class _Step:
    """One implicit step. Its unknowns are the plastic compaction x and a place t on the ellipse.

    t runs from 0 at a tip to 1 at the critical state. The flow rule changes sign between the
    two, so a root is always bracketed: at q = 0, at the critical state and on the dry side.
    """

    def __init__(self, law: CriticalStateLaw, strain: Tensor, point: Point) -> None:
        self.law, self.point, self.distortion = law, point, deviator(strain)
        old = point.old
        if law.fixed_specific_volume is None:
            self.volume = (old.specific_volume + point.specific_volume) / 2
            self.squeeze = old.void_ratio - point.void_ratio
        else:
            self.volume = law.fixed_specific_volume
            self.squeeze = self.volume * trace(strain)
        self.squeeze -= law.suction_shrinkage(point)
        self.demanded = law.suction_compaction(point)
        self.least = 0.0 if self.demanded is None else np.maximum(self.demanded, 0.0)
        self.inflation: Scalar = 1.0
        first = self.trial(self.least)
        self.yielding = first.radius_squared > 1
        self.wet = first.p > first.ellipse.centre
        # On the wet side, compaction by loading also serves the demand of drying.
        self.origin = np.where(self.wet, 0.0, self.least)
        self.scale = first.ellipse.half_width
        across = abs(first.p - first.ellipse.centre) / first.ellipse.half_width
        self.guess = first.q / first.ellipse.height / (np.sqrt(first.radius_squared) + across)
        if law.relaxation_time is not None:
            # Perzyna: d(ln radius)/dt = its elastic rate − ln radius / τ, by backward Euler.
            lag = law.relaxation_time / np.maximum(law.relaxation_time + point.time_step, 1e-300)
            self.inflation = first.radius_squared ** (lag / 2)

    def trial(self, compaction: Scalar) -> _Trial:
        law, old = self.law, self.point.old
        knee = law.minimum_bulk_modulus * law.kappa / self.volume
        p_old = mean(old.stress)
        # p is exponential in elastic compression above the knee, and linear below it.
        start = np.maximum(p_old, knee)
        level = (self.squeeze - compaction) / law.kappa + (p_old - start) / knee
        above_knee = level + np.log(start / knee)
        p = np.where(above_knee > 0, start * np.exp(level), knee * (1 + above_knee))
        if law.poissons_ratio is None:
            modulus: Scalar = law.shear_modulus
        else:
            bulk = self.volume * (start + np.maximum(p, knee)) / (2 * law.kappa)
            modulus = 1.5 * (1 - 2 * law.poissons_ratio) / (1 + law.poissons_ratio) * bulk
        centre, half_width, height = law.ellipse(self.point, old.variables, compaction)
        ellipse = Ellipse(centre, half_width * self.inflation, height * self.inflation)
        return law._trial(p, deviator(old.stress) + 2 * modulus * self.distortion, modulus, ellipse)

    def direction(self, t: Scalar) -> tuple[Scalar, Scalar]:
        """Cosine and sine of the ellipse's angle, from the tangent of half of it."""
        return np.where(self.wet, 1.0, -1.0) * (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)

    def residuals(self, x: Scalar, t: Scalar) -> list[Scalar]:
        """p lies on the ellipse; plastic shear and compaction are in the flow rule's ratio."""
        state, (cosine, sine) = self.trial(x), self.direction(t)
        centre, half_width, height = state.ellipse
        stiffness = 3 * state.shear_modulus * self.law.flow_factor / self.volume
        flow = stiffness * (x - self.origin) * half_width / height * sine
        return [
            (centre + half_width * cosine - state.p) / self.scale,
            (flow - (state.q - height * sine) * cosine) / self.scale,
        ]

    def bracketed(self, when: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        """Slower than Newton's method on both unknowns, but sure."""

        def compaction(t: Scalar) -> tuple[Scalar, Scalar]:
            return find_root(
                lambda x: self.residuals(x, t)[0], -self.volume, self.volume, self.origin, when=when
            )

        def flow_rule(t: Scalar) -> Scalar:
            return np.where(self.wet, 1.0, -1.0) * self.residuals(compaction(t)[0], t)[1]

        t, found = find_root(flow_rule, 0.0, 1.0, self.guess, when=when)
        x, also_found = compaction(t)
        return x, t, found & also_found

    def is_admissible(self, x: Scalar, t: Scalar) -> Scalar:
        """On the right quarter of the ellipse, with a positive plastic multiplier."""
        signed = np.where(self.wet, 1.0, -1.0) * (x - self.origin)
        return (t >= 0) & (t <= 1 + 1e-9) & (signed >= -1e-10)

    def finish(self) -> StressUpdate:
        yielding = self.yielding
        (x, t), quick = newton(
            self.residuals, [self.origin, self.guess], when=yielding, tolerance=1e-8, limit=12
        )
        retry = yielding & ~(quick & self.is_admissible(x, t))
        sure_x, sure_t, found = self.bracketed(retry)
        root = [np.where(retry, sure_x, x), np.where(retry, sure_t, t)]
        converged = found & (~retry | self.is_admissible(*root))
        x, t = implicit(self.residuals, root)
        x, sine = np.where(yielding, x, self.least), self.direction(t)[1]
        if self.demanded is not None:
            corner = self.wet & (x < self.least)
            x = np.where(corner, self.least, x)
        state = self.trial(x)
        centre, half_width, height = state.ellipse
        if self.demanded is not None:
            sine = np.where(corner, np.sqrt(1 - ((state.p - centre) / half_width) ** 2), sine)
        kept = np.where(yielding, height * sine / state.q, 1.0)
        return StressUpdate(
            stress=state.p * IDENTITY + kept * state.shear,
            variables=self.law.harden(self.point, x),
            yielding=yielding | (self.least > 0),
            converged=converged,
        )
