"""Time series of the fields, for ParaView."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.fem.quadrature import geometry_element
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.laws.tensors import COMPONENTS
from unsat_fenicsx.output import vtu
from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.output.nodal import NodalMesh
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.output.settings import Output
from unsat_fenicsx.parallel import on_root, together

SERIES = ("fields", "gauss_points")
"""Each is a .pvd file, with its frames in a folder of the same name."""
_TENSORS = ("stress", "net_stress", "effective_stress", "strain")
_LEFT_OUT = ("settlement", "specific_volume", "unit_weight")
"""They follow at once from the arrays that are written."""


class FieldFiles:
    """Each rank writes its own cells. A frame is listed only once all its pieces are whole."""

    def __init__(self, quantities: Quantities, settings: Output) -> None:
        self.quantities = quantities
        self.problem = quantities.problem
        self.wanted = [name for name in SERIES if getattr(settings, name)]
        self.frames: dict[str, list[Any]] = {name: [] for name in SERIES}
        """For each series, pairs of time and file name."""
        self._numbers = dict.fromkeys(SERIES, 0)
        """Of the next frames. None is used twice, as a saved state may still list it."""
        self._arrays = _arrays(quantities)

    def record(self, folder: Path, time: float, mechanism: Floats | None = None) -> None:
        """Add the present state to each series that does not end with it already."""
        for series in self.wanted:
            if self.frames[series] and self.frames[series][-1][0] == time:
                continue
            piece = self.at_nodes(mechanism) if series == "fields" else self._at_gauss_points()
            name = self._write(folder / series, f"step_{self._numbers[series]:05d}", piece)
            self._numbers[series] += 1
            self.frames[series].append([time, f"{series}/{name}"])
            self._list(folder, series)

    def relist(self, folder: Path) -> None:
        """Write the lists of `frames`, which have changed."""
        for series in SERIES:
            self._list(folder, series)

    def remove_unlisted(self, folder: Path) -> None:
        """Remove the files of the frames that were given up, in this run or an earlier one."""
        for series, frames in self.frames.items():
            listed = {_number(Path(name)) for _, name in frames}
            self._numbers[series] = max(listed, default=-1) + 1
            with together(self.problem.comm), writing(folder / series):
                if self.problem.comm.rank == 0:
                    for path in (folder / series).glob("step_[0-9]*vtu"):
                        if _number(path) not in listed:
                            path.unlink()

    def _list(self, folder: Path, series: str) -> None:
        if self.frames[series] or series in self.wanted:
            text = vtu.collection(self.frames[series])
            on_root(self.problem.comm, lambda: write_atomically(folder / f"{series}.pvd", text))

    def _write(self, folder: Path, stem: str, piece: vtu.Piece) -> str:
        comm = self.problem.comm
        own = f"{stem}.vtu" if comm.size == 1 else f"{stem}_rank{comm.rank}.vtu"
        with together(comm), writing(folder):
            folder.mkdir(exist_ok=True)
            if len(piece.cells):
                piece.write(folder / own)
        if comm.size == 1:
            return own
        sources = [*filter(None, comm.allgather(own if len(piece.cells) else None))]
        on_root(comm, lambda: write_atomically(folder / f"{stem}.pvtu", piece.joined(sources)))
        return f"{stem}.pvtu"

    def at_nodes(self, mechanism: Floats | None) -> vtu.Piece:
        """This rank's part of the present state. Collective."""
        mesh = NodalMesh(self.quantities)
        problem = self.problem
        data = self._collect(mesh.values)
        if any(stage.safety for stage in problem.model.stages):  # the same arrays at all times
            movement = 0 * mesh.points if mechanism is None else mesh.vectors(mechanism)
            data["mechanism"] = _padded(movement, 3)
        return vtu.Piece(mesh.shape.vtk_type, mesh.points, mesh.cells, data, {"soil": mesh.soils})

    def _at_gauss_points(self) -> vtu.Piece:
        problem = self.problem
        quantities = self.quantities
        cells = problem.active_mesh.cells
        points = problem.ground.gauss.points

        def column(name: str) -> Floats:
            return quantities.at_gauss_points(name, cells).ravel()

        data = self._collect(lambda names: np.column_stack([*map(column, names)]))
        data["soil"] = quantities.soils[cells].repeat(points.per_cell)
        basis = geometry_element(problem.mesh).tabulate(0, points.reference)[0, :, :, 0]
        positions = basis @ problem.original_positions[problem.mesh.geometry.dofmaps[0][cells]]
        numbers = np.arange(len(data["soil"]))[:, None]
        return vtu.Piece(vtu.VERTEX, positions.reshape(-1, problem.dimension), numbers, data, {})

    def _collect(self, values: Callable[[Sequence[str]], Floats]) -> dict[str, Any]:
        return {
            name: _padded(values(columns), width) for name, (columns, width) in self._arrays.items()
        }


def _number(frame: Path) -> int:
    return int(frame.stem.split("_")[1])


def _arrays(quantities: Quantities) -> dict[str, tuple[list[str], int]]:
    """Each array's quantities and width. VTK orders a tensor's components as the laws do."""
    known = quantities.by_name
    groups = {name: [f"{name}_{axis}" for axis in "xyz"] for name in quantities.vectors}
    groups |= {name: [f"{name}_{axes}" for axes in COMPONENTS] for name in _TENSORS}
    problem = quantities.problem
    # An added field or a law's variable keeps its own array, whatever it is called.
    given = {
        *problem.added_scalars,
        *(x for y in problem.ground.gauss.zones for x in y.material.variable_units),
    }
    groups = {name: x for name, x in groups.items() if x[0] in known and not given & {name, *x}}
    arrays = {name: ([x for x in own if x in known], len(own)) for name, own in groups.items()}
    taken = {*_LEFT_OUT, *(x for members in groups.values() for x in members)}
    return arrays | {name: ([name], 1) for name in known if name not in taken}


def _padded(columns: Floats, width: int) -> Any:
    array = np.zeros((len(columns), width), dtype=np.float32)
    array[:, : columns.shape[1]] = columns
    return array
