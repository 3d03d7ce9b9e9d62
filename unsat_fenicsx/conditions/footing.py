"""A rigid footing under a given force."""

from collections.abc import Mapping
from typing import Any

import pydantic

from unsat_fenicsx.conditions.base import Condition
from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.conditions.curves import Value, checked_value
from unsat_fenicsx.conditions.footing_base import FootingBase
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.forms.residual_form import ResidualForm
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.spec import number, option

_TOTAL, _PER_METRE = "kN", "kN/m"


class RigidFooting(Condition):
    """A footing that settles uniformly under a vertical force. It neither tilts nor lifts off."""

    tag = "rigid-footing"
    force: Value = number(
        _TOTAL,
        "Downward, on the part that is meshed: in kN/m in a plane section, on the whole ring in "
        "axisymmetry, and the total in 3-D",
    )
    rough: bool = option("Whether the soil sticks to it, or else slides freely under it", False)
    _unfit: str | None = pydantic.PrivateAttr(None)
    """The unit that the force as written cannot be in. Only the mesh tells which is needed."""

    @classmethod
    def _quantity(cls, value: Any, unit: str, head: bool) -> Any:
        for kind in (_TOTAL, _PER_METRE):
            if _is_of_kind(value, kind):
                return checked_value(value, kind, head)
        raise InputError(f"has the wrong unit: use one convertible to {_TOTAL} or {_PER_METRE}")

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _note_unit(cls, given: Any, build: Any) -> Any:
        built = build(given)
        if isinstance(given, Mapping):
            unfit = (x for x in (_TOTAL, _PER_METRE) if not _is_of_kind(given["force"], x))
            built._unfit = next(unfit, None)
        return built

    def apply(self, s: State, boundary: Boundary) -> None:
        is_plane = s.dimension == 2 and not s.axisymmetric
        if is_plane and self._unfit == _PER_METRE:
            raise InputError("force: in a plane section it is per metre run; give it in kN/m")
        if not is_plane and self._unfit == _TOTAL:
            raise InputError("force: in axisymmetry and 3-D it is a total; give it in kN")
        if "displacement" not in s.fields:
            return
        base = FootingBase(s, boundary.schedule(self.force), boundary.ds, rough=self.rough)
        boundary.parts.append(base)
        boundary.supply("displacement", -base.pressure * s.up)
        boundary.forms["restraint"] = ResidualForm(s, base.field, base.restraint(), supplies=True)


def _is_of_kind(value: Any, unit: str) -> bool:
    """Whether its units, if it has any, convert to `unit`. Other faults do not count."""
    try:
        checked_value(value, unit, head=False)
    except InputError as error:
        return "is the wrong unit" not in str(error)
    return True
