"""A whole case, from a file or from Python, and running it."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
