"""Time whole processes."""

import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Usage:
    seconds: float
    processor_seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""


def measure(
    command: Sequence[str], folder: Path, settings: Mapping[str, str], success: int = 0
) -> Usage:
    """Run a command in a folder, with more environment variables. Exit if it fails."""
    with open(folder / "log.txt", "w") as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env={**os.environ, **settings}
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if os.waitstatus_to_exitcode(status) != success:
        sys.exit(f"{' '.join(command)} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def run_command(case: Path, settings: Sequence[str], ranks: int = 1) -> list[str]:
    """It writes to the folder `out`, and sets its own threads."""
    command = [sys.executable, "-m", "unsat_fenicsx", "run", str(case), "--out=out", "--overwrite"]
    command += [f"--set={setting}" for setting in settings]
    return command if ranks == 1 else ["mpirun", "-n", str(ranks), *command]


def read_results(folder: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The history and the summary of that command."""
    headers, *rows = csv.reader((folder / "out/history.csv").read_text().splitlines())
    history = dict(zip((x.split()[0] for x in headers), np.array(rows, float).T, strict=True))
    return history, json.loads((folder / "out/summary.json").read_text())
