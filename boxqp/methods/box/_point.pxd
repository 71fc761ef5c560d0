from libc.stdint cimport int64_t

from boxqp._qp cimport QP
from boxqp.linalg._matrix cimport Matrix


cdef class Point:
    cdef readonly QP qp
    cdef readonly object x, gradient, diagonal, negligible
    cdef readonly double objective, error
    cdef double* value
    cdef double* slope
    cdef double* curvature  # the diagonal of P
    cdef double* limit  # `negligible`: the size below which an entry of the gradient counts as zero
    cdef double goal

    cdef void evaluate(self) noexcept nogil


cdef inline int add_column(Matrix P, int j, double factor, double* out) noexcept nogil:
    """out += factor * P[:, j]. Returns the number of entries."""
    cdef int k, n = P.rows
    cdef const double* value = P.value
    cdef const int* row = P.row
    if P.is_dense:
        value += <int64_t>j * n
        for k in range(n):
            out[k] += factor * value[k]
        return n
    for k in range(P.start[j], P.start[j + 1]):
        out[row[k]] += factor * value[k]
    return P.start[j + 1] - P.start[j]
