"""Every call into the parts of DOLFINx, FFCx and PETSc that they do not promise to keep."""

import ctypes
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import _cffi_backend
import dolfinx
import ffcx.naming
import numpy as np
import ufl
from petsc4py import PETSc

from unsat_fenicsx.cache import c_library
from unsat_fenicsx.fem.types import CompiledForm, Expr, Floats

_FFI = _cffi_backend.FFI()  # cffi's own would load a C parser
_PETSC = ctypes.CDLL(PETSc.__file__)  # petsc4py gives only copies of a matrix's arrays
_INDEX = ctypes.POINTER(np.ctypeslib.as_ctypes_type(PETSc.IntType))
_BYTES = ctypes.c_char * 0


def signature(source: ufl.Form | tuple[Expr, Floats], tag: str) -> str:
    """The name that FFCx gives to the code of a form, or of an expression at some points."""
    return ffcx.naming.compute_signature([source], tag)


def with_same_code(compiled: CompiledForm, form: ufl.Form | None) -> CompiledForm:
    """Reuse loaded code for a form that differs only in its coefficients and constants."""
    return dolfinx.fem.forms.CompiledForm(
        form, compiled.ufcx_form, compiled.module, compiled.code, compiled.dtype
    )


class ElementKernel(NamedTuple):
    """FFCx's code for one cell or facet, and its inputs in order."""

    address: int
    constants: Sequence[dolfinx.fem.Constant]
    coefficients: Sequence[dolfinx.fem.Function]
    reads: Sequence[bool]
    """Whether it reads each coefficient."""


def _coefficients(code: Any, originals: Sequence[Any]) -> list[dolfinx.fem.Function]:
    return [originals[code.original_coefficient_positions[i]] for i in range(code.num_coefficients)]


def _address(code: Any) -> int:
    return int(_FFI.cast("uintptr_t", code.tabulate_tensor_float64))


def _is_plain(function: dolfinx.fem.Function, domain: ufl.Mesh) -> bool:
    """Whether a kernel can read its values as they are stored."""
    space = function.function_space
    is_turned = space.element.needs_dof_transformations
    return space.ufl_domain() is domain and function.dtype == np.float64 and not is_turned


def form_kernel(compiled: CompiledForm, subdomain: int) -> ElementKernel | None:
    """None unless the form is one integral over that subdomain, of plain coefficients."""
    form = compiled.ufl_form
    code = compiled.ufcx_form
    places = {(x.integral_type(), x.subdomain_id()) for x in form.integrals()}
    coefficients = _coefficients(code, form.coefficients())
    if (
        places not in ({("cell", subdomain)}, {("exterior_facet", subdomain)})
        or code.form_integral_offsets[2] != 1  # the kernels of those two kinds
        or not all(_is_plain(x, form.integrals()[0].ufl_domain()) for x in coefficients)
        or any(x.dtype != np.float64 for x in form.constants())
        or code.form_integrals[0].needs_facet_permutations
    ):
        return None
    integral = code.form_integrals[0]
    reads = [integral.enabled_coefficients[i] for i in range(len(coefficients))]
    return ElementKernel(_address(integral), form.constants(), coefficients, reads)


def expression_kernel(expression: dolfinx.fem.Expression) -> ElementKernel:
    """Of an expression of Lagrange functions."""
    code = expression.ufcx_expression
    source = expression.ufl_expression
    coefficients = _coefficients(code, ufl.algorithms.extract_coefficients(source))
    constants = ufl.algorithms.analysis.extract_constants(source)
    return ElementKernel(_address(code), constants, coefficients, [True] * len(coefficients))


class Sparse(NamedTuple):
    """The addresses of a matrix's compressed rows, and the number of its entries."""

    starts: int
    indices: int
    entries: int
    size: int


def matrix_library(
    module: Path, types: Mapping[str, str] | None = None, **arguments: int
) -> ctypes.CDLL:
    """The C file beside a module, in which `Index` is PETSc's integer, with more `types`.

    Each function, named with the number of its arguments, takes only addresses and `intptr_t`.
    """
    types = {"Index": f"{np.dtype(PETSc.IntType).name}_t", **(types or {})}
    definitions = "".join(f"#define {alias} {name}\n" for alias, name in types.items())
    library = c_library(definitions + module.with_suffix(".c").read_text())
    for name, count in arguments.items():
        function = getattr(library, name)
        function.argtypes = [ctypes.c_void_p] * count
        function.restype = None
    return library


def address(array: Floats | None) -> Any:
    """Of a contiguous array, as an argument. It takes a quarter of the time of `array.ctypes`."""
    return None if array is None else _BYTES.from_buffer(array)


def pattern_version(matrix: PETSc.Mat) -> int:
    """A number that changes, on all ranks, when a matrix is assembled with new entries."""
    version = ctypes.c_int64()
    if code := _PETSC.MatGetNonzeroState(ctypes.c_void_p(matrix.handle), ctypes.byref(version)):
        raise PETSc.Error(code)
    return version.value


def _addresses(function: Any, matrix: int, *more: None) -> list[int]:
    found = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    if code := function(ctypes.c_void_p(matrix), *map(ctypes.byref, found), *more):
        raise PETSc.Error(code)
    return [x.value or 0 for x in found]


def _sparse(matrix: int, rows: int) -> Sparse:
    starts, indices, entries = _addresses(_PETSC.MatSeqAIJGetCSRAndMemType, matrix, None)
    return Sparse(starts, indices, entries, ctypes.cast(starts, _INDEX)[rows])


def owned_part(matrix: PETSc.Mat) -> Sparse:
    """The rows and columns that this rank owns, until the matrix gains entries."""
    return _sparse(matrix.getDiagonalBlock().handle, matrix.getLocalSize()[0])


def shared_part(matrix: PETSc.Mat) -> PETSc.Mat:
    """A copy of a matrix on several ranks, with only the entries that couple them. Collective."""

    def view(address: int, size: int, pointer: Any = _INDEX) -> Any:
        if not size:
            return np.zeros(0, pointer._type_)
        return np.ctypeslib.as_array(ctypes.cast(address, pointer), (size,))

    _, block, numbers = _addresses(_PETSC.MatMPIAIJGetSeqAIJ, matrix.handle)
    rows = matrix.getLocalSize()[0]
    part = _sparse(block, rows)
    columns = view(part.indices, part.size)
    columns = view(numbers, columns.max(initial=-1) + 1)[columns]
    entries = view(part.entries, part.size, ctypes.POINTER(ctypes.c_double))
    csr = view(part.starts, rows + 1), columns, entries
    return PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=matrix.comm)


def index_sets(spaces: Sequence[dolfinx.fem.FunctionSpace]) -> list[PETSc.IS]:
    """The local rows of each space, in a matrix that holds one space after another."""
    return dolfinx.cpp.la.petsc.create_index_sets(
        [(space.dofmap.index_map, space.dofmap.bs) for space in spaces]
    )


def add_block(matrix: PETSc.Mat, rows: PETSc.IS, columns: PETSc.IS, form: dolfinx.fem.Form) -> None:
    """Assemble a bilinear form into one block, without finishing the matrix."""
    block = matrix.getLocalSubMatrix(rows, columns)
    packed = dolfinx.fem.pack_constants(form), dolfinx.fem.pack_coefficients(form)
    dolfinx.cpp.fem.petsc.assemble_matrix(block, form._cpp_object, *packed, [], True)
    matrix.restoreLocalSubMatrix(rows, columns, block)
