"""Libraries that only some users install."""

import importlib
from typing import Any

from unsat_fenicsx.errors import InputError


def optional(library: str) -> Any:
    """Import the library of the extra that bears its name."""
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise InputError(
            f"this needs {library}, which does not load ({error}); "
            f"run pip install 'unsat-fenicsx[{library}]'"
        ) from None
