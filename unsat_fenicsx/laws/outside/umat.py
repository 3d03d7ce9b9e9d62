"""An Abaqus UMAT as a mechanical law."""

import functools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import Scalar, Tensor
from unsat_fenicsx.kernels.outside import Call
from unsat_fenicsx.laws.base import MechanicalLaw, Point, StressUpdate
from unsat_fenicsx.laws.outside.library import UmatRoutine, open_library
from unsat_fenicsx.laws.outside.steps import scalar_step, strain_steps
from unsat_fenicsx.laws.tensors import COMPONENTS, from_components
from unsat_fenicsx.spec import option

_ORDER = ("xx", "yy", "zz", "xy", "xz", "yz")
_AXES = from_components([1.0, 2.0, 3.0])
"""Each step leaves this tensor behind. How the next finds it turned gives DROT; see calling.c."""
_KILOPASCALS = {"Pa": 1e-3, "kPa": 1.0, "MPa": 1e3}
_INSTANT = 1e-9
"""In s: what a step takes that has no duration. Routines divide by DTIME, and test TIME for 0."""
_ENDLESS = 1e29
"""A step beyond this is a drained one, which lies outside time."""
_OPEN_TO_FILES = ("properties", "initial_state", "tangent")


class Umat(MechanicalLaw):
    """A routine with the arguments of Abaqus's UMAT, in a shared library.

    It has no tag, so that no file can load a library. A plugin's subclass may have one, and then
    fixes the library and its conventions. The numbers that a subclass declares lead PROPS.
    """

    library: Annotated[Path, pydantic.AfterValidator(lambda x: x.expanduser().absolute())] = option(
        "The compiled routine"
    )
    symbol: str = option("The routine's name", "umat")
    name: str | None = option("CMNAME; the library's name if omitted", None, max_length=80)
    properties: list[float] = option("PROPS, in the routine's units", [])
    state_size: int = option("NSTATV", 0, ge=0, le=10_000)
    initial_state: list[float] | None = option("STATEV at the start; else SDVINI's, or zero", None)
    void_ratio_state: int | None = option("The place in STATEV of the void ratio", None, ge=1)
    suction: Literal["argument", "temperature", "field", "strain", "state"] | None = option(
        "How the routine is given suction, if at all", None
    )
    suction_state: int | None = option("The place in STATEV that is given suction", None, ge=1)
    suction_sign: Literal[1, -1] = option("−1 if the routine's suction is negative", 1)
    stress: Literal["net", "effective"] | None = option(
        "What STRESS is; if omitted, net where the routine is given suction", None
    )
    stress_unit: Literal["Pa", "kPa", "MPa"] = option("Of the routine's stress and suction", "kPa")
    tangent: Literal["routine", "differences"] = option("Trust DDSDDE, or difference it", "routine")

    @classmethod
    def _fixed_keys(cls) -> list[str]:
        return [key for key in Umat.model_fields if key not in _OPEN_TO_FILES] if cls.tag else []

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in cls._fixed_keys():
                if key in given or cls.model_fields[key].is_required():
                    raise InputError(
                        f"{key}: only the class of the law '{cls.tag}' can set it, since a file "
                        "must not choose what code runs, or how it is called"
                    )
            if isinstance(given.get("properties"), np.ndarray):
                return {**given, "properties": given["properties"].tolist()}
        return given

    def _check(self) -> None:
        if len(self.initial_state or ()) > self.state_size:
            raise InputError("initial_state has more values than state_size; raise that")
        for key in ("void_ratio_state", "suction_state"):
            if (getattr(self, key) or 0) > self.state_size:
                raise InputError(f"{key} lies beyond state_size; places count from 1")
        if self.suction == "state" and not self.suction_state:
            raise InputError('suction = "state" needs suction_state, the place in STATEV')
        if self.suction_state and not self.suction:
            raise InputError('suction_state needs a route for suction, such as suction = "state"')
        library = open_library(Path(self.library))
        library.require(self.symbol)
        if self.initial_state is None:
            library.first_state(self.state_size)

    def to_table(self, *, defaults: bool = True) -> dict[str, Any]:
        # Without its folder, so that a run which has moved still resumes.
        table = super().to_table(defaults=defaults) | {"library": Path(self.library).name}
        return {key: value for key, value in table.items() if key not in self._fixed_keys()}

    @property
    def includes_suction(self) -> bool:
        return self.stress == "net" if self.stress else self.suction is not None

    @property
    def trusts_tangent(self) -> bool:
        """Whether DDSDDE is used. With suction as a strain, its shape is not Abaqus's."""
        return self.tangent == "routine" and self.suction != "strain"

    @property
    def variables(self) -> Mapping[str, str]:  # type: ignore[override]
        """STATEV, and the time and the steps that Abaqus would count for the routine."""
        counts = {self._named("time"): "s", self._named("steps"): "-"}
        return dict.fromkeys(self._state_names, "-") | counts

    @property
    def tensor_variables(self) -> Mapping[str, str]:  # type: ignore[override]
        """The total strain, and `_AXES` as the mesh has turned them since the last step."""
        return {self._named("strain"): "-", self._named("axes"): "-"}

    def props(self, point: Point) -> Sequence[Scalar]:
        """PROPS. A subclass may compute them from the point, as a traced law would."""
        return self._given_props

    def numbered_properties(self) -> dict[str, float]:
        """`properties` by the names that fits know, which count along PROPS from 1."""
        first = len(self._given_props) - len(self.properties) + 1
        return {f"property_{i}": x for i, x in enumerate(self.properties, start=first)}

    def initial_variables(self, stress: Tensor, point: Point) -> Mapping[str, Scalar]:
        state: Sequence[Scalar] | None = self.initial_state
        if state is None:
            state = open_library(Path(self.library)).first_state(self.state_size)
        names = self._state_names
        first: dict[str, Scalar] = dict(zip(names, state, strict=False))
        if self.void_ratio_state and point.void_ratio is not None:
            first[names[self.void_ratio_state - 1]] = point.void_ratio
        if self.suction_state:
            first[names[self.suction_state - 1]] = self._suction(point)
        return first | {self._named("axes"): _AXES}

    def update(self, strain: Tensor, point: Point) -> StressUpdate:
        time_step = np.where(point.time_step > 0, point.time_step, _INSTANT)
        call = self._call(strain, time_step, point)

        def given(row: int, place: int) -> Scalar:
            by_columns = 7 + self.state_size + row + 6 * place
            return call.constant(by_columns) if self.trusts_tangent and place < 6 else None

        stress = {
            name: call.varying(row, functools.partial(given, row)) * -_KILOPASCALS[self.stress_unit]
            for row, name in enumerate(_ORDER)
        }
        new: dict[str, Scalar] = {x: call.varying(7 + i) for i, x in enumerate(self._state_names)}
        elapsed = np.where(time_step < _ENDLESS, time_step, _INSTANT)
        for what, change in {"strain": strain, "time": elapsed, "steps": 1.0}.items():
            new[self._named(what)] = point.old.variables[self._named(what)] + change
        new[self._named("axes")] = _AXES
        return StressUpdate(
            from_components([stress[name] for name in COMPONENTS]), new, yielding=call.constant(6)
        )

    def _call(self, strain: Tensor, time_step: Scalar, point: Point) -> Call:
        """Its arguments are in the order of calling.c."""
        old = point.old
        per_kilopascal = 1 / _KILOPASCALS[self.stress_unit]

        def remembered(what: str) -> Scalar:
            return old.variables[self._named(what)]

        arguments = _as_strain(strain)
        steps = dict(enumerate(strain_steps(arguments)))
        arguments += _ordered(old.stress * -per_kilopascal)
        arguments += [*_as_strain(remembered("strain")), *_ordered(remembered("axes"))]
        arguments += [remembered("time"), time_step, remembered("steps")]
        arguments += [old.void_ratio, old.saturation, old.temperature, self._suction(old)]

        steps[len(arguments)] = scalar_step(point.temperature, old.temperature)
        arguments.append(point.temperature)
        suction_step = scalar_step(point.suction, old.suction)
        steps[len(arguments)] = suction_step * (self.suction_sign * per_kilopascal)
        arguments.append(self._suction(point))
        arguments += [old.variables[name] for name in self._state_names]

        props = self.props(point)
        for place, value in enumerate(props, start=len(arguments)):
            if not any(value is x for x in self._given_props):
                steps[place] = scalar_step(value, value)
        routine = UmatRoutine(
            open_library(Path(self.library)),
            self.symbol,
            name=self._material_name,
            state_size=self.state_size,
            property_count=len(props),
            route=self.suction,
            suction_place=self.suction_state,
            void_ratio_place=self.void_ratio_state,
            gives_tangent=self.trusts_tangent,
        )
        return Call(routine, [*arguments, *props], steps)

    def _suction(self, point: Point) -> Scalar:
        factor = self.suction_sign / _KILOPASCALS[self.stress_unit]
        return point.suction * factor if self.suction else 0.0

    @property
    def _given_props(self) -> list[Scalar]:
        declared = type(self).model_fields
        own = [getattr(self, key) for key, field in declared.items() if field.annotation is float]
        return [*own, *self.properties]

    @property
    def _material_name(self) -> str:
        return self.name or Path(self.library).stem

    def _named(self, what: object) -> str:
        """A variable's name, which keeps the states of different routines apart."""
        return re.sub(r"\W", "_", f"{self._material_name.lower()}_{what}")

    @property
    def _state_names(self) -> list[str]:
        return [self._named(place) for place in range(1, self.state_size + 1)]


def _ordered(tensor: Tensor) -> list[Scalar]:
    return [tensor[COMPONENTS[name]] for name in _ORDER]


def _as_strain(tensor: Tensor) -> list[Scalar]:
    """To Abaqus tension is positive, and shear strains are engineering ones."""
    return [x * (-1.0 if i < 3 else -2.0) for i, x in enumerate(_ordered(tensor))]
