"""summary.json: how a run went, and all that is needed to repeat it."""

import importlib.metadata
import math
import platform
from collections.abc import Mapping, Sequence
from typing import Any

import dolfinx
from mpi4py import MPI
from petsc4py import PETSc

from unsat_fenicsx.series.spacing import date_at
from unsat_fenicsx.solver.checks.diagnosis import Verdict
from unsat_fenicsx.solver.stages.analysis import Analysis
from unsat_fenicsx.solver.stages.safety import HIGHEST
from unsat_fenicsx.viewing.tables import FORMAT


def versions() -> dict[str, str]:
    """Of the software that determines the results."""
    return {
        "unsat-fenicsx": importlib.metadata.version("unsat-fenicsx"),
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": " ".join(MPI.Get_library_version().splitlines()[0].split()),
    }


def start_date(analysis: Analysis) -> str | None:
    """The date of time zero, if some records have dates and all those agree on it."""
    every = analysis.problem.boundaries
    timed = [(0.0, every.lasting), *zip(every.starts, every.staged, strict=False)]
    dates = {
        date_at(schedule.excerpt.origin, -start)
        for start, boundaries in timed
        for boundary in boundaries
        for schedule in boundary.schedules
        if schedule.excerpt
    }
    known = [date.isoformat() for date in dates if date]
    return known[0] if len(known) == 1 else None


def summarise(
    analysis: Analysis,
    factors: Sequence[Sequence[float]],
    status: str,
    message: str | None,
    timings: Sequence[Mapping[str, float]],
    verdict: Verdict | None,
) -> dict[str, Any]:
    """`factors` are those of safety, with their times. The slowest rank's `timings` count."""
    problem = analysis.problem
    clock = analysis.clock
    comm = problem.comm
    balances = problem.ledger.balances
    return {
        "format": FORMAT,
        "status": status,
        "message": message,
        "stopped_near": [*map(float, verdict.position)] if verdict else None,
        "time": analysis.time,
        "start_date": start_date(analysis),
        # JSON has no NaN.
        "factors_of_safety": [[time, None if math.isnan(x) else x] for time, x in factors],
        "highest_factor_sought": HIGHEST,
        "steps": clock.steps,
        "step_cuts": problem.work.counts["step_cuts"],
        "steps_over_tolerance": problem.work.counts["steps_over_tolerance"],
        "regularisation": {
            "method": "pseudo-transient continuation",
            "steps": problem.work.counts["damped_steps"],
            "iterations": problem.work.counts["damped_iterations"],
        },
        "newton_iterations": problem.work.counts["newton_iterations"],
        "jacobians": problem.work.counts["jacobians"],
        "linear_iterations": problem.work.counts["linear_iterations"],
        "preconditioner_setups": problem.work.counts["preconditioner_setups"],
        "methods": problem.work.methods,
        "fallbacks": problem.work.fallbacks,
        **{f"{name}_balance_error": None for name in ("water", "air", "energy")},
        **{f"{name}_balance_error": x.error for name, x in balances.items()},
        "balances": {
            fluid: {
                "initial": x.initial,
                "supplied": x.supplied.value,
                "placed": x.placed,
                "final": x.stored,
            }
            for fluid, x in balances.items()
        },
        "added_balance_units": {
            x.name: x.conserved.unit for x in problem.terms.stores if x.conserved
        },
        "cells": problem.mesh.topology.index_map(problem.dimension).size_global,
        "unknowns": problem.unknowns.total,
        "ranks": comm.size,
        "timings": {key: max(x.get(key, 0.0) for x in timings) for key in timings[0]},
        "warnings": analysis.warnings,
        "versions": versions(),
        "case": analysis.model.to_table(),
    }
