"""The balance laws in UFL, and the state that their terms may mention."""

import unsat_fenicsx.fem  # noqa: F401  (it loads MPI ahead of DOLFINx)
