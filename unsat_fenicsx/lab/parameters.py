"""What a fit learns from the declaration of a law's keys."""

import math

from unsat_fenicsx.spec import Spec


def numeric_fields(spec_class: type[Spec]) -> list[str]:
    """The keys that hold one number."""
    kinds = (float, float | None)
    return [key for key, field in spec_class.model_fields.items() if field.annotation in kinds]


def declared_limits(spec_class: type[Spec], key: str) -> tuple[float, float, bool]:
    """A key's lower and upper bounds, and whether it must be above zero."""
    limits = {
        kind: float(getattr(rule, kind))
        for rule in spec_class.model_fields[key].metadata
        for kind in ("gt", "ge", "lt", "le")
        if getattr(rule, kind, None) is not None
    }
    low = limits.get("gt", limits.get("ge", -math.inf))
    return low, limits.get("lt", limits.get("le", math.inf)), limits.get("gt") == 0
