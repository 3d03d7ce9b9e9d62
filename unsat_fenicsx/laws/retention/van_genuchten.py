"""Van Genuchten's curve, and Gallipoli's extension of it to deforming soil."""

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar
from unsat_fenicsx.laws.base import Point, RetentionLaw
from unsat_fenicsx.spec import number


class VanGenuchten(RetentionLaw):
    """Sr = Sres + (1 − Sres) [1 + (α s)^n]^(−m) (van Genuchten 1980)."""

    tag = "van-genuchten"
    alpha: float = number("1/kPa", "Inverse of a characteristic suction, α", gt=0, head=True)
    n: float = number("-", "Steepness of the curve", gt=0)
    m: float | None = number("-", "Asymmetry of the curve; 1 − 1/n if omitted", None, gt=0)
    residual_saturation: float = number("-", "Sr at infinite suction", 0.0, ge=0, lt=1)

    def _check(self) -> None:
        if self.m is None and self.n <= 1:
            raise InputError(f"n = {self.n:g} makes m = 1 − 1/n not positive: use n > 1, or give m")

    @property
    def exponent(self) -> Scalar:
        """m, as given or from n."""
        return 1 - 1 / self.n if self.m is None else self.m

    def saturation(self, point: Point) -> Scalar:
        effective = (1 + (self.alpha * point.suction) ** self.n) ** -self.exponent
        return 1 - (1 - self.residual_saturation) * (1 - effective)


class Gallipoli(RetentionLaw):
    """Sr = [1 + (φ e^ψ s)^n]^(−m) (Gallipoli 2000, eq. 4.5)."""

    tag = "gallipoli"
    phi: float = number("1/kPa", "Van Genuchten's α at a void ratio of 1, φ", gt=0, head=True)
    psi: float = number("-", "Growth of α with void ratio, ψ", ge=0)
    n: float = number("-", "Steepness of the curve", gt=0)
    m: float = number("-", "Asymmetry of the curve", gt=0)

    def saturation(self, point: Point) -> Scalar:
        alpha = self.phi * point.void_ratio**self.psi
        return (1 + (alpha * point.suction) ** self.n) ** -self.m
