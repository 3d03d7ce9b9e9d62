"""From converged steps to tables, field files and reports."""

import unsat_fenicsx.forms  # noqa: F401  (it loads MPI ahead of DOLFINx)
