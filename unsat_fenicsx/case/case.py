"""Everything that a case file holds."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.messages import collecting_warnings
from unsat_fenicsx.files.toml import Overrides, load
from unsat_fenicsx.forms.equation import Equation
from unsat_fenicsx.mesh import Domain, Mesh
from unsat_fenicsx.output.settings import Output
from unsat_fenicsx.probes.probe import Probe
from unsat_fenicsx.solutes import Solute
from unsat_fenicsx.solver.model import Model
from unsat_fenicsx.spec import option


def _checked_mesh(mesh: Any) -> Any:
    return mesh if isinstance(mesh, Domain) else Mesh.model_validate(mesh)


class Case(Model):
    """A mesh, a model on it, and what to record."""

    format: Literal[1] = option("The version of the case format", 1)
    title: str | None = option("A heading for the report", None)
    mesh: Annotated[Any, pydantic.AfterValidator(_checked_mesh)] = option(
        "A `Mesh`, or in Python a `Domain`"
    )
    solutes: dict[str, Solute] = option("Dissolved substances, by the names of their fields", {})
    probes: dict[str, Probe] = option("Measurements, by name", {})
    output: Output = option("Files to write", Output())
    _read_warnings: list[str] = pydantic.PrivateAttr(default_factory=list)

    def _check(self) -> None:
        super()._check()
        taken = {"displacement", "water_pressure", "air_pressure", "temperature"}
        for name, solute in self.solutes.items():
            with in_context(f"solutes.{name}"):
                if name in taken | {x.field for x in self.equations}:
                    raise InputError("another field has that name; choose another")
                solute.equation(name)
        if "time" in self.probes:
            raise InputError("probes.time: the first column has that name; choose another")
        columns = ["time", *(name for name, probe in self.probes.items() if probe.along is None)]
        for index, plot in enumerate(self.output.plots):
            for axis, name in plot:
                if name not in columns:
                    fault = f"'{name}' is a line, with a figure of its own; name another probe"
                    if name not in self.probes:
                        fault = unknown("probe", name, columns)
                    raise InputError(f"output.plots[{index}].{axis}: {fault}")

    @property
    def all_equations(self) -> tuple[Equation, ...]:
        return (*self.equations, *(x.equation(name) for name, x in self.solutes.items()))

    @classmethod
    def read(cls, path: str | Path, overrides: Overrides = ()) -> Self:
        """Read a case file. Overrides are "dotted.key=value" strings, or a mapping of such keys."""
        with collecting_warnings() as warnings:
            case = load(cls, path, overrides)
        case._read_warnings.extend(warnings)
        return case

    def replace(self, **changes: Any) -> Self:
        changed = super().replace(**changes)
        changed._read_warnings.extend(self._read_warnings)
        return changed
