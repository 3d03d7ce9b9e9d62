"""From converged steps to quantities, field files, checkpoints and the summary."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
