"""What a soil went through before the analysis."""

from collections.abc import Mapping
from typing import Any

import pydantic

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.laws.variation import Variable, varying
from unsat_fenicsx.spec import number, option


class SoilHistory(Variable):
    """Density, wetness and hardening at the start. By default soil is normally consolidated."""

    void_ratio: float | None = number(
        "-", "e; else the soil's, or what its law implies", None, gt=0
    )
    saturation: float | None = number("-", "Sr, for a hysteretic retention law", None, gt=0, le=1)
    preconsolidation: float | None = number(
        "kPa", "Saturated isotropic yield stress, p0*", None, gt=0
    )
    yield_suction: float | None = number("kPa", "Greatest past suction, s0", None, ge=0, head=True)
    ocr: float | None = number(
        "-", "Greatest past vertical stress over the present one", None, ge=1
    )
    preload: float | None = number(
        "kPa", "Greatest past vertical stress less the present one", None, ge=0
    )
    past_k0: float | None = number(
        "-",
        "Horizontal over vertical stress under that past load; the present ratio if omitted",
        None,
        gt=0,
    )
    variables: dict[str, float] = option("Internal variables of a plugin's law, by name", {})

    @pydantic.field_validator("variables", mode="wrap")
    @classmethod
    def _let_variables_vary(cls, given: Any, build: Any) -> Any:
        if not isinstance(given, Mapping):
            return build(given)
        return {
            name: varying(value, lambda x, name=name: build({name: x})[name])  # type: ignore[misc]
            for name, value in given.items()
        }

    def _check(self) -> None:
        given = [
            key for key in ("preconsolidation", "ocr", "preload") if getattr(self, key) is not None
        ]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each set the hardening: keep one")

    @property
    def given_variables(self) -> dict[str, float]:
        """The internal variables that the user set outright."""
        named = {"preconsolidation": self.preconsolidation, "yield_suction": self.yield_suction}
        return {key: value for key, value in named.items() if value is not None} | self.variables
