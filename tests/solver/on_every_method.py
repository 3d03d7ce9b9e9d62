"""Small cases through each linear solver, on the ranks at hand. Run by test_methods.py.

A threshold is put at a case's own size, and then just above it. Each history must be that of exact
factors on one rank, and the summary must name the method and any fallback.
"""

import contextlib
import functools
import sys
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import ufl
from mpi4py import MPI
from small_cases import SILT

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions
from unsat_fenicsx.solver.linear import choice, dissection, factorisation, multigrid, smoother

WORLD = MPI.COMM_WORLD
SOIL = SILT | {"air_permeability": {"model": "brooks-corey", "dry": 1e-6, "floor": 1e-4}}
SATURATED = {
    "mechanical": SILT["mechanical"],
    "water_permeability": {"model": "constant", "saturated": 1e-8},
    "void_ratio": 0.7,
}
TINY, LU, DISSECTION, MUMPS = "LU by minimum degree", "LU", "dissection", "MUMPS"
SINGLE, LEAN, SPLIT = "MUMPS in single precision", "lean split", "field split"


class Leak(conditions.Condition):
    """It couples two fields that no term within the soil does, so the matrix must grow."""

    def apply(self, s, boundary):
        boundary.supply("water_pressure", -1e-8 * s.tracer**2)


def spreading(s, test):
    return (s.rate("tracer") * test + 1e-5 * ufl.dot(ufl.grad(s.tracer), ufl.grad(test))) * s.dx


def lifts(mode="water", solid=False, **changes):
    """Rain on a layer, and then on fill. Until that is placed, some ranks have no active cell."""
    shape = {"height": 3, "width": 1, "cells_x": 2, "cells_y": 12, "layers": 2, "interface_1": 1}
    sides = ["left", "right"]
    if solid:
        shape |= {"thickness": 1, "cells_x": 1, "cells_y": 6, "simplices": 1}
        sides += ["front", "back"]
    rain = {"type": "climate", "on": {"facing": "up"}, "rain": 2e-7}
    loads = [rain, {"type": "air-pressure", "on": {"facing": "up"}}][: 1 + mode.endswith("air")]
    probes = {"water": {"quantity": "stored_water"}}
    place = [0.3, 0.4, 0.8] if solid else [0.3, 0.8]
    probes["suction"] = {"quantity": "suction", "at": place}
    if mode != "flow":
        loads += [{"type": "fixed", "on": "bottom"}, {"type": "roller", "on": sides}]
        probes["settlement"] = {"quantity": "settlement", "at": place}
    table = {
        "mesh": {"geometry": "column", "parameters": shape},
        "physics": {"mode": mode, "gravity": True},
        "soils": {"all": SOIL},
        "initial": {"suction": 30},
        "conditions": loads,
        "stages": [
            {"duration": 2e4, "steps": 2},
            {"duration": 2e4, "steps": 2, "activate": ["layer_2"]},
        ],
        "probes": probes,
    }
    return unsat.Case(**table | changes)


def leaking():
    stages = [*lifts().stages, {"duration": 2e4, "steps": 2, "conditions": [Leak(on="right")]}]
    return lifts(
        equations=[unsat.Equation(field="tracer", terms=[spreading])],
        initial={"suction": 30, "fields": {"tracer": 2.0}},
        stages=stages,
    )


CASES = {
    "plane": lifts,
    "air": lambda: lifts("water-air"),
    "flow": lambda: lifts("flow"),
    "saturated": lambda: lifts(soils={"all": SATURATED}, initial={}),
    "leaking": leaking,
    "solid": lambda: lifts(solid=True),
    "solid flow": lambda: lifts("flow", solid=True),
}


@dataclass
class Trial:
    case: str
    reached: str
    """The thresholds that are put at the case's size. All others lie just above it."""
    alone: list[str]
    shared: list[str]
    """The method on one rank and on several; then the one that replaces it, if it fails."""
    solver: dict = field(default_factory=dict)
    fault: object = None


def stages(*names):
    return [f"two stages, with {name}" for name in names]


def no_pivots():
    return mock.patch.dict(factorisation.UNPIVOTED, pc_factor_zeropivot=1e100)


def no_single_precision():
    """No build has this precision, and PETSc refuses it as it refuses a missing single one."""
    return mock.patch.dict(factorisation.SINGLE, pc_precision="__float128")


def impatience():
    """One iteration of single precision cannot reach the tolerance of `TIGHT`."""
    return mock.patch.object(choice, "_FACTORS_PATIENCE", 1)


def no_fronts():
    return mock.patch.object(dissection.Dissection, "factorise", lambda self, matrix: None)


def broken_smoother():
    """On the first rank only."""
    if WORLD.rank:
        return contextlib.nullcontext()
    return mock.patch.object(smoother, "_inverses", lambda blocks, width: blocks * np.nan)


def aggregates():
    """Algebraic multigrid solves small systems directly."""
    limits = [(multigrid.AGGREGATION, ""), (multigrid.Multigrid.options, "mg_coarse_")]
    stack = contextlib.ExitStack()
    for options, prefix in limits:
        stack.enter_context(mock.patch.dict(options, {f"{prefix}pc_gamg_coarse_eq_limit": 8}))
    return stack


FRONTS = "KEEP_FACTORS DENSE_FRONTS"
STAGED = f"{FRONTS} TWO_STAGES"
TIGHT = {"petsc": {"ksp_rtol": 1e-12}}
ITERATIVE = {"linear": "iterative"}
TRIALS = {
    "tiny": Trial("plane", "", [TINY], [MUMPS]),
    "small": Trial("plane", "KEEP_FACTORS", [LU], [MUMPS]),
    "dense fronts": Trial("plane", FRONTS, [DISSECTION], [SINGLE]),
    "large fronts": Trial("plane", f"{FRONTS} LARGE_FRONTS", [SINGLE], [SINGLE]),
    "two stages": Trial("plane", STAGED, stages(DISSECTION), stages(SINGLE)),
    "large two stages": Trial("plane", f"{STAGED} LARGE_FRONTS", stages(SINGLE), stages(SINGLE)),
    "two stages with air": Trial("air", STAGED, stages(DISSECTION), stages(SINGLE)),
    "two stages as the matrix grows": Trial("leaking", STAGED, stages(DISSECTION), stages(SINGLE)),
    "one stage in flow": Trial("flow", STAGED, [DISSECTION], [SINGLE]),
    "one stage if saturated": Trial("saturated", STAGED, [DISSECTION], [SINGLE]),
    "no multigrid in a plane": Trial("plane", f"{FRONTS} MULTIGRID", [DISSECTION], [SINGLE]),
    "iterative in a plane": Trial("air", "", [LEAN], [LEAN], ITERATIVE, aggregates),
    "iterative as the matrix grows": Trial("leaking", "", [LEAN], [LEAN], ITERATIVE),
    "small solid": Trial("solid", "KEEP_FACTORS", [LU], [MUMPS]),
    "solid fronts": Trial("solid", FRONTS, [SINGLE], [SINGLE]),
    "solid two stages": Trial("solid", STAGED, stages(SINGLE), stages(SINGLE)),
    "multigrid": Trial("solid", f"{STAGED} MULTIGRID", [LEAN], [LEAN], fault=aggregates),
    "multigrid in flow": Trial("solid flow", "MULTIGRID", [SPLIT], [SPLIT], fault=aggregates),
    "direct": Trial("solid", f"{FRONTS} MULTIGRID", [SINGLE], [SINGLE], {"linear": "direct"}),
    "zero pivots": Trial("plane", "KEEP_FACTORS", [LU, MUMPS], [MUMPS], fault=no_pivots),
    "useless fronts": Trial("plane", FRONTS, [DISSECTION, MUMPS], [SINGLE], fault=no_fronts),
    "single precision is absent": Trial(
        "solid", FRONTS, [SINGLE, MUMPS], [SINGLE, MUMPS], fault=no_single_precision
    ),
    "single precision is too rough": Trial(
        "plane", STAGED, stages(DISSECTION, MUMPS), stages(SINGLE, MUMPS), TIGHT, impatience
    ),
    "useless smoother": Trial(
        "solid", "MULTIGRID", [LEAN, SPLIT], [LEAN, SPLIT], fault=broken_smoother
    ),
}


@functools.cache
def exact(name):
    case = CASES[name]().replace(solver={"petsc": {"ksp_type": "preonly"}})
    result = unsat.run(case, comm=MPI.COMM_SELF)
    return result.history, result.summary


def thresholds(size, reached):
    names = ("KEEP_FACTORS", "DENSE_FRONTS", "TWO_STAGES", "LARGE_FRONTS", "MULTIGRID")
    values = {name: size + (name not in reached.split()) for name in names}
    values["DENSE_FRONTS"] = dict.fromkeys((2, 3), values["DENSE_FRONTS"])
    return mock.patch.multiple(choice, **values)


def check(trial):
    history, reference = exact(trial.case)
    fault = trial.fault() if trial.fault else contextlib.nullcontext()
    with thresholds(reference["unknowns"], trial.reached), fault:
        result = unsat.run(CASES[trial.case]().replace(solver=trial.solver))
    summary = result.summary
    for name, values in history.items():
        size = abs(values).max()
        assert size > 0, name
        np.testing.assert_allclose(result.history[name], values, rtol=0, atol=1e-6 * size)
    assert summary["step_cuts"] == summary["regularisation"]["steps"] == 0
    assert summary["newton_iterations"] <= 2 * reference["newton_iterations"]

    first, *later = trial.alone if WORLD.size == 1 else trial.shared
    replaced = [
        [x["method"], x["replacement"]] for x in summary["fallbacks"] if x["solve"] == "steps"
    ]
    assert replaced == [[first, x] for x in later], summary["fallbacks"]
    never_ran = trial.fault is no_single_precision
    assert summary["methods"]["steps"] == [first, *later][never_ran:], summary["methods"]


if __name__ == "__main__":
    for name in sys.argv[1:] or TRIALS:
        if WORLD.rank == 0:
            print(name, flush=True)
        check(TRIALS[name])
    if WORLD.rank == 0:
        print("all agree")
