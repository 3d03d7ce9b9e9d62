"""Named measurements of converged steps, and their tables."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
