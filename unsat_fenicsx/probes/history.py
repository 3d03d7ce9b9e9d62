"""The probes' tables: history.csv, and one file for each line."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import in_context
from unsat_fenicsx.files.writing import csv_line, write_atomically
from unsat_fenicsx.output.disk import writing
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.probes.probe import Probe, attach
from unsat_fenicsx.solver.stages.analysis import Analysis, Step
from unsat_fenicsx.viewing.tables import HISTORY, line_file


class History:
    """Reads the probes after each step. Every rank keeps the rows; rank 0 writes them."""

    def __init__(
        self, probes: Mapping[str, Probe], analysis: Analysis, quantities: Quantities
    ) -> None:
        self.comm = analysis.problem.comm
        self.gauges = {}
        for name, probe in probes.items():
            with in_context(f"probes.{name}"):
                self.gauges[name] = attach(probe, analysis, quantities)
        self.columns = {name: x for name, x in self.gauges.items() if x.positions is None}
        self.lines = {name: x for name, x in self.gauges.items() if x.positions is not None}
        self.rows: list[list[float]] = []
        """The time, and then each column's value."""
        self.profiles: dict[str, list[list[float]]] = {name: [] for name in self.lines}
        """For each line and output time: the time, and then the value at each point."""
        self.factors: list[list[float]] = []
        """Each time at which the factor of safety was found, and that factor."""
        self._files: dict[str, io.FileIO] = {}

    def record(self, step: Step, folder: Path | None) -> None:
        """Add a step, and append it to the files in `folder`."""
        self.rows.append([step.time, *(float(x.read(step)) for x in self.columns.values())])
        additions = {HISTORY: csv_line(self.rows[-1])}
        if step.safety:
            self.factors.append([step.time, float(step.safety.factor)])
        if step.is_output:
            for name, gauge in self.lines.items():
                self.profiles[name].append([step.time, *gauge.read(step).tolist()])
                additions[line_file(name)] = self._profile_text(name, self.profiles[name][-1])
        if folder:
            on_root(self.comm, lambda: self._append(folder, additions))

    def _append(self, folder: Path, texts: Mapping[str, str]) -> None:
        """A full disk leaves no half row, which would read as other numbers."""
        for name, text in texts.items():
            try:
                if name not in self._files:
                    self._files[name] = io.FileIO(folder / name, "ab")
                _write_whole(self._files[name], text.encode())
            except OSError:
                with writing(folder / name):
                    raise

    def close(self) -> None:
        """The files stay open between steps, since opening one takes as long as a small step."""
        while self._files:
            self._files.popitem()[1].close()

    def rewrite(self, folder: Path) -> None:
        """Write the headers and all rows so far."""
        self.close()
        header = ["time [s]", *(f"{name} [{x.unit}]" for name, x in self.columns.items())]
        files = {HISTORY: csv_line(header) + "".join(map(csv_line, self.rows))}
        for name, gauge in self.lines.items():
            axes = [f"{axis} [m]" for axis in "xyz"[: gauge.positions.shape[1]]]
            text = csv_line(["time [s]", "distance [m]", *axes, f"{name} [{gauge.unit}]"])
            files[line_file(name)] = text + "".join(
                self._profile_text(name, x) for x in self.profiles[name]
            )
        with together(self.comm):
            for name in files if self.comm.rank == 0 else ():
                write_atomically(folder / name, files[name])

    def _profile_text(self, name: str, profile: list[float]) -> str:
        positions = self.lines[name].positions
        rows = zip(distances(positions), positions, profile[1:], strict=True)
        return "".join(csv_line([profile[0], distance, *at, value]) for distance, at, value in rows)

    def table(self) -> dict[str, Any]:
        """Each column as an array, by name."""
        columns = np.array(self.rows).reshape(len(self.rows), 1 + len(self.columns)).T
        return dict(zip(["time", *self.columns], columns, strict=True))

    def units(self) -> dict[str, str]:
        """The unit of each column."""
        return {"time": "s"} | {name: gauge.unit for name, gauge in self.columns.items()}

    def line_tables(self) -> dict[str, dict[str, Any]]:
        """Each line's `time`, `position` and `value`."""
        tables = {name: np.array(rows) for name, rows in self.profiles.items() if rows}
        return {
            name: {"time": x[:, 0], "position": self.lines[name].positions, "value": x[:, 1:]}
            for name, x in tables.items()
        }


def distances(positions: Any) -> Any:
    """From the start of a line."""
    return np.linalg.norm(positions - positions[0], axis=1)


def _write_whole(file: io.FileIO, content: bytes) -> None:
    written = 0
    try:
        while written < len(content):
            written += file.write(content[written:])
    except OSError:
        file.truncate(file.tell() - written)
        raise
