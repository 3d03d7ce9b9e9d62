"""How much memory there is, and how its lack shows."""

import os

OUT_OF_MEMORY = (
    "out of memory; use a coarser mesh, more memory or more nodes, "
    'or on a 3-D mesh solver.linear = "iterative"'
)
_PETSC_ERR_MEM = 55


def most_memory(sharers: int = 1) -> int:
    """A process's share of the machine's bytes, or its `ulimit -v` if that is less."""
    import resource  # element tests run on Windows too, which lacks it

    share = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // sharers
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return share if limit == resource.RLIM_INFINITY else min(share, limit)


def is_out_of_memory(error: BaseException | None) -> bool:
    """PETSc has a code of its own for it, and wraps the errors of the Python that it calls."""
    if error is None:
        return False
    own = isinstance(error, MemoryError) or getattr(error, "ierr", None) == _PETSC_ERR_MEM
    return own or is_out_of_memory(error.__cause__)
