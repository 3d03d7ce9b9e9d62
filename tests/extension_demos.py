"""Load the demos of demos/extending without leaving their laws registered for other tests."""

import contextlib
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from unsat_fenicsx import laws

DEMOS = Path(__file__).parents[1] / "demos" / "extending"
PLUGIN = DEMOS / "plugin"


def load(name):
    return SimpleNamespace(**runpy.run_path(str(DEMOS / f"{name}.py")))


@contextlib.contextmanager
def plugin_imported():
    with (
        mock.patch.dict(laws.MechanicalLaw.members),
        mock.patch.dict(laws.RetentionLaw.members),
        mock.patch.object(sys, "path", [str(PLUGIN), *sys.path]),
    ):
        try:
            yield load("plugin/calibrate")
        finally:
            sys.modules.pop("my_soil_laws", None)
