"""The scale of each column, and the conditioning that remains once it is taken out."""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._random cimport centred

cnp.import_array()


def column_norms(squares, ridge):
    """The square roots of the sums, or a FloatingPointError if one has overflowed."""
    cdef int n = len(squares), j
    result = empty(n, cnp.NPY_FLOAT64)
    cdef double* norm = doubles(result, n)
    cdef const double* square = doubles(squares, n)
    cdef const double* added = doubles(ridge, n)
    for j in range(n):
        norm[j] = sqrt(square[j] + added[j])
        if not norm[j] < INFINITY:
            raise FloatingPointError("C'C overflows")
    return result


def least_eigenvalue(solve, norms):
    """One step of inverse iteration on a matrix scaled by `norms`: the estimate, and its vector."""
    cdef int n = len(norms), j
    cdef const double* norm = doubles(norms, n)
    cdef double squares = 0, product = 0
    cdef uint64_t state = 1
    rhs = empty(n, cnp.NPY_FLOAT64)
    cdef double* probe = doubles(rhs, n)
    for j in range(n):
        probe[j] = centred(&state) * norm[j]
    vector = solve(rhs)
    cdef const double* v = doubles(vector, n)
    for j in range(n):
        squares += (v[j] * norm[j]) * (v[j] * norm[j])
        product += v[j] * probe[j]
    return product / squares if squares else 1.0, vector
