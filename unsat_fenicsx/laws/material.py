"""A soil's laws composed into the response of one material point, ready to compile.

The solver, the element tests and the fits all go through this module. Every quantity is a named
row of numbers; tensors are rows of 4 or 6 components.
"""

import enum
import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.kernels import (
    Kernel,
    Parameters,
    Scalar,
    Symbol,
    Tensor,
    depends_on,
    find_root,
    frozen,
    variables,
)
from unsat_fenicsx.kernels.symbols import explaining_arrays
from unsat_fenicsx.laws.base import Fields, Point, StressUpdate
from unsat_fenicsx.laws.effective_stress import Bishop
from unsat_fenicsx.laws.fluids import Fluids, PoreFluids, Processes
from unsat_fenicsx.laws.hardening import initial_rows, warn_if_unheeded
from unsat_fenicsx.laws.history import SoilHistory
from unsat_fenicsx.laws.internal_variables import InternalVariables
from unsat_fenicsx.laws.soil import Soil
from unsat_fenicsx.laws.tensors import IDENTITY, from_components, mean, to_components, trace
from unsat_fenicsx.laws.transport import conductivities, stores
from unsat_fenicsx.laws.variation import variations

type Rows = dict[str, list[Scalar]]

YIELD_TOLERANCE = 2e-3
"""How far outside its yield surface an initial stress may lie: published values are rounded."""
CLOSED_PORES = 1e-3
"""The void ratio below which suction loses its grip, so that it cannot shrink soil to nothing."""


class Status(enum.IntEnum):
    """The outcome of a step at a point."""

    ELASTIC = 0
    YIELDING = 1
    FAILED = 2


class Material:
    """The traced response of a soil.

    `state` rows are carried from step to step. A step reads them with the prefix `old_`, and the
    `drivers` (strain increment, pressures, added fields), and gives `outputs`, which include the
    new state. With `safety`, the soil is the stand-in of strength reduction by that method.
    """

    def __init__(
        self,
        soil: Soil,
        fluids: Fluids,
        *,
        components: int = 6,
        fields: Sequence[str] = (),
        rigid: bool = False,
        plane_stress: bool = False,
        safety: str | None = None,
        processes: Processes | None = None,
    ) -> None:
        if soil.mechanical is None and not rigid:
            raise InputError("needs a mechanical law")
        self.parameters, self.processes = Parameters(), processes or Processes()
        fields = ["temperature", *fields] if self.processes.thermal else fields
        self.soil, self.fluids = self.parameters.lift(soil), self.parameters.lift(fluids)
        self.time_step, self.strength_factor = self.parameters.lift([0.0, 1.0])
        self.varying = dict(self.parameters.per_point)
        """The soil's parameters that are further inputs, as they vary with position."""
        self.law = None if rigid else self.soil.mechanical
        self.components, self.fields, self.plane_stress = components, tuple(fields), plane_stress
        self.safety = safety
        self.internal = InternalVariables(self.law, components)
        self.variable_units = self.internal.units
        """Of the internal variables' rows. A tensor has one for each component."""
        pressures = ["water_pressure", "air_pressure", *fields]
        self.drivers: Rows = {name: variables(1) for name in pressures}
        widths = dict.fromkeys([*pressures, "void_ratio", "saturation", *self.variable_units], 1)
        if self.law:
            self.drivers["strain"] = variables(components)
            widths["constitutive_stress"] = components
        self.state = list(widths)
        self.old: Rows = {f"old_{name}": variables(width) for name, width in widths.items()}
        self.reserve([*self.old, "water_pressure", "air_pressure", "strain", "yield_function"])
        self.reserve(["thermal_strain"] if plane_stress else [])
        self.reserve(["constitutive_stress"] if self.law else [])
        _refuse("added field", self.fields, ["void_ratio", "saturation"])
        _refuse("added field", self.fields, ["net_stress"] if self.law else [])
        if shared := self.variable_units.keys() & set(self.fields):
            raise InputError(
                f"the law's variable '{min(shared)}' has the name of a field: rename the variable"
            )

    def reserve(self, names: Iterable[str]) -> None:
        """Refuse a variable or an added field that has the name of one of these rows."""
        taken = set(names)
        _refuse("law's variable", self.variable_units, taken)
        _refuse("added field", self.fields, taken)

    @functools.cached_property
    @explaining_arrays()
    def outputs(self) -> Rows:
        """The state and the response at the end of a step."""
        old = self.point(self.old, "old_")
        old = replace(
            old,
            void_ratio=self.old["old_void_ratio"][0],
            saturation=self.old["old_saturation"][0],
            variables=self.internal.from_rows(
                {name: self.old[f"old_{name}"][0] for name in self.variable_units}
            ),
        )
        point = replace(self.point(self.drivers), void_ratio=old.void_ratio, old=old)
        if self.law is None:
            return self._describe(replace(point, saturation=self._saturation(point)), 0.0)
        old = replace(old, stress=from_components(self.old["old_constitutive_stress"]))
        point, strain = replace(point, old=old), self.drivers["strain"]
        strain = [x + self._thermal_strain(point) * (i < 3) for i, x in enumerate(strain)]
        converged: Scalar = True
        if self.plane_stress:
            strain, converged = self._free_thickness(strain, point)
        point, update = self._deform(from_components(strain), point)
        self._check_shared_rows(point)
        sound = converged & update.converged & (point.void_ratio > 0)
        status = np.where(sound, update.yielding * 1.0, float(Status.FAILED))
        return self._describe(point, status, self._thermal_strain(point))

    @explaining_arrays()
    def start_kernel(
        self, history: SoilHistory, *, vertical: int = 1, carried: Sequence[str] = ()
    ) -> Kernel:
        """Gives `outputs` and `yield_function` at the start, from pressures and `net_stress`.

        `carried` names further inputs: state that is taken over from another soil.
        """
        inputs = {name: row for name, row in self.drivers.items() if name != "strain"}
        rows, history = [x.row for x in variations(history)], self.parameters.lift(history)
        inputs |= self.varying | {name: self.parameters.per_point[name] for name in rows}
        inputs |= {name: variables(1) for name in carried}
        past = {name: inputs[name][0] for name in carried}
        history = history.model_copy(
            update={name: past.pop(name) for name in ("void_ratio", "saturation") if name in past}
        )
        given = self.soil.void_ratio if history.void_ratio is None else history.void_ratio
        point = replace(self.point(inputs), void_ratio=given)
        excess: Scalar = -1.0
        if self.law is None:
            point = self._initial_saturation(point, history)
        else:
            for name in history.variables:
                self.internal.check_given(name)
            warn_if_unheeded(self.law, history)
            _refuse("law's variable", past, ["net_stress"])
            inputs["net_stress"] = variables(self.components)
            point = self._initial_point(
                from_components(inputs["net_stress"]),
                replace(point, variables=self.internal.from_rows(past)),
                history,
                vertical,
                past,
            )
            excess = self.law.yield_function(point.stress, point)
        status = np.where(point.void_ratio > 0, 0.0, float(Status.FAILED))
        return Kernel(
            inputs, self._describe(point, status) | {"yield_function": [excess]}, self.parameters
        )

    def point(self, rows: Mapping[str, Sequence[Scalar]], prefix: str = "") -> Point:
        """A point that knows its fields, and as yet nothing of the soil's state."""
        water, air = rows[f"{prefix}water_pressure"][0], rows[f"{prefix}air_pressure"][0]
        fields = Fields({name: rows[prefix + name][0] for name in self.fields})
        thermal = self.processes.thermal
        return Point(
            suction=np.maximum(air - water, 0.0),
            water_pressure=water,
            air_pressure=air,
            temperature=fields["temperature"] if thermal else self.fluids.temperature,
            fields=fields,
            time_step=self.time_step,
            strength_factor=self.strength_factor,
            retention=self.soil.retention,
            fluids=self.fluids,
        )

    def _check_shared_rows(self, point: Point) -> None:
        """A variable may be called void_ratio or saturation only if it is that quantity."""
        for name in self.variable_units.keys() & {"void_ratio", "saturation"}:
            own, true = point.variables.get(name), getattr(point, name)
            is_read = name == "saturation" and self.soil.retention.reads_stress
            if not (
                own is true or (is_read and isinstance(own, Symbol) and depends_on([true], own))
            ):
                _refuse("law's variable", [name], [name])

    def _thermal_strain(self, point: Point) -> Scalar:
        """The step's free expansion along each axis, which the mechanical law does not feel."""
        return self.soil.thermal_expansion * (point.temperature - point.old.temperature)

    def _saturation(self, point: Point) -> Scalar:
        if self.law is None and self.soil.retention.reads_stress:
            raise InputError(
                f"the retention law '{self.soil.retention.tag}' reads stress, "
                "which flow alone does not compute: choose another law or a coupled mode"
            )
        return self.soil.retention.saturation(replace(point, saturation=None))

    def _suction_stress(self, point: Point) -> Scalar:
        if self.law is None or self.law.includes_suction:
            return 0.0
        felt = replace(point, suction=self.law.felt_suction(point))
        grip = 1 - (1 - np.minimum(point.void_ratio / CLOSED_PORES, 1.0)) ** 2
        return grip * (self.soil.effective_stress or Bishop()).suction_stress(felt)

    def _deform(self, strain: Tensor, point: Point) -> tuple[Point, StressUpdate]:
        law = self.soil.mechanical
        if self.safety and (found := self._stand_in(strain, point)):
            return found
        volume = point.old.specific_volume * np.exp(-trace(strain))
        point = replace(point, void_ratio=volume - 1)

        def stressed(saturation: Scalar) -> tuple[Point, StressUpdate]:
            wetted = replace(point, saturation=saturation)
            update = law.update(strain, wetted)
            net = mean(update.stress) - self._suction_stress(wetted)
            return replace(
                wetted, stress=update.stress, variables=update.variables, net_mean_stress=net
            ), update

        if not self.soil.retention.reads_stress:
            return stressed(self._saturation(point))
        unknown_saturation = Symbol()
        loaded, update = stressed(unknown_saturation)
        response = [loaded.net_mean_stress, *loaded.stress.flat]
        response += self.internal.to_rows(loaded.variables).values()
        if not depends_on(response, unknown_saturation):
            return replace(loaded, saturation=self._saturation(loaded)), update
        # Stress and saturation each depend on the other.
        saturation, found = find_root(
            lambda sr: sr - self._saturation(stressed(sr)[0]), -0.5, 1.5, point.old.saturation
        )
        loaded, update = stressed(saturation)
        return loaded, replace(update, converged=found & update.converged)

    def _stand_in(self, strain: Tensor, point: Point) -> tuple[Point, StressUpdate] | None:
        """Perfectly plastic and associated. Its dilation is a fiction, so the voids are frozen."""
        reads_stress = self.soil.retention.reads_stress
        saturation = point.old.saturation if reads_stress else self._saturation(point)
        point = replace(point, saturation=saturation, variables=point.old.variables)
        if (strength := self.soil.mechanical.strength(point)) is None:
            return None
        reduced = strength.over(self.strength_factor).associated(davis=self.safety == "davis")
        stress, yielding = reduced.carry(point.old.stress, strain)
        net = mean(stress) - self._suction_stress(point)
        return replace(point, stress=stress, net_mean_stress=net), StressUpdate(
            stress, yielding=yielding
        )

    def _free_thickness(
        self, strain: Sequence[Scalar], point: Point
    ) -> tuple[list[Scalar], Scalar]:
        """The strain with the zz component at which the total zz stress is zero."""

        def with_thickness(zz: Scalar) -> list[Scalar]:
            return [strain[0], strain[1], zz, strain[3]]

        def out_of_plane_stress(zz: Scalar) -> Scalar:
            deformed, _ = self._deform(from_components(with_thickness(zz)), point)
            # A hair of compression keeps the root unique in soil with no tensile strength.
            return self._total_stress(deformed)[2, 2] - 1e-10

        # Bracketed, since Newton's method alone stalls where the guess is at a tensile tip.
        guess = frozen(-(strain[0] + strain[1]) / 3)
        zz, found = find_root(out_of_plane_stress, guess - 0.5, guess + 0.5, guess, tolerance=1e-10)
        return with_thickness(zz), found

    def _total_stress(self, point: Point) -> Tensor:
        """Net stress is σ − pa, or σ − pw where the soil is saturated and pw is the greater."""
        pore_pressure = self.drivers["water_pressure"][0] + point.suction
        return point.stress + (pore_pressure - self._suction_stress(point)) * IDENTITY

    def _initial_saturation(self, point: Point, history: SoilHistory) -> Point:
        if point.void_ratio is None:
            raise InputError("needs a void_ratio, in the soil or in its initial state")
        if history.saturation is not None:
            # A law with memory starts from this value; any other ignores it.
            point = replace(point, old=replace(point, saturation=history.saturation))
        return replace(point, saturation=self._saturation(point))

    def _initial_point(
        self,
        net: Tensor,
        point: Point,
        history: SoilHistory,
        vertical: int,
        carried: Mapping[str, Scalar],
    ) -> Point:
        law = self.soil.mechanical

        def consolidated(stress: Tensor, saturation: Scalar) -> Point:
            wetted = replace(point, saturation=saturation)
            rows = initial_rows(law, self.internal, stress, wetted, history, vertical, carried)
            undeclared = {name: x for name, x in rows.items() if name not in self.variable_units}
            loaded = replace(
                wetted,
                stress=stress,
                variables=self.internal.from_rows(rows) | undeclared,
                net_mean_stress=mean(net),
            )
            if loaded.void_ratio is None:
                loaded = replace(loaded, void_ratio=law.initial_void_ratio(stress, loaded))
            return self._initial_saturation(loaded, history)

        def at(suction_stress: Scalar) -> Point:
            stress = net + suction_stress * IDENTITY
            if history.saturation is not None:
                return consolidated(stress, history.saturation)
            unknown_saturation = Symbol()
            loaded = consolidated(stress, unknown_saturation)
            if depends_on([loaded.saturation], unknown_saturation):
                raise InputError(
                    "the mechanical law starts from the saturation, which the retention law "
                    "finds from that law's state: give saturation in the initial state"
                )
            state = [loaded.void_ratio, *self.internal.to_rows(loaded.variables).values()]
            if depends_on(state, unknown_saturation):
                return consolidated(stress, loaded.saturation)
            return loaded

        placeholder = Symbol()
        suction_stress = self._suction_stress(at(placeholder))
        if depends_on([suction_stress], placeholder):  # χ needs Sr, Sr needs e, and e needs σ'
            suction_stress, _ = find_root(
                lambda x: x - self._suction_stress(at(x)), -1.0, 2 * point.suction + 1
            )
        return at(suction_stress)

    def _describe(self, point: Point, status: Scalar, thermal_strain: Scalar = 0.0) -> Rows:
        pores = PoreFluids(
            self.fluids, self.processes, point.water_pressure, point.air_pressure, point.temperature
        )
        values = {"void_ratio": point.void_ratio, "saturation": point.saturation}
        values |= self.internal.to_rows(point.variables)
        stored = stores(self.soil, point, pores, rigid=self.law is None)
        values |= stored
        rows = {name: row for name, row in self.drivers.items() if name != "strain"}
        rows |= {name: [value] for name, value in values.items()}
        if self.law:
            rows["constitutive_stress"] = to_components(point.stress, self.components)
            rows["stress"] = to_components(self._total_stress(point), self.components)
        if self.processes.thermal and self.plane_stress:
            rows["thermal_strain"] = [thermal_strain]
        everything = functools.reduce(operator.add, (x for row in rows.values() for x in row))
        conducting = conductivities(self.soil, point, pores)
        rows |= {name: [x] for name, x in conducting.items()}
        self.reserve([*stored, *conducting, "status", *(["stress"] if self.law else [])])
        return rows | {"status": [np.where(np.isfinite(everything), status, float(Status.FAILED))]}


def _refuse(kind: str, names: Iterable[str], taken: Iterable[str]) -> None:
    if clashes := set(names).intersection(taken):
        raise InputError(
            f"the {kind} '{min(clashes)}' has a name that the analysis uses for a quantity "
            "of its own: rename it"
        )
