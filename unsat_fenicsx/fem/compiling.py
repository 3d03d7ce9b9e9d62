"""Compile UFL through the package's cache, which unlike FFCx's own survives killed jobs."""

import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import basix
import cffi
import dolfinx
import ffcx
import ufl
from mpi4py import MPI

from unsat_fenicsx.cache import NO_COMPILER, Shelf, c_compiler, compiler_flags
from unsat_fenicsx.errors import AnalysisError
from unsat_fenicsx.fem import cell_loop, internals
from unsat_fenicsx.fem.types import CompiledForm, Expr, Floats
from unsat_fenicsx.parallel import together

# Regrouping sums halves the time of an element matrix. Unlike -ffast-math, it keeps NaN a NaN.
_FORM_FLAGS = ("-O3", "-fassociative-math", "-fno-signed-zeros")
# FFCx loads a library only if its source and its mark of completion lie beside it.
_FORMS = Shelf("forms", ["*.so", "*.c", "*.c.cached"], "compiling forms, which later runs reuse")
_loaded: dict[str, CompiledForm] = {}
"""By signature: the code alone, since a form would keep its mesh alive."""


def _through_cache[T](
    source: ufl.Form | tuple[Expr, Floats], build: Callable[[dict[str, Any]], T]
) -> T:
    """It does not communicate."""

    def build_in(folder: Path) -> T:
        flags = [*compiler_flags(), *_FORM_FLAGS]
        return build({"cache_dir": folder, "cffi_extra_compile_args": flags, "cffi_debug": False})

    def build_first(folder: Path) -> None:
        if not c_compiler():
            raise AnalysisError(NO_COMPILER)
        try:
            build_in(folder)
        except cffi.VerificationError as error:
            raise AnalysisError(
                f"the C compiler failed on a form ({error}); "
                "check CC, and that Python's headers are installed"
            ) from error

    return build_in(_FORMS.fetch(internals.signature(source, _toolchain()), build_first))


def _toolchain() -> str:
    """All that goes into FFCx's name for a module, or it would compile in a published entry."""
    python = sysconfig.get_config_vars("CFLAGS", "SOABI")
    return f"{basix.__version__} {ufl.__version__} {ffcx.get_options()} {_FORM_FLAGS} {python}"


def compile_form(form: ufl.Form, mesh: dolfinx.mesh.Mesh) -> CompiledForm:
    """A compiled form, not yet tied to cells or facets. Collective."""
    signature = form.signature()
    # Ranks that have the form must meet the others too: their earlier runs may have differed.
    with together(mesh.comm):
        cell_loop.library()
        if signature not in _loaded:
            compiled = _through_cache(
                form, lambda jit: dolfinx.fem.compile_form(MPI.COMM_SELF, form, None, jit)
            )
            _loaded[signature] = internals.with_same_code(compiled, None)
    return internals.with_same_code(_loaded[signature], form)


def compile_expression(
    expression: Expr, points: Floats, mesh: dolfinx.mesh.Mesh
) -> dolfinx.fem.Expression:
    """An expression that can be evaluated at the reference `points` of any cell. Collective."""
    with together(mesh.comm):
        cell_loop.library()
        return _through_cache(
            (expression, points),
            lambda jit: dolfinx.fem.Expression(expression, points, MPI.COMM_SELF, jit_options=jit),
        )
