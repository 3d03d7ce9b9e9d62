"""Boundary conditions, and the base class for writing one."""

from unsat_fenicsx.forms.conditions import *  # noqa: F403
from unsat_fenicsx.forms.conditions import __all__  # noqa: F401
