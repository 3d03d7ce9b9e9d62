"""A finished run, read and shown without MPI or DOLFINx."""
