"""Keep a run's state between steps: in memory against a failed step, and on disk."""

import dataclasses
import itertools
import time
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.case import identity
from unsat_fenicsx.case.fingerprints import Fingerprints
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.fem.reductions import anywhere
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.output import checkpoint
from unsat_fenicsx.output.fields import FieldFiles
from unsat_fenicsx.probes.history import History
from unsat_fenicsx.solver.discrete.balance import Balance, Total
from unsat_fenicsx.solver.discrete.memory import SOIL, Memory, Table, nodal_view
from unsat_fenicsx.solver.stages.analysis import Analysis, SavedState
from unsat_fenicsx.solver.stages.stepping import Clock


@dataclasses.dataclass(frozen=True)
class _Remembered:
    """The analysis after a step, and how far its records had got."""

    number: int
    """It counts up through the run, whatever is restored."""
    state: SavedState
    counts: dict[str, int]
    totals: dict[str, Total]
    lengths: dict[str, int]
    mechanism: Floats | None


@dataclasses.dataclass(frozen=True, repr=False)
class Snapshot:
    """What `Simulation.save` returns. Its contents are not public."""

    run: uuid.UUID
    remembered: _Remembered
    lists: dict[str, list[Any]]
    warnings: list[str]
    controls: dict[str, float | str]


class Checkpointer:
    """All methods are collective. Before the first step there is no state, only the identity."""

    def __init__(self, analysis: Analysis, history: History, fields: FieldFiles) -> None:
        self.analysis = analysis
        self.history = history
        self.fields = fields
        self.mechanism: Floats | None = None
        """That of the latest search for the factor of safety."""
        self._numbers = itertools.count(1)
        self._saved_number = -1
        """That of the state in the checkpoint."""
        self._saved_controls: dict[str, float | str] = {}
        self._run = uuid.uuid4()
        self._fingerprints = Fingerprints(analysis.problem)
        self.saved_at = time.monotonic()
        self._remembered: _Remembered | None = None

    @property
    def is_ahead(self) -> bool:
        """Whether the checkpoint holds a later state, which a `restore` has given up."""
        return self._saved_number > self._number

    @property
    def _number(self) -> int:
        return self._remembered.number if self._remembered else 0

    def remember(self) -> None:
        """Note the state. The next step moves the mesh or places soil before it can fail."""
        self._remembered = None  # a large mesh has no room for two
        self._remembered = _Remembered(
            next(self._numbers),
            self.analysis.save(),
            dict(self.analysis.problem.work.counts),
            {name: x.copy() for name, x in self._totals().items()},
            {name: len(x) for name, x in self._lists().items()},
            self.mechanism,
        )

    def roll_back(self) -> bool:
        """Return to the state last remembered; False if there is none."""
        if (last := self._remembered) is None:
            return False
        self.analysis.restore(last.state)
        self.mechanism = last.mechanism
        for name, total in last.totals.items():
            self.history.gauges[name].total = total.copy()
        for name, rows in self._lists().items():
            del rows[last.lengths[name] :]
        return True

    def snapshot(self) -> Snapshot:
        """The state last remembered, with all that has been recorded until then."""
        assert self._remembered
        lists = {name: [*rows] for name, rows in self._lists().items()}
        warnings = [*self.analysis.warnings]
        return Snapshot(self._run, self._remembered, lists, warnings, self._control_values())

    def restore(self, snapshot: Snapshot) -> None:
        """Go to a snapshot, which may lie ahead of the present state."""
        if not isinstance(snapshot, Snapshot) or snapshot.run != self._run:
            raise InputError("restore takes what this simulation's own save() has returned")
        self._remembered = snapshot.remembered
        for name, rows in self._lists().items():
            rows[:] = snapshot.lists[name]
        self.analysis.warnings[:] = snapshot.warnings
        self._set_control_values(snapshot.controls)
        self.roll_back()

    def save(self, folder: Path, seconds: float) -> None:
        """Write a checkpoint, unless this state has one. `seconds` is the run's time so far."""
        analysis = self.analysis
        step = self.analysis.clock.steps
        is_current = (self._saved_number, self._saved_controls) == (
            self._number,
            self._control_values(),
        )
        if not anywhere(analysis.problem.comm, not is_current):
            return
        stages = analysis.clock.stage + 1 if step else 0
        state = {
            "time": analysis.time,
            "identity": identity.settings(analysis, stages, analysis.time),
        }
        marks = identity.cell_marks(analysis, stages)
        memory = Memory({SOIL: Table.of_cells(analysis.problem.mesh, {})})
        if step:
            timings = analysis.problem.work.seconds | {"total": seconds}
            state |= {"run": self._plain(), "tables": self._lists(), "timings": timings}
            memory = self._memory()
        tables = memory.adding(SOIL, marks).tables
        checkpoint.save(folder, analysis.problem.comm, step, state, tables)
        self._note_saved()

    def load(self, folder: Path) -> float:
        """Take up the checkpoint in a folder. Returns the seconds that its run had taken."""
        analysis = self.analysis
        stored = checkpoint.Checkpoint(folder, analysis.problem.comm)

        def refusal(cause: str) -> InputError:
            return InputError(
                f"{stored.path}: cannot be resumed, as {cause}. "
                "Undo the change, or start again with another --out or with --overwrite"
            )

        if change := identity.change_since(stored, analysis):
            raise refusal(change)
        if "run" not in stored.state:
            return 0.0
        plain = stored.state["run"]
        field = analysis.problem.displacement
        self.mechanism = np.empty_like(field.values) if field and plain["has_mechanism"] else None
        for label, table in self._memory().tables.items():
            if label not in stored.tables:
                raise refusal(f"it lacks '{label}': the equations or the version have changed")
            spared = self._spare(stored, table) if label == SOIL else []
            wanted = {name: x for name, x in table.views.items() if name not in spared}
            if missing := stored.tables[label].unlike(wanted):
                raise refusal(f"it lacks '{missing[0]}': the equations or the version have changed")
            stored.tables[label].fill(dataclasses.replace(table, views=wanted))
        self._set_plain(plain, analysis.memory.copy())
        for name, rows in self._lists().items():
            rows[:] = stored.state["tables"].get(name, [])  # older ones have no factors
        self.remember()
        self._note_saved()
        timings = dict(stored.state["timings"])
        total = timings.pop("total")
        for activity, seconds in timings.items():
            analysis.problem.work.timing[activity].seconds = seconds
        return total

    def _note_saved(self) -> None:
        self._saved_number = self._number
        self._saved_controls = self._control_values()
        self.saved_at = time.monotonic()

    def _control_values(self) -> dict[str, float | str]:
        return {key: x.value for key, x in self.analysis.problem.controls.by_key.items()}

    def _set_control_values(self, values: dict[str, float | str]) -> None:
        for key, control in self.analysis.problem.controls.by_key.items():
            control.value = values.get(key, control.value)

    def _spare(self, stored: checkpoint.Checkpoint, soil: Table) -> list[str]:
        """The soil's arrays that the checkpoint lacks, and that the run can do without."""
        analysis = self.analysis
        lacking = stored.tables[SOIL].unlike(soil.views)
        # Older checkpoints lack these. They only guide the size of the next two steps.
        spared = [name for name in lacking if "/gain_" in name]
        # A soil that an added stage brings in has no state as yet.
        begun = len(stored.state["identity"]["case"]["stages"])
        if any(stage.soils for stage in analysis.model.stages[begun:]):
            spared += [name for name in lacking if name.startswith(("gauss/", "vertices/"))]
        # Their strains and first pressures cannot be known, until these count afresh.
        for name, view in analysis.problem.ground.records.views().items():
            if name in lacking:
                view.array[:] = np.nan
                spared.append(name)
        return spared

    def _memory(self) -> Memory:
        """The analysis's, and the latest mechanism."""
        field = self.analysis.problem.displacement
        if field is None or self.mechanism is None:
            return self.analysis.memory
        return self.analysis.memory.adding(SOIL, {"mechanism": nodal_view(field, self.mechanism)})

    def _lists(self) -> dict[str, list[Any]]:
        """The lists that only grow."""
        lines = {f"lines/{name}": rows for name, rows in self.history.profiles.items()}
        return (
            {"history": self.history.rows, "factors": self.history.factors}
            | lines
            | self.fields.frames
        )

    def _totals(self) -> dict[str, Total]:
        return {name: x.total for name, x in self.history.gauges.items() if x.total}

    def _plain(self) -> dict[str, Any]:
        analysis = self.analysis
        as_table = dataclasses.asdict
        assert self._remembered
        return {
            "clock": as_table(analysis.clock),
            "balances": {
                fluid: as_table(x) for fluid, x in analysis.problem.ledger.balances.items()
            },
            "counts": self._remembered.counts,
            "totals": {name: as_table(x) for name, x in self._totals().items()},
            "warnings": [*analysis.warnings],
            "methods": analysis.problem.work.methods,
            "fallbacks": analysis.problem.work.fallbacks,
            "has_mechanism": self.mechanism is not None,
            "fingerprints": self._fingerprints.until(analysis.clock.stage),
            "controls": self._control_values(),
            "changes": {
                key: [x.tolist() for x in rows]
                for key, rows in analysis.problem.controls.save().items()
            },
        }

    def _set_plain(self, plain: dict[str, Any], arrays: Floats) -> None:
        analysis = self.analysis
        balances = {fluid: _rebuilt(Balance, x) for fluid, x in plain["balances"].items()}
        changes = {
            key: (np.array(x), np.array(y)) for key, (x, y) in plain.get("changes", {}).items()
        }
        analysis.restore(SavedState(_rebuilt(Clock, plain["clock"]), balances, arrays, changes))
        self._set_control_values(plain.get("controls", {}))
        # Older checkpoints count the cuts in their clock.
        for name, count in ({"step_cuts": plain["clock"].get("cuts", 0)} | plain["counts"]).items():
            analysis.problem.work.counts[name] = count
        analysis.problem.work.methods |= plain.get("methods", {})
        analysis.problem.work.fallbacks += plain.get("fallbacks", [])
        for name, total in plain["totals"].items():
            self.history.gauges[name].total = _rebuilt(Total, total)
        changed = self._fingerprints.changes(plain.get("fingerprints", {}), analysis.clock.stage)
        for warning in (*plain["warnings"], *changed):
            if warning not in analysis.warnings:
                analysis.warnings.append(warning)


def _rebuilt(kind: Any, table: Any) -> Any:
    """The inverse of `dataclasses.asdict`."""
    if not dataclasses.is_dataclass(kind) or not callable(kind):
        return table
    kinds = {field.name: field.type for field in dataclasses.fields(kind)}
    return kind(**{name: _rebuilt(kinds[name], x) for name, x in table.items() if name in kinds})
