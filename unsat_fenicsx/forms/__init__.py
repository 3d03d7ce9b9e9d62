"""The weak forms: balance laws as lists of terms, and boundary conditions."""

from mpi4py import MPI  # noqa: F401  (it loads the MPI library, which DOLFINx needs first)
