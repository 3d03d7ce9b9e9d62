"""The internal variables with which soil starts, from its stress and its history."""

import functools
from collections.abc import Mapping

import numpy as np

from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.kernels.symbols import where
from unsat_fenicsx.laws.base import MechanicalLaw, Point
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.internal_variables import InternalVariables
from unsat_fenicsx.laws.outside import Umat
from unsat_fenicsx.laws.tensors import from_components

_RISING = ("preconsolidation", "yield_suction", "plastic_shear_strain")
"""The variables that are known to grow as soil hardens."""


def initial_rows(
    law: MechanicalLaw,
    layout: InternalVariables,
    stress: Tensor,
    point: Point,
    history: SoilHistory,
    vertical: int,
    carried: Mapping[str, Scalar],
) -> dict[str, Scalar]:
    """Those that a past load, or an earlier soil, has left; unless `stress` hardens them more."""

    def consolidated(load: Tensor) -> dict[str, Scalar]:
        return layout.to_first_rows(law.initial_variables(load, point))

    rows = consolidated(stress)
    present = dict(rows)
    past_stress = _past_stress(stress, history, vertical)
    doubled = functools.cache(lambda: consolidated(2 * stress))
    for earlier in ({} if past_stress is None else consolidated(past_stress), carried):
        for name, value in earlier.items():
            if name in _RISING:
                rows[name] = np.maximum(rows[name], value)
            elif any(name in components for components in layout.tensors.values()):
                rows[name] = value
            else:
                # A variable hardens in the direction in which more load would take it.
                is_harder = (rows[name] - value) * (doubled()[name] - present[name]) > 0
                rows[name] = where(is_harder, rows[name], value)
    return {name: history.given_variables.get(name, x) for name, x in rows.items()}


def _past_stress(stress: Tensor, history: SoilHistory, vertical: int) -> Tensor:
    """The greatest past stress (Gallipoli 2000, section 7.7), or None."""
    present = np.maximum(stress[vertical, vertical], 1e-9)
    if history.preload is not None:
        past = present + history.preload
    elif history.ocr is not None:
        past = present * history.ocr
    else:
        return None
    if history.past_k0 is None:
        return stress * (past / present)
    return from_components(
        [past if axis == vertical else past * history.past_k0 for axis in range(3)]
    )


def warn_if_unheeded(law: MechanicalLaw, history: SoilHistory) -> None:
    """One state may cover several soils, so a law that lacks `preconsolidation` ignores it.

    That is a surprise only if the law has a hardening of its own.
    """
    if isinstance(law, Umat):
        for key in ("preconsolidation", "ocr", "preload"):
            if getattr(history, key) is not None:
                warn(f"a UMAT ignores {key}: give its hardening in initial_state")
        return
    hardens = type(law).initial_variables is not MechanicalLaw.initial_variables
    if hardens and history.preconsolidation is not None and "preconsolidation" not in law.variables:
        warn(
            f"the law {type(law).__name__} has no variable 'preconsolidation', and ignores that "
            "key: give ocr or preload, or set its own `variables`"
        )
