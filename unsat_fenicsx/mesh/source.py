"""Where a mesh comes from: the `[mesh]` table of a case file."""

from pathlib import Path
from typing import Any, Literal

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.launcher import load_dolfinx
from unsat_fenicsx.mesh import converted
from unsat_fenicsx.mesh.arrays import MeshArrays
from unsat_fenicsx.mesh.capacity import Capacity
from unsat_fenicsx.mesh.checks import JOIN_THEM, doubled_node
from unsat_fenicsx.mesh.domain import Domain
from unsat_fenicsx.mesh.meshing import mesh_arrays
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.spec import InputPath, Spec, number, option
from unsat_fenicsx.units import parse_quantity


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
    parameters: dict[str, float | str] = option(
        "Values for the constants that a geometry declares: numbers, or lengths with units.", {}
    )
    scale: float = number("m", "The file's unit of length: 0.001 for a drawing in mm.", 1.0, gt=0)
    up: Literal["y", "z"] | None = option(
        "The file's upward axis; if omitted, y in 2-D and z in 3-D. A 3-D mesh with y up is "
        "turned as it is read: its (x, y, z) is (x, −z, y) in the case and the results.",
        None,
    )

    def _check(self) -> None:
        if (self.geometry is None) == (self.file is None):
            raise InputError("give either 'geometry' (the name of a shipped one) or 'file'")
        if self.geometry and Path(self.geometry).suffix:
            raise InputError(f"'{self.geometry}' is a file: give it as 'file', not as 'geometry'")
        path = self._path()
        if path.suffix.lower() not in (".geo", ".geo_unrolled", ".msh", *converted.SUFFIXES):
            raise InputError(
                f"{path}: a mesh file must end in .geo, .msh or .xdmf; "
                "Gmsh can open many other formats and export them as .msh"
            )
        if self._numbers() and not path.suffix.lower().startswith(".geo"):
            raise InputError(f"{path} is already meshed, so it takes no parameters; remove them")

    def _path(self) -> Path:
        return self.file or geometry_path(str(self.geometry))

    def _numbers(self) -> dict[str, float]:
        """The parameters, with lengths in the file's own unit."""
        numbers = {}
        for name, value in self.parameters.items():
            with in_context(f"parameter '{name}'"):
                numbers[name] = _in_file_units(value, self.scale)
        return numbers

    def load(self, comm: Any = None, *, ghosts: bool = False) -> Domain:
        """Mesh or read, and share the cells among the ranks of `comm` (by default, all).

        With `ghosts`, each rank also gets the cells next to its own, as interior facets need.
        """
        world = load_dolfinx()
        comm = world if comm is None else comm
        path, room = self._path(), Capacity.for_analysis(comm)
        if path.suffix.lower() in converted.SUFFIXES:
            with together(comm):
                part = converted.read_part(path, comm.rank, comm.size)
        else:
            with together(comm):
                least = min(room, Capacity.for_meshing())
                whole = mesh_arrays(path, self._numbers(), least) if comm.rank == 0 else None
            part = MeshArrays.scatter(whole, comm)
        with in_context(str(path)):
            room.check(comm.allreduce(len(part.cells)))
        return self._upright(part).distribute(comm, self.scale, ghosts=ghosts)

    def _upright(self, arrays: MeshArrays) -> MeshArrays:
        is_solid = arrays.points.shape[1] == 3
        if self.up == "z" and not is_solid:
            raise InputError('up = "z" is for 3-D meshes, and a 2-D one has y upward; remove it')
        return arrays.turned_y_to_z() if self.up == "y" and is_solid else arrays

    def convert(self, path: str | Path, overwrite: bool = False) -> str:
        """Write an .xdmf and .h5 pair that ranks read in parallel, and describe it. Collective."""
        source, target = self._path(), Path(path)

        def write() -> str:
            if source.suffix.lower() in converted.SUFFIXES:
                raise InputError(f"{source}: is converted already; name it as the mesh's 'file'")
            converted.claim(target, overwrite)
            whole = self._upright(mesh_arrays(source, self._numbers(), Capacity.for_meshing()))
            if place := doubled_node(whole.points):
                warn(f"{source}: two nodes lie at {place}, so the soil is cut there; {JOIN_THEM}")
            converted.write(target, whole, self.scale)
            return whole.describe(self.scale)

        return on_root(load_dolfinx(), write)


def _in_file_units(value: float | str, scale: float) -> float:
    if not isinstance(value, str):
        return value
    length = parse_quantity(value, "m")
    return length if value.rstrip(". ")[-1].isdigit() else length / scale
