"""Small cases with a rigid footing. As a script under mpirun, it prints what they give."""

import json
import sys
from pathlib import Path

import pytest
from mpi4py import MPI
from root_cases import interrupted
from small_cases import ELASTIC, SILT

import unsat_fenicsx as unsat
from unsat_fenicsx.solver.stages.analysis import Analysis

FOOTING = {"type": "rigid-footing", "on": "strip", "force": 100}
HELD = [{"type": "fixed", "on": "bottom"}, {"type": "roller", "on": ["left", "right"]}]
PROBES = {
    "centre": {"quantity": "settlement", "at": [0, 10]},
    "edge": {"quantity": "settlement", "at": [2, 10]},
    "spread": {"quantity": "displacement_x", "at": [2, 10]},
    "base": {"quantity": "force_y", "on": "bottom"},
}


def stage(*conditions, **keys):
    return {"duration": 1, "steps": 1, "conditions": conditions} | keys


def block(*conditions, mechanical=ELASTIC, n=5, **changes):
    """Ten metres square of weightless, drained soil. The strip is the first 2 m of its top."""
    table = {
        "mesh": {"geometry": "block", "parameters": {"n": n}},
        "physics": {"mode": "drained"},
        "soils": {"all": {"void_ratio": 1, "mechanical": mechanical}},
        "conditions": HELD,
        "stages": [stage(*conditions)],
        "probes": PROBES,
    }
    return unsat.Case(**table | changes)


def on_deformed_ground():
    """A flexible load dishes the ground. The footing comes next, and stays for two stages."""
    dish = {"type": "pressure", "on": "strip", "value": 80}
    rising = FOOTING | {"force": {"start": 100, "end": 300}}
    stages = [stage(dish), stage(dish, FOOTING), stage(dish, rising, steps=4)]
    return block(n=10, stages=stages)


def across_the_top():
    """Every rank has a part of it, the soil consolidates, and the nodes move."""
    footing = FOOTING | {"on": {"x": [0, 8], "y": 10}, "rough": True, "force": 2000}
    size = {"width": 10, "height": 10, "cells_x": 10, "cells_y": 2}
    return block(
        mesh={"geometry": "sample", "parameters": size},
        physics={"mode": "water", "update_mesh": True},
        soils={"soil": SILT},
        initial={"suction": 30},
        stages=[stage(footing, steps=4, duration="10 day")],
    )


ON_RANKS = {build.__name__: build for build in (on_deformed_ground, across_the_top)}
REFUSED = {
    "cuts through the cell face at (3, 10) m": {"x": [0, 2.5], "y": 10},
    "is in 2 separate pieces": ["strip", {"x": [4, 6], "y": 10}],
    "needs level ground, unlike that at (0, 1) m": ["strip", "left"],
    "no face there looks up": "right",
    "no exposed face": {"y": 4},
}


def refusal(case):
    with pytest.raises(unsat.InputError) as found:
        unsat.run(case)
    return str(found.value)


def ranks_with_footing(case):
    analysis = Analysis(case, case.mesh.load())
    footing = analysis.problem.boundaries.staged[-1][-1]
    return MPI.COMM_WORLD.allgather(len(footing.sides) > 0)


if __name__ == "__main__":
    found = {"refusals": [refusal(block(FOOTING | {"on": x})) for x in REFUSED.values()]}
    found["owners"] = [ranks_with_footing(build()) for build in ON_RANKS.values()]
    for name, build in ON_RANKS.items():
        history = interrupted(build(), Path(sys.argv[1], name)).history
        found[name] = {probe: values.tolist() for probe, values in history.items()}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
