"""The report, and the figures in it, drawn from the live solution."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
