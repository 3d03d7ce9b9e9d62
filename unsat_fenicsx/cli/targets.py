"""Single files that a command is asked to write."""

from collections.abc import Sequence
from pathlib import Path

from unsat_fenicsx.errors import InputError


def check_target(path: Path, flag: str, endings: Sequence[str], *, overwrite: bool) -> None:
    """Refuse a file that is of another kind, cannot be made, or would be lost."""
    if path.suffix.lower() not in endings or path.is_dir():
        raise InputError(f"{flag} {path}: name a file that ends in {' or '.join(endings)}")
    if not path.parent.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {path.parent}; make it first")
    if path.exists() and not overwrite:
        raise InputError(f"{flag} {path}: exists; choose another name, or add --overwrite")
