"""`unsat info`."""

import importlib.metadata
import platform
import shlex
import shutil
import subprocess
import sys
from typing import Any

from unsat_fenicsx.cache import c_compiler, cache_folder, compiler_flags
from unsat_fenicsx.cli.run import start_dolfinx
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.launcher import DOLFINX, own_mpirun

_LIBRARIES = ("numpy", "scipy", "gmsh", "mpi4py")
_SOLVERS = ("mumps", "superlu_dist", "hypre")
_FAMILIES = {
    "Open MPI": ("open mpi", "open-mpi", "openrte"),
    "MPICH": ("mpich", "hydra", "intel", "mvapich"),  # these share a launcher's protocol
}


def _version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def _banner(command: list[str]) -> str:
    """What a program says of its version."""
    try:
        done = subprocess.run(
            [*command, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=20,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return (done.stdout or done.stderr).strip()


def _family(banner: str) -> str | None:
    text = banner.lower()
    return next((name for name, signs in _FAMILIES.items() if any(x in text for x in signs)), None)


def _analyses(facts: dict[str, str], problems: list[str]) -> None:
    """Add what only a working DOLFINx can tell."""
    from mpi4py import MPI
    from petsc4py import PETSc

    from unsat_fenicsx.output.summary import versions

    found = versions()
    facts |= {key: found[key] for key in ("dolfinx", "petsc", "mpi")}
    solvers = [name for name in _SOLVERS if PETSc.Sys.hasExternalPackage(name)]
    facts["solvers"] = ", ".join([*solvers, "gamg"])
    facts["ranks"] = str(MPI.COMM_WORLD.size)
    if not found["dolfinx"].startswith(f"{DOLFINX}."):
        problems.append(f"analyses are tested with DOLFINx {DOLFINX}, not {found['dolfinx']}")
    if "mumps" not in solvers:
        problems.append(
            "PETSc lacks MUMPS, which hard and parallel solves need; install a PETSc that has it"
        )
    if PETSc.ScalarType.__name__ != "float64":
        problems.append("analyses need a PETSc of real numbers in double precision")
    if not c_compiler():
        problems.append(
            "analyses not yet in the cache need a C compiler; install gcc, or name one in CC"
        )

    mpirun = shutil.which("mpirun")
    theirs, ours = _family(_banner([mpirun])) if mpirun else None, _family(found["mpi"])
    facts["mpirun"] = f"{mpirun} ({theirs or 'of an unknown MPI'})" if mpirun else "not on PATH"
    if theirs and ours and theirs != ours:
        own = own_mpirun()
        remedy = (
            f"use {own}" if own and own != mpirun else f"put the mpirun of {ours} first on PATH"
        )
        problems.append(
            f"{mpirun} belongs to {theirs}, but mpi4py uses {ours}, so its processes "
            f"would abort, or each be rank 0 of 1; {remedy}"
        )


def info() -> None:
    """Show versions, MPI, solvers and the compiler, and name what would stop an analysis."""
    from unsat_fenicsx.spec import PLUGIN_GROUP

    facts = {"unsat-fenicsx": _version("unsat-fenicsx")}
    facts["python"] = f"{platform.python_version()} ({sys.executable})"
    facts |= {name: _version(name) for name in _LIBRARIES}
    problems: list[str] = []
    world: Any = None
    try:
        world = start_dolfinx()
    except AnalysisError as error:
        facts["dolfinx"] = "does not start; element tests and fits do not need it"
        problems.append(str(error))
    else:
        _analyses(facts, problems)
    if world is not None and world.rank:
        return
    facts["compiler"] = "none"
    if compiler := c_compiler():
        name = _banner(compiler).partition("\n")[0] or shlex.join(compiler)
        facts["compiler"] = f"{name}, with {shlex.join(compiler_flags())}"
    facts["cache"] = str(cache_folder())
    plugins = importlib.metadata.entry_points(group=PLUGIN_GROUP)
    facts["plugins"] = ", ".join(sorted(plugins.names)) or "none"
    lines = [f"{key:<15}{value}" for key, value in facts.items()]
    print("\n".join([*lines, *(f"warning: {problem}" for problem in problems)]))
