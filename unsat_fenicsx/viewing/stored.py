"""A finished run, from its folder."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.spec import in_units
from unsat_fenicsx.viewing import overview, tables
from unsat_fenicsx.viewing.cells import Floats
from unsat_fenicsx.viewing.extras import optional
from unsat_fenicsx.viewing.frame import Frame, read_frame
from unsat_fenicsx.viewing.sampling import sample
from unsat_fenicsx.viewing.series import read_listing, reading
from unsat_fenicsx.viewing.timeline import Timeline

type Position = Sequence[float | str]
type Moment = float | str | date


@dataclass(frozen=True, eq=False, repr=False)
class StoredRun(tables.Tables):
    """The `summary`, `history`, `units` and `lines` of a `Result`, and the fields at any output."""

    folder: Path

    @property
    def times(self) -> Floats:
        """Those at which fields were written."""
        return np.array([*self._files()])

    def fields(self, time: Moment | None = None) -> Frame:
        """The fields at one of `times`: seconds, text with a unit, or a date. Else the last."""
        files = self._files(required=True)
        with in_context("time"):
            wanted = max(files) if time is None else self._seconds(time)
        found = min(files, key=lambda x: abs(x - wanted))
        if not abs(found - wanted) <= 1e-6 * found:
            raise InputError(
                f"{self.folder}: has no fields at {wanted:.9g} s; the nearest of its times is "
                f"{found:.9g} s"
            )
        return read_frame(found, files[found])

    def probe(
        self,
        quantity: str,
        *,
        at: Position | None = None,
        along: tuple[Position, Position] | None = None,
        points: int = 41,
        soil: str | None = None,
    ) -> dict[str, Floats]:
        """`time`, `position` and `value`, with a row an output time and NaN where no soil is.

        On the edge between two soils it reads their mean, unless `soil` picks one.
        """
        files, soils = self._files(required=True), [*self.summary["case"]["soils"]]
        if soil is not None and soil not in soils:
            raise InputError(unknown("soil", soil, soils))
        number, last = None if soil is None else soils.index(soil) + 1, self.fields()
        positions = _positions(at, along, points, last.shape.dimension)
        missing = np.nan * sample(last, quantity, positions, number)  # as in an older release's
        frames = (read_frame(*item) for item in files.items())
        values = np.array(
            [sample(x, quantity, positions, number) if quantity in x else missing for x in frames]
        )
        if np.isnan(values).all() and not np.isnan(last[quantity]).any():
            where = f"the soil '{soil}'" if soil else "the soil"
            raise InputError(f"{along if at is None else at} lies outside {where} at every time")
        if at is not None:
            positions, values = positions[0], values[:, 0]
        return {"time": np.array([*files]), "position": positions, "value": values}

    def to_pandas(self, line: str | None = None) -> Any:
        """A `DataFrame` of the history, indexed by time; or of a line, a row a time and point."""
        pandas = optional("pandas")
        if line is None:
            table = pandas.DataFrame(self.history).set_index("time")
            table.attrs["units"] = dict(self.units)
            return table
        if line not in self.lines:
            raise InputError(unknown("line", line, self.lines))
        times, positions, values = (self.lines[line][x] for x in ("time", "position", "value"))
        places = dict(zip("xyz", np.tile(positions.T, len(times)), strict=False))
        table = pandas.DataFrame({"time": times.repeat(len(positions)), **places})
        table["value"] = values.ravel()
        table.attrs["units"] = dict.fromkeys(places, "m") | {
            "time": "s",
            "value": self.line_units[line],
        }
        return table

    def to_pyvista(self, time: Moment | None = None) -> Any:
        """The fields at one of `times`, as an `UnstructuredGrid`."""
        return self.fields(time).to_pyvista()

    def __repr__(self) -> str:
        probes = ", ".join([*self.history, *self.lines][1:]) or "none"
        return f"<run in {self.folder}: {self.summary['status']}; probes: {probes}>"

    def _repr_html_(self) -> str:
        return "\n".join(overview.in_notebook(self))

    def _seconds(self, time: Moment) -> float:
        if not re.match(r"\d{4}-\d", str(time)):
            return in_units(time, "s")
        if not (origin := Timeline(self.summary).origin):
            raise InputError("this run has no dates; give seconds, or text such as '3 day'")
        try:
            wanted = datetime.fromisoformat(str(time))
        except ValueError:
            raise InputError(f"'{time}' is not a date such as '2024-01-31 18:00'") from None
        if not (wanted.tzinfo and origin.tzinfo):  # it is on the clock that the report shows
            wanted = wanted.replace(tzinfo=origin.tzinfo)
        return (wanted - origin).total_seconds()

    def _files(self, *, required: bool = False) -> dict[float, Path]:
        listing = self.folder / "fields.pvd"
        files = read_listing(listing) if listing.exists() else {}
        if required and not files:
            raise InputError(
                f"{self.folder}: holds no fields; run the case with output.fields = true"
            )
        return files


def _positions(at: Any, along: Any, points: int, dimension: int) -> Floats:
    if (at is None) == (along is None):
        raise InputError("give either at, a point, or along, the two ends of a line")
    try:
        ends = np.array(in_units([at] if along is None else along, "m"), dtype=float)
    except (ValueError, TypeError):
        ends = np.zeros(0)
    if ends.shape != (1 if along is None else 2, dimension) or not np.isfinite(ends).all():
        raise InputError(f"the mesh is {dimension}-D, so a point needs {dimension} coordinates")
    if along is not None and points < 2:
        raise InputError("a line needs at least 2 points")
    return ends if along is None else np.linspace(ends[0], ends[1], points)


def load(folder: str | Path) -> StoredRun:
    """Open the folder of a run that has ended, whether it completed or stopped."""
    folder = Path(folder)
    if not (path := folder / tables.SUMMARY).is_file():
        raise InputError(f"{folder}: {_why_not(folder)}")
    with reading(path):
        summary = json.loads(path.read_bytes())
        if summary["format"] > tables.FORMAT:
            raise InputError(
                f"{path}: has format {summary['format']}, and this version reads up to "
                f"{tables.FORMAT}; upgrade unsat-fenicsx"
            )
        probes: Mapping[str, Any] = summary["case"].get("probes", {})
        sizes = {name: x["points"] for name, x in probes.items() if "along" in x}
        columns = [name for name in probes if name not in sizes]
        # A fault such as a full disk may leave the table a step ahead or behind.
        end = None if summary["status"] == "failed" else summary["time"]
    history, units = tables.read_history(folder, columns, end)
    read = {name: tables.read_line(folder, name, points) for name, points in sizes.items()}
    lines = {name: line for name, (line, _) in read.items()}
    line_units = {name: unit for name, (_, unit) in read.items()}
    return StoredRun(summary, history, units, lines, line_units, folder)


def _why_not(folder: Path) -> str:
    if (folder / tables.HISTORY).is_file():
        return (
            f"has no {tables.SUMMARY}, so its run is still going or was killed; "
            "wait for it, or finish it with --resume"
        )
    cause = "holds no run" if folder.is_dir() else "is not a folder"
    return f"{cause}; name the folder that has a run's {tables.SUMMARY} and {tables.HISTORY}"
