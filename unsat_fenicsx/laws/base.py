"""What a law sees at a point, and what each family of laws must provide.

Laws are plain NumPy arithmetic on one point. They are run once on symbols and compiled, so they
choose with `np.where` rather than `if`, except on settings that are not floats.
"""

import abc
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.laws.coulomb import Strength
from unsat_fenicsx.laws.fluids import ROOM_TEMPERATURE, Fluids
from unsat_fenicsx.laws.variation import Variable
from unsat_fenicsx.spec import Choice, Spec, number


class Fields(dict[str, Scalar]):
    """The values of the fields that a user added, by name."""

    def __missing__(self, name: str) -> Scalar:
        raise InputError(f"a law reads an {unknown('field', name, self)}")


@dataclass(frozen=True, kw_only=True)
class Point:
    """The conditions at a material point, at the end of a step unless reached through `old`."""

    suction: Scalar
    """pa − pw in kPa, and zero where that is negative."""
    water_pressure: Scalar = None
    air_pressure: Scalar = None
    temperature: Scalar = ROOM_TEMPERATURE
    """In K; the fluids' reference temperature unless `physics` has heat or vapour."""
    void_ratio: Scalar = None
    saturation: Scalar = None
    """Unknown to the retention law, which computes it. At the start, the given one if any."""
    stress: Tensor = None
    """Net or effective, whichever the mechanical law uses; known on `old` and to permeability."""
    net_mean_stress: Scalar = None
    """Known to a retention law that sets `reads_stress`, and to permeability."""
    variables: Mapping[str, Scalar] = field(default_factory=dict)
    """The mechanical law's internal variables; known where `net_mean_stress` is, and on `old`."""
    fields: Mapping[str, Scalar] = field(default_factory=Fields)
    old: Any = None
    """The point at the start of the step; None when an analysis begins."""
    time_step: Scalar = 0.0
    strength_factor: Scalar = 1.0
    """Divides the strength while a factor of safety is sought."""
    retention: Any = None
    """The soil's retention law, for laws that share its parameters."""
    fluids: Fluids = field(default_factory=Fluids)

    @property
    def specific_volume(self) -> Scalar:
        """v = 1 + e."""
        return 1 + self.void_ratio

    @property
    def effective_saturation(self) -> Scalar:
        """Se, with the retention law's residual saturation."""
        residual = getattr(self.retention, "residual_saturation", None)
        return effective_saturation(self.saturation, 0.0 if residual is None else residual)


def effective_saturation(saturation: Scalar, residual: Scalar) -> Scalar:
    """Se = (Sr − Sres) / (1 − Sres), kept within 0 and 1 (Gallipoli 2000, eq. 2.55)."""
    return np.clip((saturation - residual) / (1 - residual), 0.0, 1.0)


def positive_remainder(loss: Scalar) -> Scalar:
    """1 − loss down to 0.1, and then the hyperbola that joins it smoothly and tends to zero."""
    return np.where(loss < 0.9, 1 - loss, 0.01 / (np.maximum(loss, 0.9) - 0.8))


class OwnResidual(Spec):
    """For laws of effective saturation, whose Sres may differ from the retention law's."""

    residual_saturation: float | None = number(
        "-", "Sr at which Se is zero; the retention law's if omitted", None, ge=0, lt=1
    )

    def _effective(self, point: Point) -> Scalar:
        if self.residual_saturation is None:
            return point.effective_saturation
        return effective_saturation(point.saturation, self.residual_saturation)


@dataclass(frozen=True)
class StressUpdate:
    """The outcome of a strain increment."""

    stress: Tensor
    variables: Mapping[str, Scalar] = field(default_factory=dict)
    yielding: Scalar = False
    converged: Scalar = True


class Law(Choice, Variable):
    """A constitutive relation; `model` picks it in a file."""

    tag_key: ClassVar[str] = "model"

    def check_partners(self, soil: Any) -> None:
        """Raise `InputError` if the law makes no sense beside the soil's other laws."""


class MechanicalLaw(Law):
    """Stress from strain."""

    members: ClassVar[dict[str, Any]] = {}
    variables: ClassVar[Mapping[str, str]] = {}
    """The unit of each internal variable, by name."""
    tensor_variables: ClassVar[Mapping[str, str]] = {}
    """The same for those that are symmetric 3 × 3 tensors, and turn with the stress."""
    reducible: ClassVar[bool] = False
    """Whether the law divides its strength by `Point.strength_factor`."""

    @property
    def includes_suction(self) -> bool:
        """Whether the law takes net stress and suction, rather than an effective stress."""
        return False

    def felt_suction(self, point: Point) -> Scalar:
        """The suction that acts on the skeleton, in the effective stress too."""
        return point.suction

    @abc.abstractmethod
    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        """Apply a strain increment to `point.old.stress` and `point.old.variables`."""

    def yield_function(self, stress: Tensor, point: Point) -> Scalar:
        """Dimensionless, and positive outside the yield surface of `point.variables`."""
        return -1.0

    def strength(self, point: Point) -> Strength | None:
        """What strength reduction divides; if None, it calls `update` with its factor instead."""
        return None

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        """The internal variables of soil that is normally consolidated at `stress`.

        Any that it omits start at zero.
        """
        return dict.fromkeys(self.variables, 0.0)

    def initial_void_ratio(self, stress: Tensor, point: Point) -> Scalar:
        """The void ratio that the law implies, or None if the user must give one."""
        return None


class RetentionLaw(Law):
    """Degree of saturation from suction."""

    members: ClassVar[dict[str, Any]] = {}
    reads_stress: ClassVar[bool] = False
    """Whether the law reads `Point.net_mean_stress` or `Point.variables`."""

    @abc.abstractmethod
    def saturation(self, point: Point) -> Scalar:
        """Sr, which must be 1 at zero suction."""


class EffectiveStressLaw(Law):
    """The share of suction in the effective stress σ' = σ − pa + χ s."""

    members: ClassVar[dict[str, Any]] = {}

    @abc.abstractmethod
    def suction_stress(self, point: Point) -> Scalar:
        """χ s, in kPa."""


class WaterPermeabilityLaw(Law):
    """Darcy's coefficient for water."""

    members: ClassVar[dict[str, Any]] = {}
    saturated: float = number("m/s", "Permeability to water at full saturation, ks", gt=0)

    @abc.abstractmethod
    def relative(self, point: Point) -> Scalar:
        """kw / ks."""


class AirPermeabilityLaw(Law):
    """Darcy's coefficient for air, with head measured in air of `Fluids.air_density`."""

    members: ClassVar[dict[str, Any]] = {}
    dry: float = number("m/s", "Permeability to air at residual saturation, kd", gt=0)
    floor: float = number(
        "-", "Least ka/kd, which keeps the air balance solvable in saturated soil", 1e-6, gt=0, le=1
    )

    @abc.abstractmethod
    def relative(self, point: Point) -> Scalar:
        """ka / kd, before the floor."""


class VoidRatioEffect(Law):
    """The change of both permeabilities with void ratio."""

    members: ClassVar[dict[str, Any]] = {}

    @abc.abstractmethod
    def factor(self, point: Point) -> Scalar:
        """The multiplier of kw and ka."""


class ThermalConductivityLaw(Law):
    """Fourier's coefficient, of the soil with its fluids."""

    members: ClassVar[dict[str, Any]] = {}

    @abc.abstractmethod
    def conductivity(self, point: Point) -> Scalar:
        """λ, in W/(m K)."""


class VapourDiffusionLaw(Law):
    """Fick's coefficient for vapour in the soil. That in air is D0 (T/273.15 K)^m patm/pg."""

    members: ClassVar[dict[str, Any]] = {}
    diffusivity: float = number("m^2/s", "D0, in free air at 0 °C", 2.12e-5, gt=0)
    temperature_exponent: float = number("-", "m", 2.0, ge=0)
    enhancement: float | None = number(
        "-", "A factor on the diffusion that a gradient of temperature drives", None, ge=1
    )
    clay_fraction: float | None = number(
        "-", "By mass; gives that factor from Sr, after Cass et al. (1984)", None, gt=0, le=1
    )

    def _check(self) -> None:
        if self.enhancement and self.clay_fraction:
            raise InputError("enhancement and clay_fraction set the same thing: keep one")

    @abc.abstractmethod
    def relative(self, point: Point) -> Scalar:
        """The coefficient in the soil, per unit of its whole area, over that in air."""

    def thermal_factor(self, point: Point) -> Scalar:
        """The enhancement."""
        if self.clay_fraction is None:
            return 1 if self.enhancement is None else self.enhancement
        bridging = (1 + 2.6 / np.sqrt(self.clay_fraction)) * point.saturation
        return 9.5 + 3 * point.saturation - 8.5 * np.exp(-(bridging**4))
