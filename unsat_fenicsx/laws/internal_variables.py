"""A mechanical law's internal variables as rows: one for a scalar, and one for each component."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.kernels import Scalar, Symbol
from unsat_fenicsx.kernels.symbols import where
from unsat_fenicsx.laws.base import MechanicalLaw
from unsat_fenicsx.laws.tensors import COMPONENTS, from_components, to_components

_RESULTS = ("stress", "net_stress", "effective_stress", "strain")
"""The tensors whose components the results already name."""


class InternalVariables:
    """Those of a law, in an analysis whose tensors have so many `components`."""

    def __init__(self, law: MechanicalLaw | None, components: int) -> None:
        scalars = dict(law.variables) if law else {}
        tensors = dict(law.tensor_variables) if law else {}
        self.tensors = {name: [f"{name}_{x}" for x in COMPONENTS][:components] for name in tensors}
        """The names of each tensor's rows."""
        self.units = scalars | {x: tensors[name] for name in tensors for x in self.tensors[name]}
        """Of every row."""
        self._declared = [*scalars, *tensors]
        for name, rows in self.tensors.items():
            if name in _RESULTS:
                raise InputError(
                    f"the tensor variable '{name}' has the name of a result: rename the variable"
                )
            if clashes := scalars.keys() & {name, *rows}:
                raise InputError(
                    f"the variable '{min(clashes)}' clashes with the tensor variable '{name}': "
                    "rename one"
                )

    def from_rows(self, rows: Mapping[str, Scalar]) -> dict[str, Any]:
        """As a law sees them. `rows` may hold other values too, and may lack some."""
        components = {x for names in self.tensors.values() for x in names}
        values = {x: rows[x] for x in self.units if x in rows and x not in components}
        return values | {
            name: from_components([rows.get(x, 0.0) for x in names])
            for name, names in self.tensors.items()
            if any(x in rows for x in names)
        }

    def to_rows(self, values: Mapping[str, Any]) -> dict[str, Scalar]:
        """From what a law returns, which must hold every variable."""
        for name in self._declared:
            if name not in values:
                raise InputError(
                    f"the law gives no value for its variable '{name}': return every variable, "
                    "with its old value if it does not change"
                )
        rows: dict[str, Scalar] = {}
        for name, value in values.items():
            shape = np.asarray(value, dtype=object).shape
            if name in self.tensors and shape == (3, 3):
                rows |= dict(zip(self.tensors[name], to_components(value), strict=False))
            elif name not in self.tensors and not shape:
                rows[name] = value
            else:
                raise InputError(
                    f"the law gives its variable '{name}' the shape {shape}: list a number in "
                    "`variables`, and a 3 × 3 tensor in `tensor_variables`"
                )
        return rows

    def to_first_rows(self, initial: Mapping[str, Any]) -> dict[str, Scalar]:
        """From initial values, of which any that is omitted is zero.

        A tensor is not a number wherever it needs a component that the analysis lacks.
        """
        values = self.from_rows(dict.fromkeys(self.units, 0.0)) | dict(initial)
        rows = self.to_rows(values)
        for name, own in self.tensors.items():
            for lacking in to_components(values[name])[len(own) :]:
                if not isinstance(lacking, Symbol) and lacking != 0:
                    raise InputError(
                        f"the variable '{name}' starts with a shear that this analysis lacks: "
                        f"keep to the components {', '.join(own)}"
                    )
                rows[own[0]] = where(abs(lacking) < 1e-12, rows[own[0]], np.nan)
        return rows

    def check_given(self, name: str) -> None:
        """Refuse a name in an initial state that is no row's."""
        if name in self.units:
            return
        tensor, _, axes = name.rpartition("_")
        if name in self.tensors:
            raise InputError(
                f"the internal variable '{name}' is a tensor: "
                f"give its components, {', '.join(self.tensors[name])}"
            )
        if tensor in self.tensors and axes in COMPONENTS:
            raise InputError(
                f"this analysis has no component '{name}': "
                f"give only {', '.join(self.tensors[tensor])}"
            )
        raise InputError(unknown("internal variable", name, self.units))
