"""What the Gauss points remember for the results alone. No equation reads it."""

import numpy as np

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.types import Floats, Mask
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints
from unsat_fenicsx.solver.discrete.memory import View


class Records:
    """Both arrays have a row a point, and count from time zero or from the soil's placing."""

    def __init__(self, gauss: MaterialPoints, components: int, *, plane_stress: bool) -> None:
        self._gauss = gauss
        self._plane_stress = plane_stress
        self.strain: Floats = np.zeros((gauss.points.count, components))
        self.first_water_pressure: Floats = np.zeros((gauss.points.count, 1))

    def views(self) -> dict[str, View]:
        arrays = {"strain": self.strain, "first_water_pressure": self.first_water_pressure}
        numbers = self._gauss.points.numbers
        return {f"records/{name}": View(x, numbers) for name, x in arrays.items() if x.shape[1]}

    def begin(self, placed: Mask, water_pressure: Field) -> None:
        """Count from now on in the cells of a mask."""
        points = self._gauss.points
        cells = np.flatnonzero(placed).astype(np.int32)
        at_vertices = water_pressure.values[water_pressure.cell_nodes[cells]]
        pressures = at_vertices @ water_pressure.basis(points.reference).T
        self.first_water_pressure[points.of_cells(cells), 0] = pressures.ravel()
        self.strain[points.of_cells(cells)] = 0.0

    def add_strain(self) -> None:
        """That of the trial step. Call it before the points commit the step."""
        active = self._gauss.active
        arrays = self._gauss.arrays
        increment = arrays["strain"][active]
        if self._plane_stress:  # the laws found the thickness, and v = v_old exp(−tr ε)
            increment = increment.copy()
            old, new = (1 + arrays[name][active, 0] for name in ("old_void_ratio", "void_ratio"))
            increment[:, 2] = np.log(old / new) - increment[:, 0] - increment[:, 1]
            if "thermal_strain" in arrays:
                increment[:, 2] -= 3 * arrays["thermal_strain"][active, 0]
        self.strain[active] += increment
