"""Where a mesh comes from: the `[mesh]` table of a case file."""

from pathlib import Path
from typing import Annotated, Any

import pydantic

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.mesh.domain import Domain
from unsat_fenicsx.mesh.meshing import mesh_arrays
from unsat_fenicsx.parallel import together
from unsat_fenicsx.spec import InputPath, Spec, number, option
from unsat_fenicsx.units import parse_quantity

_Parameter = Annotated[
    float, pydantic.BeforeValidator(lambda v: parse_quantity(v, "m") if isinstance(v, str) else v)
]


def shipped_geometries() -> dict[str, Path]:
    """The .geo files that come with the package, by name."""
    package = Path(__file__).parents[1]
    installed = package / "geometries"
    folder = installed if installed.is_dir() else package.parent / "geometries"
    return {path.stem: path for path in sorted(folder.glob("*.geo"))}


def geometry_path(name: str) -> Path:
    """The .geo file of a shipped geometry."""
    shipped = shipped_geometries()
    if name not in shipped:
        raise InputError(unknown("geometry", name, shipped))
    return shipped[name]


class Mesh(Spec):
    """A shipped geometry or a mesh file."""

    geometry: str | None = option("Name of a shipped geometry.", None)
    file: InputPath | None = option("A Gmsh .geo or .msh file, or a converted .xdmf mesh.", None)
    parameters: dict[str, _Parameter] = option(
        "Values for the constants that the geometry declares; lengths with units become m.", {}
    )
    scale: float = number("m", "The file's unit of length: 0.001 for a drawing in mm.", 1.0, gt=0)

    def _check(self) -> None:
        if (self.geometry is None) == (self.file is None):
            raise InputError("give either 'geometry' (the name of a shipped one) or 'file'")
        if self.geometry is not None:
            geometry_path(self.geometry)

    def load(self, comm: Any = None) -> Domain:
        """Mesh or read, and share the cells among the ranks of `comm` (by default, all)."""
        from mpi4py import MPI  # DOLFINx finds its MPI library only after this import

        comm = MPI.COMM_WORLD if comm is None else comm
        path = self.file or geometry_path(str(self.geometry))
        with together(comm):
            whole = mesh_arrays(path, self.parameters) if comm.rank == 0 else None
        part = whole.scatter(comm) if whole else comm.scatter(None)
        return part.distribute(comm, self.scale)
