"""Where to begin without a start, in a way that a loose bound does not change."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double FAR = 100  # times the length that the rest of the data suggests


cdef inline double nearest_zero(double lower, double upper) noexcept nogil:
    return min(max(lower, 0.0), upper)


cdef double mean_entry(Matrix M) noexcept nogil:
    """Over the nonzeros among at most some thousand entries, spread through the matrix."""
    cdef Py_ssize_t k = 0, count = 0, stride = M.stored // 1009 | 1
    cdef double total = 0
    while k < M.stored:
        total, count, k = total + fabs(M.value[k]), count + (M.value[k] != 0), k + stride
    return total / count if count else 0


cdef double mean_offset(const double* lower, const double* upper, int size) noexcept nogil:
    """Over the limits that keep a value from zero."""
    cdef int k, count = 0
    cdef double total = 0, offset
    for k in range(size):
        offset = fabs(nearest_zero(lower[k], upper[k]))
        total, count = total + offset, count + (offset != 0)
    return total / count if count else 0


cpdef double widest_box(QP qp) noexcept:
    """The most that two bounds can be apart and still say something about the answer.

    The objective, the rows and the bounds that exclude zero each suggest a length. Where none
    does, the narrowest box gives it.
    """
    cdef double curvature = mean_entry(qp.P), coefficient = mean_entry(qp.A)
    cdef double length = mean_offset(qp.lower, qp.upper, qp.n), narrowest = INFINITY
    cdef int j
    if curvature > 0:
        length = max(length, mean_offset(qp.cost, qp.cost, qp.n) / curvature)
    if coefficient > 0:
        length = max(length, mean_offset(qp.row_lower, qp.row_upper, qp.m) / coefficient)
    for j in range(qp.n):
        if qp.lower[j] < qp.upper[j]:
            narrowest = min(narrowest, qp.upper[j] - qp.lower[j])
    return FAR * (length or (narrowest if narrowest < INFINITY else 0))


def cold_point(QP qp not None):
    """The middle of each pair of bounds that is not too wide, and else the point nearest zero."""
    result = empty(qp.n, cnp.NPY_FLOAT64)
    cdef double* x = doubles(result, 0)
    cdef double widest = min(widest_box(qp), 1e300)
    cdef int j
    for j in range(qp.n):
        x[j] = nearest_zero(qp.lower[j], qp.upper[j])
        if qp.upper[j] - qp.lower[j] <= widest:
            x[j] = qp.lower[j] / 2 + qp.upper[j] / 2
    return result
