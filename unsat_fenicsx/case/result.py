"""What a run gives back."""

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
        self.summary: dict[str, Any] = {}
        """The content of summary.json, once the run has ended."""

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

    def function(self, quantity: str) -> Any:
        """A copy of `displacement`, or of a quantity that probes know, as a DOLFINx function.

        Quantities of the Gauss points come as linear functions that jump between cells. Collective.
        """
        quantities = self._quantities
        problem = self._quantities.problem
        if quantity in problem.fields:
            function = problem.fields[quantity].function.copy()
        elif (found := quantities[quantity]).field:
            field = found.field
            space = (
                field.space
                if field.width == 1
                else dolfinx.fem.functionspace(problem.mesh, ("P", 2))
            )
            function = dolfinx.fem.Function(space)
            function.x.array[space.dofmap.list] = found.values()[field.cell_nodes]
        else:
            vertices = problem.symbols.vertices
            function = vertices.new_function(1)
            values = quantities.sample(
                quantity, np.arange(vertices.cells, dtype=np.int32), vertices.reference
            )
            function.x.array[:] = np.where(
                problem.active_mesh.active[:, None], values, np.nan
            ).ravel()
        function.name = quantity
        return function
