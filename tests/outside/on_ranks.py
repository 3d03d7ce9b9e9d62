"""Run under mpirun by test_analyses.py. Only the lowest quarter of the column has the law."""

import sys

import numpy as np
from mpi4py import MPI
from outside_laws import ArrayElastic, routine
from small_cases import SILT, column

import unsat_fenicsx as unsat


def layered(law):
    mesh = {"geometry": "column", "parameters": {"cells_y": 16, "layers": 2, "interface_1": 0.25}}
    load = {"type": "pressure", "on": "top", "value": {"start": 0, "end": 100}}
    soils = {"layer_1": SILT | {"mechanical": law}, "layer_2": SILT}
    return column(load, mesh=mesh, soils=soils, physics={"mode": "drained"})


if __name__ == "__main__":
    found = []
    for law in (routine(), ArrayElastic()):
        found.append(f"{unsat.run(layered(law)).history['settlement'][-1]:.7f}")
    for law in (routine("faulty", 0, 3, 50), ArrayElastic(limit=50, raises=True)):
        try:
            unsat.run(layered(law))
        except (unsat.AnalysisError, ZeroDivisionError) as error:
            found.append(str(error))
    everywhere = MPI.COMM_WORLD.gather(found)
    if everywhere:
        assert np.all([x == found for x in everywhere]), everywhere
        sys.stdout.write("\n".join(found))
