"""One run of a sweep: solving it, and keeping its outcome under a name made from its input."""

import dataclasses
import hashlib
import importlib.metadata
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from mpi4py import MPI

from unsat_fenicsx.case.case import Case
from unsat_fenicsx.case.result import Result
from unsat_fenicsx.case.running import run
from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.files.toml import build
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.mesh.script import prepare
from unsat_fenicsx.spec import Spec

FORMAT = 1
CRASHED = "crashed"
"""The status of a run that the machine or the code ended, rather than the soil."""


@dataclasses.dataclass(frozen=True)
class Record:
    """How a run went, and its probes as far as it got."""

    status: str
    message: str | None = None
    history: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    units: dict[str, str] = dataclasses.field(default_factory=dict)
    warnings: list[str] = dataclasses.field(default_factory=list)

    @property
    def completed(self) -> bool:
        return self.status == "completed"

    def to_json(self) -> str:
        """On one line."""
        return json.dumps({"format": FORMAT} | dataclasses.asdict(self)) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self | None:
        """None if the text is damaged, or of another format."""
        try:
            table = json.loads(text)
            return cls(**table) if table.pop("format") == FORMAT else None
        except (ValueError, TypeError, KeyError, AttributeError):
            return None

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if the run has yet to be made."""
        try:
            return cls.from_json(path.read_bytes())
        except OSError:
            return None

    def write(self, path: Path) -> None:
        """A run that crashed or never began is not kept, as the cause may pass."""
        if self.history:
            write_atomically(path, self.to_json())


def solve(case: Case, comm: Any) -> Record:
    """Run a case without writing files. One that cannot go on gives what converged."""
    seen: list[Result] = []
    status, message = "completed", None
    try:
        run(case, on_step=seen.append, comm=comm)
    except (AnalysisError, InputError) as error:
        status, message = getattr(error, "status", "failed"), str(error)
    if not seen:
        return Record(status, message)
    result = seen[-1]
    history = {name: values.tolist() for name, values in result.history.items()}
    return Record(status, message, history, result.units, result.summary.get("warnings", []))


def attempt(table: dict[str, Any], path: Path) -> Record:
    """Solve the tables of the case file `path` in this process alone, whatever goes wrong."""
    try:
        return solve(build(Case, table, path), MPI.COMM_SELF)
    except Exception as error:  # such as a lack of memory, or a fault in a plugin
        return Record(CRASHED, f"{type(error).__name__}: {error}")


def curve_names(case: Case) -> list[str]:
    """The probes that give one value a step."""
    return [name for name, probe in case.probes.items() if probe.along is None]


def fingerprint(case: Case, digests: dict[Path, str]) -> str:
    """It changes with any setting or file that bears on the results, and with the version.

    `digests` remembers the files, which most runs share.
    """

    def content(value: Any) -> Any:
        if isinstance(value, Spec):
            return [type(value).__name__, content(dict(value))]
        if isinstance(value, Mapping):
            return {key: content(item) for key, item in value.items() if item is not None}
        if isinstance(value, list | tuple):
            return [content(item) for item in value]
        if isinstance(value, Path):
            if value not in digests:
                digests[value] = _digest(value)
            return digests[value]
        return value

    settings = {key: value for key, value in case if key not in ("title", "output")}
    version = importlib.metadata.version("unsat-fenicsx")
    text = json.dumps([version, content(settings)], default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _digest(path: Path) -> str:
    if path.suffix.lower().startswith(".geo"):  # with the files that it includes
        return hashlib.sha256(b"".join(prepare(path, {}).files.values())).hexdigest()
    holder = path.with_suffix(".h5") if path.suffix.lower() == ".xdmf" else path
    try:
        with open(holder, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{holder}: cannot be read: {error.strerror}; check the path") from None
