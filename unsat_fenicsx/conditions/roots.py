"""Plants, which draw water from the soil under the surface that they stand on."""

import itertools
from typing import Any, Literal

import numpy as np
import pydantic
import ufl

from unsat_fenicsx.conditions.base import Condition
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value, as_amount, check_amount, numbers_in
from unsat_fenicsx.conditions.root_zone import RootZone
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.types import Expr, Floats
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import number, option

_LOW_DEMAND, _HIGH_DEMAND = 1e-3 / 86400, 5e-3 / 86400
_ABSURD_DEMAND = 2e-4
"""m/s: a thousand times what plants use."""
_SHAPES = {"uniform": (1.0, 1.0), "linear": (1.0, 0.0)}


class RootUptake(Condition):
    """Transpiration per unit of plan area, drawn from the root zone under a surface.

    Uptake is the potential transpiration, times the share of the roots at a depth, times Feddes's
    response to the suction there. Roots in moist soil do not make up for stressed ones.
    """

    tag = "root-uptake"
    transpiration: Value = number("m/s", "Potential transpiration")
    depth: float = number("m", "Depth of the roots, measured vertically from the surface", gt=0)
    distribution: Literal["uniform", "linear", "exponential"] | tuple[float, ...] = option(
        "Root density against depth: `linear` falls to zero at `depth`. Or relative densities at "
        "even spacings from the surface to `depth`",
        "uniform",
    )
    decay_depth: float | None = number(
        "m", "Depth in which `exponential` roots thin by e; `depth` / 3 if omitted", None, gt=0
    )
    stress_suction: float = number("kPa", "Suction at which uptake begins to fall", 40.0, head=True)
    low_demand_suction: float | None = number(
        "kPa",
        "The same at 1 mm/day or less; `stress_suction` is then for 5 mm/day or more",
        None,
        head=True,
    )
    wilting_suction: float = number("kPa", "Suction at which uptake ends", 1500.0, head=True)
    anaerobic_suction: float | None = number(
        "kPa", "Suction below which roots lack air, and take nothing", None, head=True
    )
    aerated_suction: float | None = number(
        "kPa", "Suction above which they have all the air that they need", None, head=True
    )

    @pydantic.field_validator("transpiration", mode="before")
    @classmethod
    def _name_amount(cls, value: Any) -> Any:
        if value is None:
            raise InputError("is required but missing; add it")
        return as_amount(value, "transpiration")

    @pydantic.field_validator("distribution", mode="wrap")
    @classmethod
    def _check_distribution(cls, value: Any, build: Any) -> Any:
        try:
            built = build(value)
        except pydantic.ValidationError:
            built = ()
        if isinstance(built, str) or (len(built) > 1 and min(built) >= 0 and max(built) > 0):
            return built
        raise InputError(
            "must be 'uniform', 'linear', 'exponential', or two or more densities, none negative "
            f"and not all zero; not {value!r:.60}"
        )

    def _check(self) -> None:
        rates = numbers_in(self.transpiration)
        check_amount(rates, "transpiration")
        if (most := rates.max(initial=0.0)) > _ABSURD_DEMAND:
            raise InputError(
                f'transpiration reaches {most:g} m/s; give it a unit, as in "4 mm/day"'
            )
        if self.decay_depth and self.distribution != "exponential":
            raise InputError(
                'decay_depth needs distribution = "exponential"; add that, or remove it'
            )
        if (self.anaerobic_suction is None) != (self.aerated_suction is None):
            raise InputError("give both anaerobic_suction and aerated_suction, or neither")
        self._check_order()

    def _check_order(self) -> None:
        names = "anaerobic", "aerated", "stress", "low_demand", "wilting"
        keys = [key for x in names if getattr(self, key := f"{x}_suction") is not None]
        for wetter, drier in itertools.pairwise(keys):
            low, high = getattr(self, wetter), getattr(self, drier)
            is_ramp = wetter == "anaerobic_suction" or drier == "wilting_suction"
            if low > high or (is_ramp and low == high):
                hint = "; suctions are positive, unlike heads" if high < 0 else ""
                raise InputError(f"{drier} ({high:g} kPa) must exceed {wetter} ({low:g} kPa){hint}")
        if self.stress_suction < 0:
            raise InputError(
                "stress_suction cannot be negative; suctions are positive, unlike heads"
            )

    def apply(self, s: State, boundary: Boundary) -> None:
        roots = RootZone(s, self.on, boundary.schedule(self.transpiration), *self._profile())
        boundary.parts.append(roots)
        uptake = roots.demand * self._response(s, roots.mean_rate)
        # At the vertices, a node's uptake ends when that node wilts, however moist its neighbours.
        boundary.supply("water_pressure", -uptake, s.vertices.dx, name="transpiration", pure=True)

    def _profile(self) -> tuple[Floats, Floats]:
        """Depths, and the relative root density at each."""
        shape = self.distribution
        if shape == "exponential":
            decay = self.decay_depth or self.depth / 3
            depths = np.linspace(0, min(self.depth, 20 * decay), 401)
            return depths, np.exp(-depths / decay)
        densities = np.array(_SHAPES[shape] if isinstance(shape, str) else shape)
        return np.linspace(0, self.depth, len(densities)), densities

    def _response(self, s: State, rate: Expr) -> Expr:
        """Feddes's trapezium. Options only change its constants, so that all share one form."""
        suction = s.air_pressure - s.water_pressure
        wilting = s.constant(self.wilting_suction)
        relief = (self.low_demand_suction or self.stress_suction) - self.stress_suction
        mildness = _fraction((_HIGH_DEMAND - rate) / (_HIGH_DEMAND - _LOW_DEMAND))
        onset = s.constant(self.stress_suction) + s.constant(relief) * mildness
        offset = 1.0
        slope = 0.0
        if self.anaerobic_suction is not None and self.aerated_suction is not None:
            slope = 1 / (self.aerated_suction - self.anaerobic_suction)
            offset = -slope * self.anaerobic_suction
        aeration = s.constant(offset) + s.constant(slope) * suction
        return _fraction(ufl.min_value(aeration, (wilting - suction) / (wilting - onset)))


def _fraction(value: Expr) -> Expr:
    return ufl.min_value(ufl.max_value(value, 0.0), 1.0)
