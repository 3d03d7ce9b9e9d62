"""What a run gives back."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dolfinx
import numpy as np

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.output.quantities import Quantities
from unsat_fenicsx.probes.history import History


class Result:
    """The probes' values so far, and the fields as they are now. Every rank holds the tables."""

    def __init__(self, history: History, quantities: Quantities, folder: Path | None) -> None:
        self._history = history
        self._quantities = quantities
        self.folder = folder
        """Where the files are, if any were written."""
        self._summary: dict[str, Any] = {}
        self._unfinished_summary: Callable[[], dict[str, Any]] | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds, once the run has ended. A `Simulation`'s is always there."""
        return self._unfinished_summary() if self._unfinished_summary else self._summary

    @summary.setter
    def summary(self, summary: dict[str, Any]) -> None:
        self._summary = summary

    @property
    def history(self) -> dict[str, Floats]:
        """`time` and each probe that is not a line, with a value a step."""
        return self._history.table()

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column of `history`."""
        return self._history.units()

    @property
    def lines(self) -> dict[str, dict[str, Floats]]:
        """For each line probe: `time`, `position` and `value`, which has a row an output time."""
        return self._history.line_tables()

    def function(self, quantity: str, *, gauss_points: bool = False) -> Any:
        """A copy of a field, or of a quantity that probes know, as a DOLFINx function. Collective.

        Quantities of the Gauss points come as linear functions that jump between cells. With
        `gauss_points`, any comes as it is at those points, which is best to start another run from.
        """
        quantities = self._quantities
        problem = self._quantities.problem
        if quantity in problem.fields and not gauss_points:
            function = problem.fields[quantity].function.copy()
        elif (field := quantities[quantity].field) and not gauss_points:
            space = dolfinx.fem.functionspace(problem.mesh, field.element[:2])
            function = dolfinx.fem.Function(space)
            function.x.array[space.dofmap.list] = quantities[quantity].values()[field.cell_nodes]
        else:
            points = problem.symbols.gauss_points if gauss_points else problem.symbols.vertices
            cells = np.arange(points.cells, dtype=np.int32)
            if gauss_points:
                values = quantities.at_gauss_points(quantity, cells)
            else:
                values = quantities.sample(quantity, cells, points.reference)
            function = points.new_function(1)
            function.x.array[:] = np.where(
                problem.active_mesh.active[:, None], values, np.nan
            ).ravel()
            function.x.scatter_forward()
        function.name = quantity
        return function
