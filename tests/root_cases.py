"""Small cases with roots. As a script under mpirun, it prints what they give."""

import json
import sys
from pathlib import Path

import pytest
from distorted_meshes import distorted
from mpi4py import MPI
from small_cases import SILT

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions.root_zone import RootZone
from unsat_fenicsx.solver.stages.analysis import Analysis

DAY = 86400
RATE = 0.005 / DAY
WIDTH = 0.1
ROOTS = {"type": "root-uptake", "on": "top", "transpiration": "5 mm/day", "depth": 0.43}
TAKEN = {"quantity": "transpiration"}


def gardner(alpha, saturated):
    return {
        "void_ratio": 1.0,
        "retention": {"model": "gardner", "alpha": alpha, "residual_saturation": 0.0},
        "water_permeability": {"model": "gardner", "saturated": saturated, "alpha": alpha},
    }


def rigid(*conditions, cells=4, **changes):
    """A metre of silt with no gravity, in which nothing but water moves."""
    table = {
        "mesh": {"geometry": "column", "parameters": {"cells_y": cells}},
        "physics": {"mode": "flow"},
        "soils": {"soil": SILT},
        "initial": {"suction": 10},
        "conditions": conditions,
        "stages": [{"duration": 1, "steps": 1}],
        "probes": {"taken": TAKEN},
    }
    return unsat.Case(**table | changes)


def slope():
    """Two stands of plants, which overlap on the crest."""
    ground = {"height": 2, "slope": 1.5, "foundation_depth": 2, "refinement": 0.25}
    return rigid(
        ROOTS | {"on": "surface", "depth": 1.5},
        ROOTS | {"on": {"x": [0, 0.1], "y": 2}, "depth": 0.1},
        mesh={"geometry": "slope", "parameters": ground},
        initial={"suction": 30},
        stages=[{"duration": "20 day", "steps": 4}],
        probes={
            "all": TAKEN,
            "face": TAKEN | {"on": "face"},
            "part": {"quantity": "potential_transpiration", "on": {"x": [3, 4], "facing": "up"}},
            "suction": {"quantity": "suction", "at": [3, 1]},
        },
    )


def construction():
    """A layer is placed on the plants' ground, and dug out again."""
    day = {"duration": "1 day", "steps": 2}
    return rigid(
        ROOTS | {"on": {"facing": "up"}, "depth": 0.25},
        mesh={"geometry": "column", "parameters": {"cells_y": 8, "layers": 2}},
        soils={"soil": gardner(0.01, 1e-18)},
        stages=[day, day | {"activate": ["layer_2"]}, day | {"deactivate": ["layer_2"]}],
        probes={
            "low": {"quantity": "suction", "at": [0, 0.375]},
            "taken": TAKEN | {"cumulative": True},
        },
    )


def cube():
    """The roots reach through all the soil, and so into every rank's cells."""
    return rigid(
        ROOTS | {"on": {"z": 1}, "depth": 1, "distribution": "linear", "stress_suction": 10},
        mesh=distorted("tetrahedron"),
        soils={"all": SILT},
        stages=[{"duration": "10 day", "steps": 2}],
        probes={"taken": TAKEN, "suction": {"quantity": "suction", "at": [0.4, 0.4, 0.4]}},
    )


def shallow():
    return rigid(ROOTS | {"depth": 0.1}, cells=16, stages=[{"duration": "10 day", "steps": 4}])


ON_RANKS = {build.__name__: build for build in (slope, construction, cube, shallow)}


def interrupted(case, folder):
    """The result of a run that is stopped before its end, and resumed."""
    case = case.replace(output={"report": False, "fields": False, "checkpoint_interval": 0})

    def stop(result):
        if result.history["time"][-1] >= sum(x.duration for x in case.stages) / 2:
            raise RuntimeError("stop")

    with pytest.raises(RuntimeError, match="stop"):
        unsat.run(case, folder, on_step=stop)
    return unsat.run(case, folder, resume=True)


if __name__ == "__main__":
    found = {}
    for name, build in ON_RANKS.items():
        history = interrupted(build(), Path(sys.argv[1], name)).history
        found[name] = {probe: values.tolist() for probe, values in history.items()}
    case = shallow()
    (roots,) = Analysis(case, case.mesh.load()).loading.boundaries[0].parts_of(RootZone)
    found["has_roots"] = MPI.COMM_WORLD.allgather(len(roots.cells) > 0)
    with pytest.raises(unsat.InputError) as refusal:
        unsat.run(rigid(ROOTS | {"on": "bottom"}))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found | {"refusal": str(refusal.value)}))
