"""Write results so that nothing is lost, half written or run as a formula."""

import glob
import numbers
import os
import re
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from unsat_fenicsx.errors import AnalysisError, InputError


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return _cell(float(value))
    text = str(value)
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"  # a spreadsheet would run it
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def csv_line(cells: Iterable[object]) -> str:
    """One row, with its line end: floats to 10 figures, None blank, text formula-safe."""
    return ",".join(map(_cell, cells)) + "\n"


def write_csv(path: str | Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a whole table at once."""
    write_atomically(path, csv_line(header) + "".join(map(csv_line, rows)))


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old or the new one."""
    path = Path(path)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        try:
            partial.write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise AnalysisError(
            f"{path}: cannot be written: {error.strerror}; check the folder and the free space"
        ) from None


def claim_folder(folder: str | Path, overwrite: bool, owned: Iterable[str]) -> Path:
    """Create a folder for results, whose names match the glob patterns `owned`.

    Earlier results are refused, or removed with `overwrite`. Other files are never touched.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(0, "Permission denied")
        earlier = sorted(
            {name for pattern in owned for name in glob.glob(pattern, root_dir=folder)}
        )
        if earlier and not overwrite:
            raise InputError(
                f"{folder}: already holds results ({earlier[0]}); "
                "choose another folder with --out, or replace them with --overwrite"
            )
        for path in (folder / name for name in earlier):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot hold results: {cause}; choose another folder with --out"
        ) from None
    return folder
