"""From a model to converged steps."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
