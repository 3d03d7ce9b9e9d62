"""The description of an analysis, apart from its mesh and its outputs."""

import re
from dataclasses import replace
from math import inf
from typing import Literal

from unsat_fenicsx.conditions import Condition
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.laws import Fluids, Soil
from unsat_fenicsx.laws.fluids import Osmosis, Processes
from unsat_fenicsx.solver.initial import Initial
from unsat_fenicsx.spec import Spec, number, option

MODES = {
    "water-air": ("displacement", "water_pressure", "air_pressure"),
    "water": ("displacement", "water_pressure"),
    "drained": ("displacement",),
    "flow": ("water_pressure",),
    "flow-air": ("water_pressure", "air_pressure"),
}
"""The unknowns of each mode. The other pressures are prescribed."""


class Physics(Spec):
    """Which equations are solved, and on what kind of body."""

    mode: Literal["water-air", "water", "drained", "flow", "flow-air"] = option(
        "Deformation with both fluids, with water or at prescribed pressures; or flow alone",
        "water",
    )
    section: Literal["plane-strain", "plane-stress", "axisymmetric"] | None = option(
        "What a 2-D mesh stands for; plane-strain if omitted. The axis is x = 0", None
    )
    gravity: bool = option("Whether gravity acts, along −y in 2-D and −z in 3-D", False)
    update_mesh: bool = option("Move the nodes and rotate the stresses after each step", False)
    specific_volume: Literal["initial", "current"] = option(
        "The v in the balances' 1/v on a fixed mesh: initial keeps each cell's solids, and so its "
        "fluids, exactly; current lets cells gain solids as the soil compacts",
        "initial",
    )
    heat: bool = option("Solve the balance of energy for temperature, in any mode", False)
    vapour: bool = option("Let water evaporate in the pores, and its vapour diffuse", False)

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The built-in fields that are solved for."""
        return MODES[self.mode] + ("temperature",) * self.heat

    @property
    def processes(self) -> Processes:
        return Processes(
            heat=self.heat,
            vapour=self.vapour,
            water="water_pressure" in self.unknowns,
            air="air_pressure" in self.unknowns,
            deformation="displacement" in self.unknowns,
        )

    def _check(self) -> None:
        if self.vapour and self.mode == "drained":
            raise InputError("vapour is part of the water balance, which 'drained' does not solve")
        if self.update_mesh and self.section == "plane-stress":
            raise InputError("update_mesh does not follow the thickness in plane stress")
        if self.update_mesh and self.specific_volume == "current":
            raise InputError("specific_volume is for a fixed mesh: remove it, or update_mesh")


_MOST_STEPS, _MOST_OUTPUTS = 10**8, 10**6
"""In a stage. More ranks do not help: each holds a row for every step, and writes every output."""


class Stage(Spec):
    """A span of time with its own conditions. Their times count from its start."""

    name: str | None = option("A label for logs and outputs", None)
    duration: float = number("s", "How long the stage lasts", gt=0)
    conditions: tuple[Condition, ...] = option("They act in this stage only", ())
    steps: int | None = option(
        "Number of equal steps; error-controlled steps if omitted", None, ge=1
    )
    first_step: float | None = number("s", "The first error-controlled step", None, gt=0)
    max_step: float | None = number("s", "The longest error-controlled step", None, gt=0)
    outputs: int = option("Number of equally spaced times at which fields are written", 1, ge=1)
    output_times: tuple[float, ...] = number("s", "Further such times", ())
    activate: tuple[str, ...] = option("Regions to place; their weight comes on over the stage", ())
    deactivate: tuple[str, ...] = option(
        "Regions to dig out; the forces that they exerted fade over the stage", ()
    )
    soils: dict[str, Soil] = option(
        "Regions that take another soil as the stage begins, and keep their stresses", {}
    )
    reset_displacement: bool = option("Count displacements from the start of this stage", False)
    steady: bool = option(
        "Leave out storage: each step is a steady state, whatever the duration", False
    )
    safety: bool = option("Find the factor of safety at each output time", False)

    def _check(self) -> None:
        if self.steps and (self.first_step or self.max_step):
            raise InputError("steps fixes the step size: remove it, or first_step and max_step")
        for count, most, what, remedy in (
            (self.steps or 0, _MOST_STEPS, "steps", "give fewer, or omit steps for error control"),
            (self.duration / (self.max_step or inf), _MOST_STEPS, "steps", "lengthen max_step"),
            (self.outputs, _MOST_OUTPUTS, "outputs", "give fewer; probes record every step"),
        ):
            if count > most:
                raise InputError(
                    f"asks for {count:.3g} {what}, and the limit is {most:,}: {remedy}"
                )
        if any(not 0 < time <= self.duration * (1 + 1e-12) for time in self.output_times):
            raise InputError(
                f"output_times must lie after 0 and within the stage's {self.duration:g} s"
            )


class Solver(Spec):
    """Numerical settings. The defaults suit most analyses."""

    scheme: Literal["auto", "backward-euler", "bdf2"] = option(
        "Time integration; auto is bdf2, but backward-euler for fixed steps",
        "auto",
    )
    step_tolerance: float = number(
        "-", "Relative error allowed in an error-controlled step", 1e-3, gt=0, lt=1
    )
    tolerance: float = number(
        "-", "Scaled residual at which Newton's method stops", 1e-8, gt=0, lt=1
    )
    max_iterations: int = option("Newton iterations before a step is damped", 25, ge=1)
    linear: Literal["auto", "direct", "iterative"] = option(
        "Factors, or a block preconditioner; auto takes the latter for large 3-D meshes", "auto"
    )
    safety: Literal["associated", "davis"] = option(
        "Strength reduction with associated flow, as limit equilibrium assumes; or with "
        "strengths that Davis's rule first lowers for a smaller dilation angle",
        "associated",
    )
    petsc: dict[str, str | bool | int | float] = option(
        "PETSc options, without the leading dash", {}
    )

    def _check(self) -> None:
        for key, value in self.petsc.items():
            names_file = re.match(r"[^:]*:[^:]", str(value)) or "file" in key.lower()
            if not re.fullmatch(r"-?\w+", key) or names_file or "python" in f"{key}{value}".lower():
                raise InputError(
                    f"petsc.{key}: a case may not have PETSc load code or open files; remove it"
                )


class Model(Spec):
    """Soils, an initial state and stages."""

    physics: Physics = option("The equations", Physics())
    fluids: Fluids = option("Water and air", Fluids())
    soils: dict[str, Soil] = option(
        "The soil of each region; `all` names the whole mesh", min_length=1
    )
    initial: Initial = option("The state at time zero", Initial())
    conditions: tuple[Condition, ...] = option(
        "They act in every stage, on the analysis's time", ()
    )
    stages: tuple[Stage, ...] = option("What happens, in order", min_length=1)
    solver: Solver = option("Numerical settings", Solver())
    equations: tuple[Equation, ...] = option("Changed or added equations; from Python only", ())

    def _check(self) -> None:
        self._check_heat()
        unknowns = MODES[self.physics.mode]
        needs = {
            "displacement": "mechanical",
            "water_pressure": "water_permeability",
            "air_pressure": "air_permeability",
        }
        for key, soil in self.all_soils.items():
            for law in map(needs.__getitem__, unknowns):
                if getattr(soil, law) is None:
                    raise InputError(
                        f"{key}.{law}: is required in the mode '{self.physics.mode}'; "
                        "add it, or change physics.mode"
                    )
        states = [self.initial, *self.initial.regions.values()]
        by_weight = self.initial.stress or any(x.k0 or x.water_table is not None for x in states)
        if by_weight and not self.physics.gravity:
            raise InputError("initial: water_table, k0 and stress need physics.gravity = true")
        laws = (
            [soil.mechanical for soil in self.all_soils.values()]
            if "displacement" in unknowns
            else []
        )
        for index, stage in enumerate(self.stages):
            if stage.safety and not any(law and law.reducible for law in laws):
                raise InputError(
                    f"stages[{index}].safety: needs a soil with a strength, in a mode that deforms"
                )

    def _check_heat(self) -> None:
        physics = self.physics
        states = [self.initial, *self.initial.regions.values()]
        for key, soil in self.all_soils.items():
            if physics.heat and not soil.thermal_conductivity:
                raise InputError(
                    f"{key}.thermal_conductivity: is required with physics.heat; add it"
                )
        if not physics.processes.thermal and any(x.temperature is not None for x in states):
            raise InputError("initial: temperature needs physics.heat or physics.vapour = true")
        adds_temperature = any(x.field == "temperature" for x in self.equations)
        if physics.vapour and adds_temperature and not physics.heat:
            raise InputError(
                "equations: with vapour, an equation for temperature needs physics.heat = true, "
                "and takes the place of the built-in one"
            )

    @property
    def all_equations(self) -> tuple[Equation, ...]:
        """Those that change or add to the built-in ones."""
        return self.equations

    @property
    def processes(self) -> Processes:
        """Those of `physics`, and of the added fields."""
        osmosis = [
            Osmosis(x.field, x.osmotic_suction, x.osmotic_efficiency)
            for x in self.all_equations
            if x.osmotic_suction
        ]
        return replace(self.physics.processes, osmosis=tuple(osmosis))

    @property
    def soil_tables(self) -> dict[str, dict[str, Soil]]:
        """By their keys in the case: the soils at time zero, and the changes of each stage."""
        changes = {f"stages[{i}].soils": stage.soils for i, stage in enumerate(self.stages)}
        return {"soils": self.soils} | changes

    @property
    def all_soils(self) -> dict[str, Soil]:
        """By their keys in the case."""
        tables = self.soil_tables.items()
        return {f"{key}.{name}": soil for key, table in tables for name, soil in table.items()}

    @property
    def fluids_at_reference(self) -> Fluids:
        """`fluids`, with the temperature at which their properties hold."""
        start = self.initial.temperature
        if self.fluids.reference_temperature is None and isinstance(start, float):
            return self.fluids.replace(reference_temperature=start)
        return self.fluids

    @property
    def duration(self) -> float:
        """The time at which the last stage ends."""
        return sum(stage.duration for stage in self.stages)
