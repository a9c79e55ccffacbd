"""SciPy's BLAS and LAPACK, called in place on parts of larger matrices.

SciPy's Python wrappers copy any matrix that is not contiguous, and hold the interpreter's lock.
Its table of routines for compiled code does neither. A matrix here is the address of its first
entry and the distance between its columns; the caller keeps the memory alive and in range.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType

from scipy.linalg import cython_blas, cython_lapack

Matrix = tuple[int, int]

# The routines take 32-bit integers, and some count a matrix's entries in one too.
MOST_ENTRIES = 2**31 - 1
# SciPy may be built for 64 bits. Where the low bytes come first, one integer serves both widths.
_INTEGER = ctypes.c_int64 if sys.byteorder == "little" else ctypes.c_int

# OpenBLAS solves triangles at less than half the rate at which it multiplies, so larger
# triangles than this are halved.
_TRIANGLE = 48


def _routine(library: ModuleType, name: str, arguments: int) -> Callable[..., None]:
    capsule, api = library.__pyx_capi__[name], ctypes.pythonapi
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(pointer(capsule, label(capsule)))


_gemm = _routine(cython_blas, "dgemm", 13)
_gemv = _routine(cython_blas, "dgemv", 11)
_syrk = _routine(cython_blas, "dsyrk", 10)
_trsm = _routine(cython_blas, "dtrsm", 11)
_potrf = _routine(cython_lapack, "dpotrf", 5)
_ONE, _MINUS_ONE = ctypes.byref(ctypes.c_double(1)), ctypes.byref(ctypes.c_double(-1))


@cache
def _int(value: int) -> object:
    if not 0 <= value <= MOST_ENTRIES:  # ctypes would wrap it round without a word
        raise OverflowError(f"{value} is no size that BLAS can take")
    return ctypes.byref(_INTEGER(value))


def part(matrix: Matrix, row: int, column: int) -> Matrix:
    """The matrix from this entry onward."""
    return matrix[0] + 8 * (row + column * matrix[1]), matrix[1]


def subtract_product(
    c: Matrix, a: Matrix, b: Matrix, m: int, n: int, k: int, *, transpose: bool = True
) -> None:
    """C −= A Bᵀ, or A B, where C is m × n and A is m × k."""
    if m == 1:
        shape = (b"N", _int(n), _int(k)) if transpose else (b"T", _int(k), _int(n))
        _gemv(*shape, _MINUS_ONE, b[0], _int(b[1]), a[0], _int(a[1]), _ONE, c[0], _int(c[1]))
    else:
        shape_, form = (_int(m), _int(n), _int(k)), b"T" if transpose else b"N"
        factors = a[0], _int(a[1]), b[0], _int(b[1])
        _gemm(b"N", form, *shape_, _MINUS_ONE, *factors, _ONE, c[0], _int(c[1]))


def subtract_square(c: Matrix, a: Matrix, n: int, k: int) -> None:
    """C −= A Aᵀ in the lower triangle, where A is n × k."""
    _syrk(b"L", b"N", _int(n), _int(k), _MINUS_ONE, a[0], _int(a[1]), _ONE, c[0], _int(c[1]))


def divide(b: Matrix, lower: Matrix, m: int, n: int, *, transpose: bool = True) -> None:
    """B ← B L⁻ᵀ, or B L⁻¹, where B is m × n and L is lower triangular."""
    if n <= _TRIANGLE:
        form = b"R", b"L", b"T" if transpose else b"N", b"N"
        _trsm(*form, _int(m), _int(n), _ONE, lower[0], _int(lower[1]), b[0], _int(b[1]))
        return
    half = n // 16 * 8
    right, below, rest = part(b, 0, half), part(lower, half, 0), part(lower, half, half)
    if transpose:
        divide(b, lower, m, half)
        subtract_product(right, b, below, m, n - half, half)
        divide(right, rest, m, n - half)
    else:
        divide(right, rest, m, n - half, transpose=False)
        subtract_product(b, right, below, m, half, n - half, transpose=False)
        divide(b, lower, m, half, transpose=False)


def factorise(a: Matrix, n: int) -> bool:
    """A ← its lower Cholesky factor. False if the n × n matrix A is not positive definite."""
    info = _INTEGER(0)
    _potrf(b"L", _int(n), a[0], _int(a[1]), ctypes.byref(info))
    return info.value == 0
