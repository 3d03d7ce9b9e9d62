"""All that decided a run's past, and so must be the same when it resumes."""

import json
import zlib
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

from unsat_fenicsx.fem.places import ActiveMesh
from unsat_fenicsx.output.checkpoint import Checkpoint
from unsat_fenicsx.solver.discrete.memory import SOIL, Table, View
from unsat_fenicsx.solver.stages.analysis import Analysis

_FREE = ("title", "mesh", "solver", "output")
"""Tables that may change. The mesh is compared cell by cell instead."""


def settings(analysis: Analysis, stages: int, time: float) -> dict[str, Any]:
    """The case as far as some stages and a time, with a checksum of each condition's values."""
    # Without defaults, so that a key added in a later release is no change.
    table = analysis.model.to_table(defaults=False)
    table = {key: x for key, x in table.items() if key not in _FREE}
    boundaries = analysis.problem.boundaries
    timed = [(boundary, time) for boundary in boundaries.lasting]
    for index in range(min(stages, len(boundaries.staged))):
        start, end = boundaries.starts[index : index + 2]
        timed += [(boundary, min(time, end) - start) for boundary in boundaries.staged[index]]
    values = {x.key: _checksum([*_past_values(x.schedules, until)]) for x, until in timed}
    return {"case": table | {"stages": table["stages"][:stages]}, "values": values}


def _checksum(plain: Any) -> int:
    return zlib.crc32(json.dumps(plain).encode())


def _past_values(schedules: Any, time: float) -> Iterator[str]:
    """A series may have grown, and a ramp over the whole analysis changes with its length."""
    for schedule in schedules:
        if not (schedule.function or schedule.controlled) and time > 0:
            past = schedule.times < time
            latest = schedule.over(time * (1 - 1e-9), time)
            yield from (f"{x:.9g}" for x in (*schedule.times[past], *schedule.values[past], latest))


def cell_marks(analysis: Analysis, stages: int) -> dict[str, View]:
    """Each cell's first position, its groups, and the stages so far in which it was present."""
    problem = analysis.problem
    domain = analysis.problem.domain
    count = len(analysis.masks[0])
    groups, presence = np.zeros((2, count, 1))
    for name, cells in domain.regions.items():
        groups[cells] += _checksum(name)
    active_mesh = ActiveMesh(domain, np.ones(count, dtype=bool), problem.original_positions)
    for name in domain.boundaries:
        sides = active_mesh.select(name, buried=True)
        groups[:, 0] += sides @ [float(_checksum([name, side])) for side in range(sides.shape[1])]
    for index, mask in enumerate(analysis.masks[: stages + 1]):
        presence[mask] += _checksum(index)
    rows = np.arange(count)[:, None]
    return {
        "mesh/positions": View(problem.original_positions, problem.mesh.geometry.dofmaps[0]),
        "mesh/groups": View(groups, rows),
        "mesh/presence": View(presence, rows),
    }


def change_since(checkpoint: Checkpoint, analysis: Analysis) -> str | None:
    """What differs from the run that wrote a checkpoint, in words. Collective."""
    stored = checkpoint.state["identity"]
    problem = analysis.problem
    stages = len(stored["case"]["stages"])
    comm = problem.comm
    cells = problem.mesh.topology.index_map(problem.dimension).size_global
    soil = checkpoint.tables[SOIL]
    if cells != soil.count:
        return f"it is from another mesh, of {soil.count:,} cells where this has {cells:,}"
    present = settings(analysis, stages, checkpoint.state["time"])
    if key := next(_differences(stored["case"], present["case"], ""), None):
        return f"{key.lstrip('.')} has changed"
    marks = cell_marks(analysis, stages)
    if soil.unlike(marks):
        return "it is from another mesh, with cells of another kind"
    earlier = {name: View(np.full_like(x.array, np.nan), x.rows) for name, x in marks.items()}
    soil.fill(Table.of_cells(problem.mesh, earlier))
    owned = problem.mesh.topology.index_map(problem.dimension).size_local
    for name, slack, change in (
        (
            "mesh/positions",
            1e-9 * problem.active_mesh.size,
            "it is from another mesh: the nodes differ",
        ),
        ("mesh/groups", 0.5, "it is from another mesh: the regions or boundaries differ"),
        ("mesh/presence", 0.5, "later stages change which soil was present so far"),
    ):
        array, rows = marks[name]
        if comm.allreduce(int(not (abs(array - earlier[name].array) <= slack)[rows[:owned]].all())):
            return change
    for key, checksum in stored["values"].items():
        if present["values"].get(key) != checksum:
            return (
                f"the past values of {key} have changed: its file was edited, or it is a ramp "
                "over the whole analysis, which needs a duration of its own"
            )
    return None


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    if old is None and new == {}:  # a table that the checkpoint's release did not have
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}")
        if key in (".probes", ".soils") and [*old] != [*new]:
            yield f"the order of {key[1:]}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], f"{key}[{index}]")
    elif key.endswith(".file") and old and new:  # the way to it depends on the working folder
        yield from [key] if PurePath(old).name != PurePath(new).name else []
    elif old != new:
        yield key
